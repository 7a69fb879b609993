//! `cargo bench --bench peers [-- SECTION… [--chart FILE]]`: the library beside Mesa, libyuv, a bare
//! copy and single-purpose shaders, in one process. It prints the tables of `docs/performance.md`.

#![allow(dead_code, reason = "the shared modules serve the binary and the tests too")]

mod chart;
#[path = "../../src/bin/wgpu-readback/conformance/mod.rs"]
mod conformance;
#[path = "../../src/bin/wgpu-readback/bench/contenders.rs"]
mod contenders;
#[path = "../../src/bin/wgpu-readback/harness/mod.rs"]
mod harness;
#[path = "../../tests/suite/support/mesa.rs"]
mod mesa;
#[path = "../../src/bin/wgpu-readback/bench/race.rs"]
mod race;
#[path = "../../src/bin/wgpu-readback/bench/recipe.rs"]
mod recipe;
mod rivals;
#[path = "../../src/bin/wgpu-readback/bench/workloads.rs"]
mod workloads;

use std::time::Duration;

use anyhow::{Context, Result};
use wgpu_readback::{Format, Readback, Request, Route, Type, wgpu};

use crate::contenders::{Course, ROOMY};
use crate::harness::gpu::Gpu;
use crate::mesa::Mesa;
use crate::race::{Contender, Sample};
use crate::workloads::Workload;

const FULL_HD: [u32; 2] = [1920, 1080];
const EIGHT_K: [u32; 2] = [7680, 4320];

struct Bench {
    gpu: Gpu,
    readback: Readback,
    one_thread: Readback,
    mesa: Mesa,
    workloads: Vec<Workload>,
    chart: Option<String>,
}

type Section = fn(&Bench) -> Result<()>;

const SECTIONS: [(&str, Section); 10] = [
    ("mesa", Bench::against_mesa),
    ("auto", Bench::auto_route),
    ("copy", Bench::against_bare_copy),
    ("recording", Bench::recording),
    ("shaders", Bench::against_minimal_shaders),
    ("libyuv", Bench::against_libyuv),
    ("pick", Bench::pick),
    ("scaling", Bench::scaling),
    ("memory", Bench::memory),
    ("pairs", Bench::every_pair),
];

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().collect();
    let chart = arguments.iter().skip_while(|argument| *argument != "--chart").nth(1).cloned();
    let gpu = contenders::open()?;
    let bench = Bench {
        readback: Readback::with_config(&gpu.device, &gpu.queue, ROOMY),
        one_thread: Readback::with_config(&gpu.device, &gpu.queue, ROOMY.cpu_threads(1)),
        gpu,
        mesa: Mesa::open()?,
        workloads: workloads::all()?,
        chart,
    };
    println!("adapter: {}\nMesa: {}\nmedians in ms", bench.gpu, bench.mesa.version());
    let chosen: Vec<_> =
        SECTIONS.iter().filter(|(name, _)| arguments.iter().any(|argument| argument == name)).collect();
    for (name, section) in if chosen.is_empty() { SECTIONS.iter().collect() } else { chosen } {
        println!("\n## {name}\n");
        section(&bench)?;
        bench.readback.trim();
    }
    Ok(())
}

fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

