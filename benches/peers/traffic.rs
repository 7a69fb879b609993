//! The device memory that the GPU route moves, beside the least that it could. It is counted from the commands.

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::Course;
use wgpu_readback::harness::bench::workloads::{CONVERTING, Task, Workload};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{ColorSpace, Config, Flow, Imaging, PackStore, Readback, Request, Route, wgpu};

use crate::{Bench, FULL_HD, header};

impl Bench {
    /// Without the optional features, as on a discrete GPU, where no shader writes a mapped buffer.
    pub fn traffic(&self) -> Result<()> {
        use wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb};
        header(&["read", "MB read", "MB written", "MB mapped", "read and written / the least"]);
        let gpu = Gpu::open()?;
        let config = Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu);
        let readback = Readback::with_config(&gpu.device, &gpu.queue, config);
        let counted = Request::rgb8().imaging(Imaging::new().histogram(256, Flow::PassThrough));
        let padded = Request::rgb8().store(PackStore::new().alignment(8));
        let others = [
            (Workload::read("sRGB to NV12", Rgba8UnormSrgb, Request::nv12()), FULL_HD),
            (
                Workload::read("sRGB to NV12 of 1280×720", Rgba8UnormSrgb, Request::nv12().fit(1280, 720)),
                FULL_HD,
            ),
            (
                Workload::read(
                    "sRGB to Display P3",
                    Rgba8UnormSrgb,
                    Request::rgba8().output_space(ColorSpace::DisplayP3),
                ),
                FULL_HD,
            ),
            (Workload::read("4K to 160×90", Rgba8Unorm, Request::nv12().resize(160, 90)), [3840, 2160]),
            (Workload::read("4K to 800×450", Rgba8Unorm, Request::nv12().resize(800, 450)), [3840, 2160]),
            (Workload::read("RGB8, 1,919 wide", Rgba8Unorm, Request::rgb8()), [1919, 1080]),
            (Workload::read("NV12, 1,918 wide", Rgba8Unorm, Request::nv12()), [1918, 1080]),
            (Workload::read("RGB8, 1,919 wide, rows padded to 8 bytes", Rgba8Unorm, padded), [1919, 1080]),
            (Workload::read("RGB8 with a histogram", Rgba8Unorm, counted), FULL_HD),
        ];
        let usual = self.workloads.iter().filter(|workload| workload.name != "pick");
        let mut worst_conversion = 0.0f64;
        for (nth, (workload, size)) in
            usual.cloned().map(|workload| (workload, FULL_HD)).chain(others).enumerate()
        {
            let course = Course::new(&gpu, &workload, size)?;
            let (sample, _) = course.library("gpu", &readback, Route::Gpu).output()?;
            let [width, height] = course.source_size().map(u64::from);
            let id_bytes = if matches!(workload.task, Task::Objects(_)) { 4 } else { 0 };
            let source =
                width * height * u64::from(workload.source.block_copy_size(None).unwrap_or(5) + id_bytes);
            let moved = [sample.moved.read_on_device, sample.moved.written_on_device, sample.moved.mapped];
            let least = source + 2 * sample.moved.mapped;
            let ratio = (moved[0] + moved[1]) as f64 / least as f64;
            worst_conversion = worst_conversion.max(ratio);
            if nth + 1 == CONVERTING {
                println!("| the eleven conversions, at most | | | | {worst_conversion:.2} |");
            } else if nth >= CONVERTING {
                let megabytes = moved.map(|bytes| format!("{:.1}", bytes as f64 / 1e6)).join(" | ");
                println!("| {} | {megabytes} | {ratio:.2} |", workload.name);
            }
        }
        Ok(())
    }
}
