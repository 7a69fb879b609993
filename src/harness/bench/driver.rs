//! The driver's own `glReadPixels` as a contender. It reads into a pack buffer, as a program that must not stall does.

use anyhow::{Context, Result};

use super::contenders::Course;
use super::race::{Contender, Moved, Parts, Sample, read_once, stopwatch};
use super::workloads::{BIAS, SCALE, color_map};
use crate::harness::driver_gl::{DriverGl, texel_pair};
use crate::{Format, Readback, Request, Type, gl};

/// Gives GL a copy of a texture. GL's rows come lowest first, so it gets the top row as its lowest.
pub fn load(driver: &DriverGl, readback: &Readback, texture: &wgpu::Texture) -> Result<()> {
    let (format, ty) = texel_pair(texture.format())?;
    let texels = readback.read(texture, &Request::top_down(format, ty))?.wait()?.into_vec();
    driver.load(texture.format(), [texture.width(), texture.height()], &texels)
}

/// The contender reads whatever the driver was last given to load. A driver has one pack buffer, and so one contender
/// at a time.
pub fn contender(driver: &DriverGl, size: [u32; 2], format: Format, ty: Type) -> Result<Contender<'_>> {
    let bytes = Request::top_down(format, ty).layout(size[0], size[1])?.size() as usize;
    driver.pixel_store(gl::PACK_ALIGNMENT, 1);
    driver.allocate_pack_buffer(bytes)?;
    Ok(Contender::new("driver", move |inspect| {
        // This call makes the driver's context current, before the stopwatch starts.
        driver.pixel_store(gl::PACK_ALIGNMENT, 1);
        let mut lap = stopwatch();
        driver.read_to_pack_buffer(size, format, ty)?;
        let record = lap();
        driver.map_pack_buffer(bytes, |pixels| {
            let wait = lap();
            read_once(pixels);
            let sample = Sample::of(Parts { record, wait, pack: 0.0, read: lap() });
            inspect(pixels);
            let moved = Moved { mapped: bytes as u64, ..sample.moved };
            Sample { moved, ..sample }
        })
    }))
}

impl Course<'_> {
    /// For a workload that has a [`gl_tolerance`](super::workloads::Workload::gl_tolerance).
    pub fn driver<'a>(&self, driver: &'a DriverGl, readback: &Readback) -> Result<Contender<'a>> {
        load(driver, readback, &self.texture)?;
        if matches!(self.workload.name, "rgba8-scale-bias" | "rgba8-color-map") {
            driver.scale_bias(SCALE, BIAS);
        }
        if self.workload.name == "rgba8-color-map" {
            driver.pixel_transfer(gl::MAP_COLOR, 1.0);
            (gl::PIXEL_MAP_R_TO_R..=gl::PIXEL_MAP_A_TO_A).for_each(|map| driver.pixel_map(map, &color_map()));
        }
        let layout = self.layout()?.context("GL cannot pick")?;
        contender(driver, self.source_size(), layout.format(), layout.ty())
    }
}
