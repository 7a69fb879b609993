//! The ways to do a workload on a wgpu device.

use anyhow::{Context, Result};

use super::objects;
use super::race::{Contender, Moved, Parts, Routes, Sample, median, read_once, stopwatch};
use super::workloads::{Task, Workload, flower, noisy_texture, striped_ids};
use crate::harness::gpu::Gpu;
use crate::pick::{Answer, Cursor, IdCount, Marquee, Object, Picker, Query, Targets};
use crate::{Config, Layout, Pending, Pixels, Readback, Route};

/// A device with all that the adapter offers a read, so that any size fits.
pub fn open(adapter: &wgpu::Adapter) -> Result<Gpu> {
    let features = Readback::recommended_features(adapter) | wgpu::Features::TIMESTAMP_QUERY;
    pollster::block_on(Gpu::on(adapter.clone(), features, adapter.limits()))
}

/// Keeps every buffer, at any size.
pub const ROOMY: Config = Config::new().pool_bytes(u64::MAX);

/// A workload with its textures.
pub struct Course<'a> {
    pub gpu: &'a Gpu,
    pub workload: &'a Workload,
    pub texture: wgpu::Texture,
    /// For a pick, or for objects.
    ids: Option<wgpu::Texture>,
}

type Record = Box<dyn Fn(&mut wgpu::CommandEncoder) -> Result<Recorded>>;

enum Recorded {
    Read(Pending<Pixels>),
    Pick(Pending<Answer>),
    Lasso(Pending<Vec<IdCount>>),
    Objects(Pending<Vec<Object>>),
}

enum Delivered {
    Pixels(Box<Pixels>),
    Words(Vec<u32>),
}

impl Recorded {
    /// The wait of `Pending::wait`, without the packing that follows it.
    fn await_end(&self) -> crate::Result<()> {
        match self {
            Self::Read(pending) => pending.await_end(),
            Self::Pick(pending) => pending.await_end(),
            Self::Lasso(pending) => pending.await_end(),
            Self::Objects(pending) => pending.await_end(),
        }
    }

    /// A pick's output is its depth, and a lasso's each ID with its count.
    fn wait(self) -> Result<Delivered> {
        Ok(match self {
            Self::Read(pending) => Delivered::Pixels(Box::new(pending.wait()?)),
            Self::Pick(pending) => {
                let depth = pending.wait()?.hit().and_then(|hit| hit.depth()).context("the pick missed")?;
                Delivered::Words(vec![depth.to_bits()])
            }
            Self::Lasso(pending) => Delivered::Words(
                pending.wait()?.iter().flat_map(|found| [found.id.get(), found.pixels]).collect(),
            ),
            Self::Objects(pending) => {
                Delivered::Words(pending.wait()?.iter().flat_map(objects::words_of).collect())
            }
        })
    }
}

impl Delivered {
    fn read_once(&self) {
        if let Self::Pixels(pixels) = self {
            crate::measure::race::read_once(pixels.bytes(), pixels.caching());
        }
    }

    /// The bytes of a histogram are its counts.
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Pixels(pixels) => {
                pixels.report().histogram().map_or(pixels.bytes(), |found| bytemuck::cast_slice(found.bins()))
            }
            Self::Words(words) => bytemuck::cast_slice(words),
        }
    }
}

/// Times the [parts](Parts) of one read.
pub fn timed<R, T>(
    gpu: &Gpu,
    record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<R>,
    wait: impl FnOnce(&R) -> Result<()>,
    pack: impl FnOnce(R) -> Result<T>,
    read: impl FnOnce(&T),
) -> Result<(Sample, T)> {
    let mut lap = stopwatch();
    let mut encoder = gpu.encoder();
    let recorded = record(&mut encoder)?;
    let commands = encoder.finish();
    let record = lap();
    gpu.queue.submit([commands]);
    wait(&recorded)?;
    let wait = lap();
    let output = pack(recorded)?;
    let pack = lap();
    read(&output);
    Ok((Sample::of(Parts { record, wait, pack, read: lap() }), output))
}

/// `None` if the driver has left a timestamp out, as Metal does for an empty pass
/// (<https://github.com/gfx-rs/wgpu/issues/9414>), or if its clock has stood still.
fn milliseconds_between([start, end]: [u64; 2], nanoseconds_a_tick: f32) -> Option<f64> {
    let milliseconds = end.saturating_sub(start) as f64 * f64::from(nanoseconds_a_tick) / 1e6;
    (start != 0 && end != u64::MAX && milliseconds >= 0.0005).then_some(milliseconds)
}

pub fn map_on_submit(encoder: &wgpu::CommandEncoder, buffer: &wgpu::Buffer) {
    encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., drop);
}

