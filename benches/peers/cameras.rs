//! Many small cameras to one tensor, beside a read of their bytes and a plain loop.

use anyhow::{Result, ensure};
use wgpu_readback::harness::bench::race::{Contender, Sample, read_once, stopwatch};
use wgpu_readback::harness::bench::workloads::{noise, noisy_texture};
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::wgpu::TextureFormat::Rgba8UnormSrgb;
use wgpu_readback::{Attachment, Readback, Request, Route, wgpu};

use crate::{Bench, header, run};

const SIDE: u32 = 84;
const ATLAS_COLUMNS: u32 = 16;
const CAMERAS: u32 = ATLAS_COLUMNS * ATLAS_COLUMNS;

impl Bench {
    pub fn cameras(&self) -> Result<()> {
        header(&[
            "256 cameras of 84×84, from",
            "`rgba8` and a loop, ms",
            "`auto`, times as fast",
            "on one thread",
            "`gpu`",
        ]);
        let array = self.gpu.device.create_texture(&wgpu::TextureDescriptor {
            size: wgpu::Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: CAMERAS },
            ..descriptor(Rgba8UnormSrgb, [SIDE; 2], READABLE | wgpu::TextureUsages::COPY_DST)
        });
        let texels = noise(Rgba8UnormSrgb, [SIDE, SIDE * CAMERAS]);
        for (layer, texels) in (0..).zip(texels.chunks(texels.len() / CAMERAS as usize)) {
            self.gpu.write_color(&array, 0, layer, texels);
        }
        let array = Attachment::new(&array).all_layers();
        let atlas = Attachment::new(&noisy_texture(&self.gpu, Rgba8UnormSrgb, [SIDE * ATLAS_COLUMNS; 2]));
        let tiles = atlas.clone().tiles(SIDE, SIDE);
        for (name, cameras, whole, columns) in
            [("an array", &array, &array, 1), ("an atlas", &tiles, &atlas, ATLAS_COLUMNS)]
        {
            let mut contenders = [
                self.by_hand(whole, columns as usize),
                tensor(&self.readback, cameras, Route::Auto),
                tensor(&self.one_thread, cameras, Route::Auto),
                tensor(&self.readback, cameras, Route::Gpu),
            ];
            ensure!(contenders[0].output()?.1 == contenders[1].output()?.1, "the tensors of {name} differ");
            let [by_hand, ours @ ..] = run(contenders, 6.0)?.map(|sample| sample.total);
            println!(
                "| {name} | {by_hand:.1} | {} |",
                ours.map(|ms| format!("{:.2}", by_hand / ms)).join(" | ")
            );
        }
        Ok(())
    }

    /// The contender keeps its tensor from run to run. `columns` cameras lie side by side in what it reads.
    fn by_hand<'a>(&'a self, source: &'a Attachment, columns: usize) -> Contender<'a> {
        let side = SIDE as usize;
        let mut tensor = vec![0f32; CAMERAS as usize * 3 * side * side];
        Contender::new("a loop", move |inspect| {
            let mut lap = stopwatch();
            let pixels = self.readback.read(source, &Request::rgba8())?.wait()?;
            let texels = pixels.as_slice::<[u8; 4]>()?;
            for (nth, row) in tensor.chunks_exact_mut(side).enumerate() {
                let (camera, channel, y) = (nth / side / 3, nth / side % 3, nth % side);
                let first = ((camera / columns * side + y) * columns + camera % columns) * side;
                for (value, texel) in row.iter_mut().zip(&texels[first..]) {
                    *value = f32::from(texel[channel]) / 255.0;
                }
            }
            read_once(bytemuck::cast_slice(&tensor));
            let total = lap();
            inspect(bytemuck::cast_slice(&tensor));
            Ok(Sample { total, ..Sample::default() })
        })
    }
}

fn tensor<'a>(readback: &'a Readback, cameras: &'a Attachment, route: Route) -> Contender<'a> {
    Contender::new("library", move |inspect| {
        let mut lap = stopwatch();
        let pixels = readback.read(cameras, &Request::tensor(SIDE, SIDE).route(route))?.wait()?;
        read_once(pixels.bytes());
        let total = lap();
        inspect(pixels.bytes());
        Ok(Sample { total, ..Sample::default() })
    })
}
