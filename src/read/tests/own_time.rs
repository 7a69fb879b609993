//! What the library does around a read, by counts: how it polls, and how it leaves mapped memory.

use std::time::{Duration, Instant};

use wgpu::TextureFormat::Rgba8Unorm;

use crate::cpu::uncached::COPIED;
use crate::device::POLLS;
use crate::testing::{GPU, noisy};
use crate::*;

#[test]
fn no_poll_of_a_wait_blocks_for_more_than_a_sixteenth_of_the_time_so_far() {
    let (texture, mut encoder) = (noisy(Rgba8Unorm, [4, 4]), GPU.encoder());
    let config = Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu);
    let mut pending = Readback::with_config(&GPU.device, &GPU.queue, config)
        .record(&mut encoder, &texture, &Request::rgb8())
        .unwrap();
    POLLS.take();
    let start = Instant::now();
    pending.wait_timeout(Duration::from_millis(3)).unwrap_err();
    let longest = (start.elapsed() / 16).max(Duration::from_micros(25));
    let is_short = |poll: &wgpu::PollType| match poll {
        wgpu::PollType::Wait { timeout, .. } => timeout.is_some_and(|timeout| timeout <= longest),
        wgpu::PollType::Poll => true,
    };
    let polls = POLLS.take();
    assert!(!polls.is_empty() && polls.iter().all(is_short), "{polls:?}");
}

/// The bytes that `take` moves with the function for uncached memory.
fn streamed<T>(take: impl FnOnce() -> T) -> usize {
    COPIED.take();
    take();
    COPIED.take().iter().map(ExactSizeIterator::len).sum()
}

#[test]
fn every_way_out_of_memory_that_may_be_uncached_is_one_function() {
    const RGB: usize = 3 * 64 * 8;
    let texture = noisy(Rgba8Unorm, [64, 8]);
    let driver_decides = matches!(GPU.adapter.get_info().backend, wgpu::Backend::Vulkan | wgpu::Backend::Gl);
    for (kind, may_be_uncached) in
        [(wgpu::DeviceType::IntegratedGpu, driver_decides), (wgpu::DeviceType::Cpu, false)]
    {
        let readback = Readback::with_config(&GPU.device, &GPU.queue, Config::new().adapter_kind(kind));
        let read =
            |request: Request, route| readback.read(&texture, &request.route(route)).unwrap().wait().unwrap();
        let packed = || read(Request::rgb8(), Route::Gpu);
        let buffer = PackBuffer::new(&readback, 100).unwrap();
        let range =
            |start| readback.read_buffer(buffer.buffer(), start..).unwrap().wait().unwrap().into_vec();
        let counted = Request::rgb8().imaging(Imaging::new().histogram(4, Flow::Sink));
        let counts = [
            streamed(|| packed().into_owned()),
            streamed(|| packed().into_vec()),
            streamed(|| packed().copy_into(&mut [0; RGB])),
            streamed(|| packed().write_png(std::io::sink())),
            streamed(|| readback.read_into(&texture, &Request::rgb8().route(Route::Gpu), &mut [0; RGB])),
            streamed(|| read(Request::rgb8(), Route::Cpu)),
            streamed(|| read(counted, Route::Gpu)),
            streamed(|| range(0)),
            streamed(|| range(1)),
        ];
        let wanted = [RGB, RGB, RGB, RGB, RGB, 4 * 64 * 8, 96, 100, 99];
        assert_eq!(counts, wanted.map(|bytes| if may_be_uncached { bytes } else { 0 }), "{kind:?}");
    }
}