impl<'a> Course<'a> {
    pub fn new(gpu: &'a Gpu, workload: &'a Workload, size: [u32; 2]) -> Result<Self> {
        let size = size.map(|side| (side * workload.zoom).min(gpu.device.limits().max_texture_dimension_2d));
        let noisy = |format| noisy_texture(gpu, format, size);
        let (texture, ids) = match workload.task {
            Task::Read(_) => (noisy(workload.source), None),
            Task::Pick => (noisy(workload.source), Some(noisy(wgpu::TextureFormat::R32Uint))),
            Task::Lasso => (striped_ids(gpu, size), None),
            Task::Objects(side) => (noisy(workload.source), Some(objects::grid_of_ids(gpu, size, side))),
        };
        gpu.queue.submit([]);
        gpu.finish()?;
        Ok(Self { ids, ..Self::on(gpu, workload, texture) })
    }

    /// A read of a texture that exists already.
    pub fn on(gpu: &'a Gpu, workload: &'a Workload, texture: wgpu::Texture) -> Self {
        Self { gpu, workload, texture, ids: None }
    }

    pub fn source_size(&self) -> [u32; 2] {
        [self.texture.width(), self.texture.height()]
    }

    /// The layout of a read's result.
    pub fn layout(&self) -> Result<Option<Layout>> {
        let [width, height] = self.source_size();
        Ok(self.workload.request().map(|request| request.layout(width, height)).transpose()?)
    }

    fn centre(&self) -> [u32; 2] {
        self.source_size().map(|side| side / 2)
    }

    /// Gives a function that records the workload on a route.
    fn recorder(&self, readback: &Readback, route: Route) -> Record {
        let (readback, texture) = (readback.clone(), self.texture.clone());
        let picker = Picker::new(&readback).with_route(route);
        match &self.workload.task {
            Task::Read(request) => {
                let request = request.clone().route(route);
                Box::new(move |encoder| Ok(Recorded::Read(readback.record(encoder, &texture, &request)?)))
            }
            Task::Pick => {
                let targets =
                    self.ids.iter().fold(Targets::new().depth(&texture).background_id(None), Targets::ids);
                let [x, y] = self.centre().map(f64::from);
                let query = Query::at(Cursor::physical(x, y));
                Box::new(move |encoder| Ok(Recorded::Pick(picker.pick(encoder, &targets, &query)?)))
            }
            Task::Lasso => {
                let (targets, lasso) = (Targets::new().ids(&texture), flower(self.source_size(), 4096));
                Box::new(move |encoder| Ok(Recorded::Lasso(picker.lasso(encoder, &targets, &lasso)?)))
            }
            Task::Objects(side) => {
                let targets = self.ids.iter().fold(Targets::new().depth(&texture), Targets::ids);
                let [right, bottom] = self.source_size().map(f64::from);
                let all = Marquee::new(Cursor::physical(0.0, 0.0), Cursor::physical(right, bottom))
                    .max_ids(side * side);
                Box::new(move |encoder| Ok(Recorded::Objects(picker.objects(encoder, &targets, &all)?)))
            }
        }
    }