fn run<const N: usize>(mut contenders: [Contender<'_>; N], seconds: f64) -> Result<[Sample; N]> {
    let medians = race::race(&mut contenders, Duration::from_secs_f64(seconds))?;
    Ok(std::array::from_fn(|nth| medians[nth]))
}

impl Bench {
    fn course(&self, name: &str, size: [u32; 2]) -> Result<Course<'_>> {
        Course::new(
            &self.gpu,
            self.workloads.iter().find(|workload| workload.name == name).context("no such workload")?,
            size,
        )
    }

    fn route<'a>(&self, course: &Course<'a>, route: Route) -> Contender<'a> {
        course.library("library", &self.readback, route)
    }

    /// Gives the rival back once its output is found within `tolerance` of the library's.
    fn checked<'a>(
        &self,
        course: &Course<'_>,
        mut rival: Contender<'a>,
        tolerance: Option<f64>,
    ) -> Result<Contender<'a>> {
        course.check(
            rival.name,
            &rival.output()?.1,
            &self.route(course, Route::Cpu).output()?.1,
            tolerance,
        )?;
        Ok(rival)
    }

    fn against_mesa(&self) -> Result<()> {
        header(&[
            "workload",
            "`auto`",
            "`gpu`",
            "Mesa",
            "Mesa / `auto`",
            "the same, on one thread",
            "Mesa / `gpu`",
        ]);
        let (mut rows, mut products) = (Vec::new(), [1.0; 2]);
        for workload in &self.workloads[..11] {
            let course = self.course(workload.name, FULL_HD)?;
            // Mesa rounds differently, and truncates small floats.
            let tolerance = match workload.name {
                "rgba16f-r11g11b10" | "rgba8-rgba32f" | "rgba8-rgba16f" => 0.04,
                "rgba16f-rgb9e5" => 0.25,
                _ => 2.0,
            };
            let mesa = self.checked(&course, rivals::mesa(&self.mesa, &course)?, Some(tolerance))?;
            let alone = course.library("one thread", &self.one_thread, Route::Auto);
            let [auto, alone, gpu, mesa] =
                run([self.route(&course, Route::Auto), alone, self.route(&course, Route::Gpu), mesa], 4.0)?
                    .map(|sample| sample.total);
            println!(
                "| `{}` | {auto:.2} | {gpu:.2} | {mesa:.2} | {:.2} | {:.2} | {:.2} |",
                workload.name,
                mesa / auto,
                mesa / alone,
                mesa / gpu
            );
            rows.push((workload.name, [auto, gpu, mesa]));
            products = [products[0] * mesa / auto, products[1] * mesa / alone];
        }
        let [mean, alone] = products.map(|product: f64| product.powf(1.0 / rows.len() as f64));
        println!("| geometric mean | | | | {mean:.2} | {alone:.2} | |");
        if let Some(path) = &self.chart {
            std::fs::write(path, chart::svg(&format!("ms for 1920×1080; {}", self.gpu), &rows)?)?;
        }
        Ok(())
    }

    fn auto_route(&self) -> Result<()> {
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
            let ms: Vec<_> = race::race(&mut contenders, Duration::from_secs(4))?
                .iter()
                .map(|sample| sample.total)
                .collect();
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

    fn against_bare_copy(&self) -> Result<()> {
        header(&["workload", "`auto`", "bare pooled copy", "ratio"]);
        let course = self.course("rgba8-copy", FULL_HD)?;
        let bare = self.checked(&course, rivals::bare_copy(&course), None)?;
        let [ours, bare] = run([self.route(&course, Route::Auto), bare], 4.0)?.map(|sample| sample.total);
        println!("| `rgba8-copy` | {ours:.3} | {bare:.3} | {:.2} |", ours / bare);
        Ok(())
    }

    /// Recording takes as long at any size. A small image leaves the caches equally warm for all.
    fn recording(&self) -> Result<()> {
        header(&["what is recorded", "µs", "/ bare pooled copy"]);
        let (copy, rgb8) = (self.course("rgba8-copy", [64, 64])?, self.course("rgba8-rgb8", [64, 64])?);
        let routes = [(&copy, Route::Copy), (&rgb8, Route::Cpu), (&rgb8, Route::Gpu)];
        let [copy_route, cpu, gpu] = routes.map(|(course, route)| self.route(course, route));
        let minimal = rivals::minimal_shader(&rgb8, "rgb8", Self::packed_size(&rgb8)?);
        let samples = run([rivals::bare_copy(&copy), copy_route, cpu, gpu, minimal], 3.0)?;
        let names = [
            "a bare pooled copy",
            "route `copy`",
            "route `cpu`",
            "route `gpu`",
            "a bare dispatch with a kept bind group",
        ];
        for (name, Sample { record, .. }) in names.iter().zip(samples) {
            println!("| {name} | {:.1} | {:.1} |", 1e3 * record, record / samples[0].record);
        }
        Ok(())
    }

    fn packed_size(course: &Course<'_>) -> Result<u64> {
        let request = course.workload.request.as_ref().context("a pick has no size")?;
        Ok(request.layout(course.texture.width(), course.texture.height())?.size())
    }

    fn against_minimal_shaders(&self) -> Result<()> {
        header(&["workload", "`gpu`", "single-purpose shader", "ratio"]);
        for (name, entry) in [("rgba8-rgb8", "rgb8"), ("rgba8-rgb565", "rgb565"), ("rgba8-nv12", "nv12")] {
            let course = self.course(name, FULL_HD)?;
            let minimal = rivals::minimal_shader(&course, entry, Self::packed_size(&course)?);
            let minimal = self.checked(&course, minimal, (entry == "nv12").then_some(1.0))?;
            let [ours, theirs] =
                run([self.route(&course, Route::Gpu), minimal], 4.0)?.map(|sample| sample.total);
            println!("| `{name}` | {ours:.2} | {theirs:.2} | {:.2} |", ours / theirs);
        }
        Ok(())
    }

    fn against_libyuv(&self) -> Result<()> {
        // SAFETY: loading libyuv runs nothing but its own initialisers.
        let library =
            unsafe { libloading::Library::new("libyuv.so.0") }.context("install libyuv (libyuv0)")?;
        header(&["workload", "libyuv function", "`cpu` pack", "libyuv", "ratio"]);
        let functions = [
            ("rgba8-bgra8", "ARGBToABGR", None),
            ("rgba8-rgb8", "ARGBToRGB24", None),
            ("rgba8-rgb565", "ARGBToRGB565", Some(1.0)),
            ("rgba8-nv12", "ABGRToNV12", Some(2.0)),
        ];
        for (name, function, tolerance) in functions {
            let course = self.course(name, FULL_HD)?;
            let rival = rivals::libyuv(&library, &course, function, Self::packed_size(&course)?)?;
            // libyuv has 565 from BGRA only, so from these texels it gives the reversed type.
            let reversed = Workload {
                request: Some(Request::top_down(Format::Rgb, Type::UnsignedShort565Rev)),
                ..*course.workload
            };
            let reference = Course::new(
                &self.gpu,
                if name == "rgba8-rgb565" { &reversed } else { course.workload },
                FULL_HD,
            )?;
            let [ours, theirs] = run(
                [
                    course.library("cpu", &self.one_thread, Route::Cpu),
                    self.checked(&reference, rival, tolerance)?,
                ],
                3.0,
            )?
            .map(|sample| sample.pack);
            println!("| `{name}` | `{function}` | {ours:.3} | {theirs:.3} | {:.2} |", ours / theirs);
        }
        Ok(())
    }

    fn pick(&self) -> Result<()> {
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

    fn scaling(&self) -> Result<()> {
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
    fn memory(&self) -> Result<()> {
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

    /// Every pair that Mesa reads, on the automatic route.
    fn every_pair(&self) -> Result<()> {
        use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8Uint, Rgba8Unorm, Rgba16Float};
        header(&["source", "pairs", "median `auto` / Mesa", "over 2×", "the slowest three: `auto`, Mesa"]);
        for source in [Rgba8Unorm, Rgba16Float, Rgba8Uint, Depth32Float, Depth24PlusStencil8] {
            let mut workload = Workload {
                name: "pair",
                source,
                request: Some(Request::rgba8()),
                tolerance: None,
                recipe: None,
            };
            let texture = Course::new(&self.gpu, &workload, FULL_HD)?.texture;
            let (format, ty) = match source {
                Depth32Float => (Format::DepthComponent, Type::Float),
                Depth24PlusStencil8 => (Format::DepthStencil, Type::UnsignedInt248),
                _ => wgpu_readback::Framebuffer::from(&texture).implementation_pair()?,
            };
            self.mesa.load(
                source,
                FULL_HD,
                self.readback.read(&texture, &Request::top_down(format, ty))?.wait()?.bytes(),
            )?;

            let mut ratios = Vec::new();
            let formats = Format::ALL.iter().filter(|format| format.to_gl().is_some());
            // Mesa 22 never returns from a read of a bitmap.
            for (&format, &ty) in formats.flat_map(|format| {
                Type::ALL.iter().filter(|ty| **ty != Type::Bitmap).map(move |ty| (format, ty))
            }) {
                let request = Request::top_down(format, ty);
                if self.readback.prepare(&texture, &request).is_err() {
                    continue;
                }
                workload.request = Some(request);
                let course = Course::on(&self.gpu, &workload, texture.clone());
                let mut mesa = rivals::mesa_read(&self.mesa, FULL_HD, format, ty)?;
                if mesa.output().is_ok() {
                    let [ours, theirs] =
                        run([self.route(&course, Route::Auto), mesa], 0.1)?.map(|sample| sample.total);
                    ratios.push((
                        ours / theirs,
                        format!("{format}/{ty} {ours:.2}, {theirs:.2}").replace("GL_", ""),
                    ));
                }
            }
            ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
            let slowest: Vec<_> =
                ratios.iter().take(3).map(|(ratio, pair)| format!("{pair} ({ratio:.2}×)")).collect();
            let (median, over) =
                (ratios[ratios.len() / 2].0, ratios.iter().filter(|(ratio, _)| *ratio > 2.0).count());
            println!("| `{source:?}` | {} | {median:.2} | {over} | {} |", ratios.len(), slowest.join("; "));
        }
        Ok(())
    }
}
