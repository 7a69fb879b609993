//! The rates that no read can beat: that of the bus, and that of a copy out of mapped memory.

use std::time::Duration;

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::map_on_submit;
use wgpu_readback::harness::bench::race::{self, Contender, Moved, Quartiles, Sample, stopwatch};
use wgpu_readback::harness::bench::workloads::noisy_texture;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::wgpu::{self, BufferUsages as Usages};
use wgpu_readback::{Pixels, Readback, Request, Route};

use super::row::Row;
use super::stream::{self, IN_FLIGHT};
use super::table::{Entry, contained};

pub const NAME: &str = "limits";

pub fn describe(row: &Row) -> String {
    let what = match row.route {
        "bus" => "a plain copy from one buffer to a mapped one, with three in flight",
        "copy-out" => "out of mapped memory, as Pixels::copy_into does it",
        _ => "out of mapped memory, by memcpy",
    };
    format!("{} {:6.1} GB/s  {what}", row.time(), bytes_a_millisecond(row) / 1e6)
}

pub fn bytes_a_millisecond(row: &Row) -> f64 {
    row.bytes_mapped as f64 / row.median_ms
}

/// Each moves about one RGBA frame of `blank`'s size.
pub fn measure(gpu: &Gpu, blank: &Row) -> Result<Vec<Entry>> {
    // Rows of 256 bytes make the read a plain copy, whose result is the mapped buffer itself.
    let [width, height] = [(blank.size[0] / 64).max(1) * 64, blank.size[1]];
    let texture = noisy_texture(gpu, wgpu::TextureFormat::Rgba8Unorm, [width, height]);
    let bytes = 4 * u64::from(width) * u64::from(height);
    let readback = Readback::new(&gpu.device, &gpu.queue);
    let copying = |name, copy: fn(&Pixels, &mut [u8]) -> Result<()>| {
        let (readback, texture, mut destination) = (&readback, &texture, vec![1; bytes as usize]);
        Contender::new(name, move |_| {
            let pixels = readback.read(texture, &Request::rgba8().route(Route::Copy))?.wait()?;
            let mut lap = stopwatch();
            copy(&pixels, std::hint::black_box(&mut destination))?;
            Ok(Sample { total: lap(), ..Sample::default() })
        })
    };
    let mut copies = [
        copying("copy-out", |pixels, to| Ok(pixels.copy_into(to)?)),
        copying("memcpy", |pixels, to| {
            to.copy_from_slice(pixels.bytes());
            Ok(())
        }),
    ];
    let bus = contained(|| time_the_bus(gpu, bytes));
    let samples = std::iter::once(bus).chain(race::race(&mut copies, Duration::from_millis(400)));
    let moved = Moved { mapped: bytes, ..Moved::default() };
    let entries = ["bus", "copy-out", "memcpy"].into_iter().zip(samples);
    Ok(entries
        .map(|(name, sample)| {
            (name, sample.map(|sample| blank.with(NAME, name, &Sample { moved, ..sample })))
        })
        .collect())
}

/// Times copying and mapping `bytes` with wgpu alone, without the library.
fn time_the_bus(gpu: &Gpu, bytes: u64) -> Result<Sample> {
    let source = gpu.buffer(bytes, Usages::COPY_SRC | Usages::COPY_DST);
    gpu.queue.write_buffer(&source, 0, &vec![0x5a; bytes as usize]);
    let staging = [(); IN_FLIGHT].map(|()| gpu.buffer(bytes, Usages::MAP_READ | Usages::COPY_DST));
    let start = |nth: usize| {
        let (buffer, mut encoder) = (&staging[nth % IN_FLIGHT], gpu.encoder());
        encoder.copy_buffer_to_buffer(&source, 0, buffer, 0, bytes);
        map_on_submit(&encoder, buffer);
        Ok((nth % IN_FLIGHT, gpu.queue.submit([encoder.finish()])))
    };
    let finish = |(slot, submission): (usize, _)| {
        gpu.finish_up_to(submission)?;
        staging[slot].unmap();
        Ok(())
    };
    let times = (0..3).map(|_| stream::milliseconds_each(start, finish)).collect::<Result<Vec<_>>>()?;
    Ok(Sample { quartiles: Quartiles::of(times), ..Sample::default() })
}