    pub fn library(&self, name: &'static str, readback: &Readback, route: Route) -> Contender<'a> {
        let (gpu, record, readback) = (self.gpu, self.recorder(readback, route), readback.clone());
        Contender::new(name, move |inspect| {
            let before = readback.counters();
            Routes::take(&readback);
            let wait = |recorded: &Recorded| Ok(recorded.await_end()?);
            let (sample, output) = timed(gpu, &record, wait, Recorded::wait, Delivered::read_once)?;
            inspect(output.bytes());
            Ok(Sample {
                moved: Moved::between(before, readback.counters(), 1),
                routes: Routes::take(&readback),
                ..sample
            })
        })
    }

    /// The stride and size of a copy of the whole texture.
    pub fn copy_shape(&self) -> (u32, u64) {
        let texel = self.texture.format().block_copy_size(None).unwrap_or(4);
        let stride = (self.texture.width() * texel).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        (stride, u64::from(stride) * u64::from(self.texture.height()))
    }

    pub fn staging(&self) -> wgpu::Buffer {
        self.gpu.buffer(self.copy_shape().1, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST)
    }

    pub fn record_copy(&self, encoder: &mut wgpu::CommandEncoder, buffer: &wgpu::Buffer) {
        let layout = wgpu::TexelCopyBufferLayout {
            offset: 0,
            bytes_per_row: Some(self.copy_shape().0),
            rows_per_image: None,
        };
        encoder.copy_texture_to_buffer(
            self.texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            self.texture.size(),
        );
        map_on_submit(encoder, buffer);
    }

    /// The usual hand-written code: a fresh buffer, a copy of everything, a wait and a plain loop.
    pub fn recipe(&'a self) -> Option<Contender<'a>> {
        let can_copy = self.texture.format().has_color_aspect()
            || self
                .gpu
                .adapter
                .get_downlevel_capabilities()
                .flags
                .contains(wgpu::DownlevelFlags::DEPTH_TEXTURE_AND_BUFFER_COPIES);
        let ids = self.ids.as_ref().filter(|_| matches!(self.workload.task, Task::Objects(_)));
        let ids = ids.map(|ids| Self::on(self.gpu, self.workload, ids.clone()));
        if !can_copy || (ids.is_none() && self.workload.recipe.is_none()) {
            return None;
        }
        Some(Contender::new("recipe", move |inspect| {
            let copied = || std::iter::once(self).chain(&ids);
            let record = |encoder: &mut wgpu::CommandEncoder| {
                let buffers = Vec::from_iter(copied().map(Self::staging));
                copied().zip(&buffers).for_each(|(course, buffer)| course.record_copy(encoder, buffer));
                Ok(buffers)
            };
            let pack = |buffers: Vec<wgpu::Buffer>| Ok((self.convert(&buffers)?, buffers));
            let (sample, (pixels, _buffers)) =
                timed(self.gpu, record, |_| self.gpu.finish(), pack, |(pixels, _)| read_once(pixels))?;
            inspect(&pixels);
            let bytes = copied().map(|course| course.copy_shape().1).sum();
            Ok(Sample {
                moved: Moved { mapped: bytes, read_on_device: bytes, written_on_device: 0 },
                ..sample
            })
        }))
    }

    /// `buffers` has the mapped copy of the texture, and then that of any objects' IDs.
    fn convert(&self, buffers: &[wgpu::Buffer]) -> Result<Vec<u8>> {
        let (texels, stride) = (buffers[0].get_mapped_range(..)?, self.copy_shape().0 as usize);
        let Some(convert) = self.workload.recipe else {
            let found =
                objects::by_hand(&buffers[1].get_mapped_range(..)?, &texels, self.texture.width(), stride);
            return Ok(bytemuck::cast_slice(&found).to_vec());
        };
        let Some(layout) = self.layout()? else {
            let [x, y] = self.centre().map(|at| at as usize);
            return Ok(texels[y * stride + 4 * x..][..4].to_vec());
        };
        let mut pixels = vec![0; layout.size() as usize];
        texels
            .chunks(stride)
            .zip(pixels.chunks_mut(layout.stride() as usize))
            .for_each(|(texels, pixels)| convert(texels, pixels));
        Ok(pixels)
    }

    /// The device's milliseconds for a route, if the driver gives them.
    pub fn device_time(&self, readback: &Readback, route: Route) -> Result<Option<f64>> {
        let (gpu, record) = (self.gpu, self.recorder(readback, route));
        if !gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Ok(None);
        }
        let query_set = &gpu.device.create_query_set(&wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: 2,
        });
        let resolved = gpu.buffer(16, wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC);
        let stamp = |encoder: &mut wgpu::CommandEncoder, index| {
            let writes = wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: None,
                end_of_pass_write_index: Some(index),
            };
            drop(encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
                label: None,
                timestamp_writes: Some(writes),
            }));
        };
        let once = || -> Result<Option<f64>> {
            let (mut encoder, staging) =
                (gpu.encoder(), gpu.buffer(16, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST));
            stamp(&mut encoder, 0);
            record(&mut encoder)?;
            stamp(&mut encoder, 1);
            encoder.resolve_query_set(query_set, 0..2, &resolved, 0);
            encoder.copy_buffer_to_buffer(&resolved, 0, &staging, 0, 16);
            map_on_submit(&encoder, &staging);
            gpu.submit(encoder);
            gpu.finish()?;
            let stamps = bytemuck::pod_read_unaligned(&staging.get_mapped_range(..)?);
            Ok(milliseconds_between(stamps, gpu.queue.get_timestamp_period()))
        };
        Ok((0..5).map(|_| once()).collect::<Result<Option<Vec<_>>>>()?.map(median))
    }

    /// Checks that two outputs of the workload agree within `tolerance`.
    pub fn check(&self, name: &str, output: &[u8], reference: &[u8], tolerance: Option<f64>) -> Result<()> {
        use crate::harness::conformance::judge::{Slack, compare_bytes};
        let layout = self.layout()?;
        let slack = layout.as_ref().zip(tolerance).map(|(layout, tolerance)| Slack {
            layout,
            offset: 0,
            swap_bytes: false,
            tolerance,
        });
        compare_bytes(output, reference, slack).map_err(|how| {
            anyhow::anyhow!("{}: `{name}` disagrees with the others: {how}", self.workload.name)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_that_the_driver_does_not_give_is_none() {
        assert_eq!(milliseconds_between([7, 1_000_007], 2.0), Some(2.0));
        for stamps in [[0, 0], [0, 1_000_000], [1_000_000, 0], [5, 5], [5, u64::MAX]] {
            assert_eq!(milliseconds_between(stamps, 1.0), None, "{stamps:?}");
        }
    }
}
