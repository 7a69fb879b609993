//! How time and memory grow with a lasso and with a volume.

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::ROOMY;
use wgpu_readback::harness::bench::race::{self, Contender, Sample};
use wgpu_readback::harness::bench::workloads::{flower, striped_ids};
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::pick::{Picker, Targets};
use wgpu_readback::wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb};
use wgpu_readback::{Attachment, Readback, Request, Route, wgpu};

use crate::{Bench, header, run};

/// Records a read, submits it and waits.
type Job<'a> = Box<dyn Fn(&Readback, Route) -> Result<()> + 'a>;

fn timed<'a>(job: &'a Job<'_>, readback: &'a Readback, route: Route) -> Contender<'a> {
    Contender::new("library", move |_| {
        let mut lap = race::stopwatch();
        job(readback, route)?;
        Ok(Sample { total: lap(), ..Default::default() })
    })
}

impl Bench {
    pub fn slices(&self) -> Result<()> {
        header(&["route `gpu`", "2,000 slices of 16×16, ms", "one image of as many pixels", "ratio"]);
        for format in [Rgba8UnormSrgb, Rgba8Unorm] {
            let jobs = [[16, 16, 2000], [800, 640, 1]].map(|size| self.volume(format, size));
            let contenders = jobs.each_ref().map(|job| timed(job, &self.readback, Route::Gpu));
            let [slices, image] = run(contenders, 2.0)?.map(|sample| sample.total);
            println!("| `{format:?}` | {slices:.1} | {image:.1} | {:.1} |", slices / image);
        }
        Ok(())
    }

    pub fn growth(&self) -> Result<()> {
        header(&["what grows tenfold", "route", "ms", "then", "ratio", "MiB", "then", "ratio"]);
        for (name, jobs) in [
            ("a lasso's pixels, from 0.6 million", [1.0, 10f64.sqrt()].map(|zoom| self.lasso(zoom, 4096))),
            ("a lasso's points, from 4,096", [4096, 40_960].map(|points| self.lasso(1.0, points))),
            (
                "a volume's slices of 256², from 25",
                [25, 250].map(|slices| self.volume(Rgba8Unorm, [256, 256, slices])),
            ),
            (
                "a volume's slices of 16², from 200",
                [200, 2000].map(|slices| self.volume(Rgba8Unorm, [16, 16, slices])),
            ),
        ] {
            for route in [Route::Gpu, Route::Cpu] {
                // A new pool that keeps everything ends up with just what one read needs.
                let readbacks =
                    [(); 2].map(|()| Readback::with_config(&self.gpu.device, &self.gpu.queue, ROOMY));
                let contenders = [0, 1].map(|nth| timed(&jobs[nth], &readbacks[nth], route));
                let times = run(contenders, 2.0)?.map(|sample| sample.total);
                let sizes =
                    readbacks.map(|readback| readback.counters().bytes_pooled as f64 / f64::from(1 << 20));
                let cells =
                    [times, sizes].map(|[one, ten]| format!("{one:.1} | {ten:.1} | {:.1}", ten / one));
                println!("| {name} | `{route}` | {} |", cells.join(" | "));
            }
        }
        Ok(())
    }

    fn lasso(&self, zoom: f64, points: u32) -> Job<'_> {
        let size = [(775.0 * zoom) as u32; 2];
        let (ids, lasso) = (striped_ids(&self.gpu, size), flower(size, points));
        Box::new(move |readback, route| {
            let mut encoder = self.gpu.encoder();
            let pending = Picker::new(readback).with_route(route).lasso(
                &mut encoder,
                &Targets::new().ids(&ids),
                &lasso,
            )?;
            self.gpu.submit(encoder);
            Ok(pending.wait().map(drop)?)
        })
    }

    fn volume(&self, format: wgpu::TextureFormat, [width, height, slices]: [u32; 3]) -> Job<'_> {
        let volume = self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            dimension: wgpu::TextureDimension::D3,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: slices },
            ..descriptor(format, [width, height], READABLE | wgpu::TextureUsages::COPY_DST)
        });
        for slice in 0..slices {
            self.gpu.write_color(&volume, 0, slice, &vec![slice as u8; (4 * width * height) as usize]);
        }
        Box::new(move |readback, route| {
            Ok(readback
                .read(Attachment::new(&volume).all_layers(), &Request::rgb8().route(route))?
                .wait()
                .map(drop)?)
        })
    }
}
