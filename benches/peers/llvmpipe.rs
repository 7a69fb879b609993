//! What llvmpipe's own shaders gain over those for hardware. Each is kept only while it gains 1.25 times.

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::ROOMY;
use wgpu_readback::{Readback, Route, wgpu};

use crate::{Bench, FULL_HD, header, run};

impl Bench {
    pub fn llvmpipe_shaders(&self) -> Result<()> {
        header(&["shader", "workload", "its own", "those for hardware", "gain"]);
        let config = ROOMY.adapter_kind(wgpu::DeviceType::IntegratedGpu);
        let as_hardware = Readback::with_config(&self.gpu.device, &self.gpu.queue, config);
        // Each workload takes just the one shader that is named.
        for (shader, name, size @ [width, _]) in
            [("`carried`", "rgba8-rgb8", [1919, 1080]), ("tables in a uniform buffer", "hdr-p010", FULL_HD)]
        {
            let course = self.course(name, size)?;
            let rival = self.checked(
                &course,
                course.library("hardware", &as_hardware, Route::Gpu),
                course.workload.tolerance,
            )?;
            let [own, other] = run([self.route(&course, Route::Gpu), rival], 4.0)?.map(|sample| sample.total);
            println!("| {shader} | `{name}`, {width} wide | {own:.1} | {other:.1} | {:.2} |", other / own);
        }
        Ok(())
    }
}
