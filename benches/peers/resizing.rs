//! Reads that resize or filter, beside a plain read or a resizing crate.

use anyhow::Result;
use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};
use wgpu_readback::harness::bench::race::{Contender, Sample, read_once, stopwatch};
use wgpu_readback::harness::bench::workloads::noisy_texture;
use wgpu_readback::wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb};
use wgpu_readback::{Request, Route, wgpu};

use crate::{Bench, FULL_HD, header, run};

/// ImageNet's means and standard deviations.
const MEAN: [f32; 3] = [0.485, 0.456, 0.406];
const STD: [f32; 3] = [0.229, 0.224, 0.225];
const TENSOR_SIDE: u32 = 224;

impl Bench {
    fn read<'a>(&'a self, texture: &'a wgpu::Texture, request: Request) -> Contender<'a> {
        Contender::new("library", move |_| {
            let mut lap = stopwatch();
            read_once(self.readback.read(texture, &request)?.wait()?.bytes());
            Ok(Sample { total: lap(), ..Sample::default() })
        })
    }

    pub fn fitting(&self) -> Result<()> {
        self.resize_table(FULL_HD, [[1600, 900], [1280, 720], [854, 480], [250, 141]])
    }

    pub fn shrinking_4k(&self) -> Result<()> {
        self.resize_table([3840, 2160], [[2560, 1440], FULL_HD, [1280, 720], [160, 90]])
    }

    fn resize_table(&self, from @ [width, height]: [u32; 2], sizes: [[u32; 2]; 4]) -> Result<()> {
        let [a, b, c, d] = sizes.map(|[width, height]| format!("to {width}×{height}"));
        header(&[&format!("{width}×{height} to NV12"), "route", "plain, ms", &a, &b, &c, &d]);
        for format in [Rgba8UnormSrgb, Rgba8Unorm] {
            let texture = &noisy_texture(&self.gpu, format, from);
            for route in [Route::Cpu, Route::Gpu] {
                let [a, b, c, d] = sizes.map(|[width, height]| Request::nv12().fit(width, height));
                let contenders =
                    [Request::nv12(), a, b, c, d].map(|request| self.read(texture, request.route(route)));
                let [plain, resized @ ..] = run(contenders, 4.0)?.map(|sample| sample.total);
                let ratios = resized.map(|ms| format!("{:.1}×", ms / plain)).join(" | ");
                println!("| `{format:?}` | `{route}` | {plain:.1} | {ratios} |");
            }
        }
        Ok(())
    }

    pub fn filter(&self) -> Result<()> {
        header(&["`Rgba8Unorm`, route `cpu`", "ms", "a plain NV12 read", "ratio"]);
        let course = self.course("convolution-3x3", FULL_HD)?;
        let plain = self.read(&course.texture, Request::nv12().route(Route::Cpu));
        let [filtered, plain] =
            run([self.route(&course, Route::Cpu), plain], 3.0)?.map(|sample| sample.total);
        println!("| a 3×3 filter | {filtered:.1} | {plain:.1} | {:.1} |", filtered / plain);
        Ok(())
    }

    /// The rival averages the stored codes. The library averages light, which takes a table for each.
    pub fn tensor(&self) -> Result<()> {
        header(&[
            "a 224×224 tensor, from",
            "`auto`, ms",
            "a read, `fast_image_resize` and a loop",
            "times as fast",
        ]);
        let texture = &noisy_texture(&self.gpu, Rgba8UnormSrgb, FULL_HD);
        let (mut resizer, mut small) =
            (Resizer::new(), Image::new(TENSOR_SIDE, TENSOR_SIDE, PixelType::U8x4));
        let options =
            ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Box)).use_alpha(false);
        let rival = Contender::new("fast_image_resize", move |_| {
            let mut lap = stopwatch();
            let pixels = self.readback.read(texture, &Request::rgba8())?.wait()?;
            resizer.resize(
                &ImageRef::new(FULL_HD[0], FULL_HD[1], pixels.bytes(), PixelType::U8x4)?,
                &mut small,
                &options,
            )?;
            let texels = small.buffer().as_chunks::<4>().0;
            let plane = |c: usize| {
                Vec::from_iter(texels.iter().map(|texel| (f32::from(texel[c]) / 255.0 - MEAN[c]) / STD[c]))
            };
            std::hint::black_box([0, 1, 2].map(plane));
            Ok(Sample { total: lap(), ..Sample::default() })
        });
        let ours = self.read(texture, Request::tensor(TENSOR_SIDE, TENSOR_SIDE).normalize(MEAN, STD));
        let [ours, theirs] = run([ours, rival], 4.0)?.map(|sample| sample.total);
        println!("| `Rgba8UnormSrgb` | {ours:.2} | {theirs:.2} | {:.2} |", theirs / ours);
        Ok(())
    }
}
