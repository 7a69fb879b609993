//! How soon a small read returns, alone and in company. The company should make no difference.

use std::time::Duration;

use anyhow::Result;
use wgpu_readback::harness::bench::race::{self, Contender, Sample, stopwatch};
use wgpu_readback::harness::bench::workloads::noisy_texture;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::wgpu::{self, BufferUsages as Usages};
use wgpu_readback::{Readback, Request};

use super::row::Row;
use super::table::Entry;

pub const NAME: &str = "latency";

const SIZE: [u32; 2] = [256, 256];

/// The later work is four copies of this size over the bus, which take milliseconds on any GPU.
const LATER_BYTES: u64 = 32 << 20;

pub fn describe(row: &Row) -> String {
    let what = match row.route {
        "wait" => "`wait` for 256×256 pixels, with nothing else in the queue",
        "wait+work" => "the same, with later work in the queue",
        "await" => "`.await` for the same pixels",
        _ => "the same, while an older read is watched",
    };
    format!("{}  {what}", row.time())
}

pub fn measure(gpu: &Gpu, blank: &Row) -> Result<Vec<Entry>> {
    let (texture, request) = (&noisy_texture(gpu, wgpu::TextureFormat::Rgba8Unorm, SIZE), &Request::rgba8());
    let [alone, in_company] = &[(); 2].map(|()| Readback::new(&gpu.device, &gpu.queue));
    // The poller watches this read until its encoder is dropped.
    let mut never_submitted = gpu.encoder();
    in_company.record(&mut never_submitted, texture, request)?.on_done(drop);

    let [from, to] =
        &[Usages::COPY_SRC, Usages::MAP_READ | Usages::COPY_DST].map(|usage| gpu.buffer(LATER_BYTES, usage));
    let waiting = |name, later_copies| {
        Contender::new(name, move |_| {
            let mut later = gpu.encoder();
            (0..later_copies).for_each(|_| later.copy_buffer_to_buffer(from, 0, to, 0, LATER_BYTES));
            let (later, mut lap) = (later.finish(), stopwatch());
            let pending = alone.read(texture, request)?;
            let starting = lap();
            // Some drivers do the work inside the submit, which is no time of the read's.
            gpu.queue.submit([later]);
            lap();
            pending.wait()?;
            let total = starting + lap();
            gpu.finish().map(|()| Sample { total, ..Sample::default() })
        })
    };
    let awaiting = |name, readback: &Readback| {
        let readback = readback.clone();
        Contender::new(name, move |_| {
            let mut lap = stopwatch();
            pollster::block_on(readback.read(texture, request)?)?;
            Ok(Sample { total: lap(), ..Sample::default() })
        })
    };
    let mut contenders = [
        waiting("wait", 0),
        waiting("wait+work", 4),
        awaiting("await", alone),
        awaiting("await+old", in_company),
    ];
    let samples = race::race(&mut contenders, Duration::from_millis(800));
    drop(never_submitted);
    in_company.wait_for_callbacks()?;
    let blank = Row { size: SIZE, source_size: SIZE, ..blank.clone() };
    let names = contenders.iter().map(|contender| contender.name);
    Ok(names
        .zip(samples)
        .map(|(name, sample)| (name, sample.map(|sample| blank.with(NAME, name, &sample))))
        .collect())
}
