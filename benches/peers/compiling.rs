//! What the first read of a new kind takes on the GPU route.

use anyhow::Result;
use wgpu_readback::harness::bench::race::{median, stopwatch};
use wgpu_readback::harness::bench::workloads::noisy_texture;
use wgpu_readback::wgpu::TextureFormat::{Rgba8UnormSrgb, Rgba16Float};
use wgpu_readback::{ChromaSiting, ColorSpace, Readback, Request, Route, Yuv};

use crate::{Bench, FULL_HD, header};

impl Bench {
    /// `main` has turned Mesa's disk cache off.
    pub fn compiling(&self) -> Result<()> {
        header(&[
            "first read, route `gpu`",
            "from `Rgba8UnormSrgb`, ms",
            "warm",
            "from `Rgba16Float`, ms",
            "warm",
        ]);
        let textures = [Rgba8UnormSrgb, Rgba16Float].map(|format| noisy_texture(&self.gpu, format, FULL_HD));
        let in_srgb = |request: Request| request.output_space(ColorSpace::Srgb);
        let recorded = in_srgb(Request::i420()).yuv(Yuv::default().siting(ChromaSiting::Left));
        for (name, request) in [
            ("`rgb8`", Request::rgb8()),
            ("`screenshot`", Request::screenshot()),
            ("`transparent`", Request::transparent()),
            ("`tensor`", Request::tensor(224, 224)),
            ("`nv12`", in_srgb(Request::nv12())),
            ("`p010`, as HDR10", Request::p010().output_space(ColorSpace::Bt2100Pq)),
            ("`nv12`, halved", in_srgb(Request::nv12()).fit(960, 540)),
            ("`nv12`, to 1280×720", in_srgb(Request::nv12()).fit(1280, 720)),
            ("a recorder's I420", recorded.clone()),
            ("the same, halved", recorded.clone().fit(960, 540)),
            ("the same, to 1280×720", recorded.fit(1280, 720)),
        ] {
            print!("| {name} |");
            let request = request.route(Route::Gpu);
            for texture in &textures {
                let twice = |_| {
                    let readback = Readback::new(&self.gpu.device, &self.gpu.queue);
                    let time = || {
                        let mut lap = stopwatch();
                        readback.read(texture, &request)?.wait().map(|_| lap())
                    };
                    Ok([time()?, time()?])
                };
                let runs = (0..3).map(twice).collect::<Result<Vec<_>>>()?;
                let [first, warm] = [0, 1].map(|nth| median(runs.iter().map(|run| run[nth])));
                print!(" {first:.0} | {warm:.0} |");
            }
            println!();
        }
        Ok(())
    }
}
