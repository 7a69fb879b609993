//! The tables that compare the library's own routes and sizes.

use std::time::Duration;

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::{Course, ROOMY};
use wgpu_readback::harness::bench::{race, workloads};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Readback, Request, Route, wgpu};

use crate::{Bench, FULL_HD, header, rivals, run};

const EIGHT_K: [u32; 2] = [7680, 4320];

impl Bench {
    pub fn auto_route(&self) -> Result<()> {
        header(&[
            "workload",
            "`auto`",
            "`gpu`",
            "`cpu`",
            "`auto` / the faster",
            "`recipe`",
            "`recipe` / `auto`",
        ]);
        for workload in &self.workloads {
            let course = self.course(workload.name, FULL_HD)?;
            let routes = [Route::Auto, Route::Gpu, Route::Cpu].map(|route| self.route(&course, route));
            let mut contenders: Vec<_> = routes.into_iter().chain(course.recipe()).collect();
            let ms: Vec<_> = race::race(&mut contenders, Duration::from_secs(4))
                .into_iter()
                .map(|sample| Ok(sample?.total))
                .collect::<Result<_>>()?;
            let recipe =
                ms.get(3).map_or(" | ".into(), |recipe| format!("{recipe:.2} | {:.2}", recipe / ms[0]));
            println!(
                "| `{}` | {:.2} | {:.2} | {:.2} | {:.2} | {recipe} |",
                workload.name,
                ms[0],
                ms[1],
                ms[2],
                ms[0] / ms[1].min(ms[2])
            );
        }
        Ok(())
    }

    pub fn pick(&self) -> Result<()> {
        header(&[
            "route",
            "pick at 3840×2160",
            "pick at 640×480",
            "ratio",
            "pooled copy of all depth",
            "copy / pick",
        ]);
        let (large, small) = (self.course("pick", [3840, 2160])?, self.course("pick", [640, 480])?);
        for route in [Route::Auto, Route::Gpu] {
            let [large, small, whole] =
                run([self.route(&large, route), self.route(&small, route), rivals::bare_copy(&large)], 2.0)?
                    .map(|sample| sample.total);
            println!(
                "| `{route}` | {large:.3} | {small:.3} | {:.2} | {whole:.2} | {:.0} |",
                large / small,
                whole / large
            );
        }
        Ok(())
    }

    pub fn scaling(&self) -> Result<()> {
        header(&["`rgba8-rgb8`", "1920×1080", "memcpy", "7680×4320", "memcpy", "ratio, relative to memcpy"]);
        let (small, large) = (self.course("rgba8-rgb8", FULL_HD)?, self.course("rgba8-rgb8", EIGHT_K)?);
        for route in [Route::Auto, Route::Gpu] {
            let memcpy = |course: &Course<'_>| rivals::memcpy(course.copy_shape().1 as usize);
            let contenders =
                [self.route(&small, route), memcpy(&small), self.route(&large, route), memcpy(&large)];
            let [small, small_memcpy, large, large_memcpy] = run(contenders, 5.0)?.map(|sample| sample.total);
            let ratio = (large / large_memcpy) / (small / small_memcpy);
            println!(
                "| `{route}` | {small:.2} | {small_memcpy:.2} | {large:.1} | {large_memcpy:.1} | {ratio:.2} |"
            );
        }
        Ok(())
    }

    /// A new pool that keeps everything has, after one read, held just what that read needed.
    pub fn memory(&self) -> Result<()> {
        header(&["`rgba8-rgb8`, MiB beyond the output", "1920×1080", "7680×4320"]);
        // Without the optional features, which would spare the scratch.
        let gpu = Gpu::open()?;
        let textures = [FULL_HD, EIGHT_K]
            .map(|size| workloads::noisy_texture(&gpu, wgpu::TextureFormat::Rgba8Unorm, size));
        for (route, into_slice) in
            [(Route::Gpu, false), (Route::Gpu, true), (Route::Cpu, false), (Route::Cpu, true)]
        {
            print!("| `{}`, `{route}` |", if into_slice { "read_into" } else { "read" });
            for texture in &textures {
                let (readback, request) =
                    (Readback::with_config(&gpu.device, &gpu.queue, ROOMY), Request::rgb8().route(route));
                let size = request.layout(texture.width(), texture.height())?.size();
                match into_slice {
                    true => drop(readback.read_into(texture, &request, &mut vec![0; size as usize])?),
                    false => drop(readback.read(texture, &request)?.wait()?),
                }
                let extra = readback.counters().bytes_pooled - if into_slice { 0 } else { size };
                print!(" {:.1} |", extra as f64 / f64::from(1 << 20));
            }
            println!();
        }
        Ok(())
    }
}
