//! The tables that compare with Mesa's `glReadPixels`.

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::Course;
use wgpu_readback::harness::bench::driver;
use wgpu_readback::harness::bench::workloads::{CONVERTING, Workload, noisy_texture};
use wgpu_readback::{Format, Request, Route, Type, wgpu};

use crate::{Bench, FULL_HD, chart, header, run};

fn print_row(name: &str, [auto, alone, gpu, mesa]: [f64; 4]) {
    let [by_auto, by_alone, by_gpu] = [auto, alone, gpu].map(|ms| mesa / ms);
    println!("| {name} | {mesa:.1} | {auto:.1} | {by_auto:.1} | {by_alone:.1} | {gpu:.1} | {by_gpu:.2} |");
}

impl Bench {
    pub fn against_mesa(&self) -> Result<()> {
        header(&[
            "workload",
            "Mesa, ms",
            "CPU route (`auto`), ms",
            "times as fast",
            "on one thread",
            "GPU route, ms",
            "times as fast",
        ]);
        let (mut rows, mut products) = (Vec::new(), [1.0; 4]);
        for workload in &self.workloads[..CONVERTING] {
            let course = self.course(workload.name, FULL_HD)?;
            let mesa =
                self.checked(&course, course.driver(&self.mesa, &self.readback)?, workload.gl_tolerance())?;
            let alone = course.library("one thread", &self.one_thread, Route::Auto);
            let times @ [auto, _, gpu, mesa] =
                run([self.route(&course, Route::Auto), alone, self.route(&course, Route::Gpu), mesa], 5.0)?
                    .map(|sample| sample.total);
            print_row(&format!("`{}`", workload.name), times);
            rows.push((workload.name, [auto, gpu, mesa]));
            products = std::array::from_fn(|nth| products[nth] * times[nth]);
        }
        print_row("geometric mean", products.map(|product: f64| product.powf(1.0 / rows.len() as f64)));
        if let Some(path) = &self.chart {
            std::fs::write(path, chart::svg(&format!("ms for 1920×1080; {}", self.gpu), &rows)?)?;
        }
        Ok(())
    }

    /// Every pair that Mesa reads, on the automatic route.
    pub fn every_pair(&self) -> Result<()> {
        use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8Uint, Rgba8Unorm, Rgba16Float};
        header(&["source", "pairs", "median `auto` / Mesa", "over 2×", "the slowest three: `auto`, Mesa"]);
        for source in [Rgba8Unorm, Rgba16Float, Rgba8Uint, Depth32Float, Depth24PlusStencil8] {
            let texture = noisy_texture(&self.gpu, source, FULL_HD);
            driver::load(&self.mesa, &self.readback, &texture)?;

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
                let workload = Workload::read("pair", source, request);
                let course = Course::on(&self.gpu, &workload, texture.clone());
                let mut mesa = driver::contender(&self.mesa, FULL_HD, format, ty)?;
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
