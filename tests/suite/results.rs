//! Results that outlive the device, and errors that keep their cause.

use std::error::Error as _;
use std::io;

use wgpu_readback::capture::{Budget, Capture, Y4mWriter};
use wgpu_readback::*;

use crate::support::*;

#[test]
fn into_vec_gives_the_bytes_and_the_memory_back() {
    let (readback, (texture, texels)) = (readback_with(Config::new()), noisy(&GPU, 1, [5, 3]));
    for (route, is_owned) in PACKERS.into_iter().flat_map(|route| [(route, false), (route, true)]) {
        let pixels = readback.read(&texture, &Request::rgb8().route(route)).unwrap().wait().unwrap();
        let bytes = if is_owned { pixels.into_owned() } else { pixels }.into_vec();
        assert_eq!((bytes, readback.counters().bytes_in_use), (without_alpha(&texels), 0));
    }
}

#[test]
fn with_owned_results_the_device_may_be_destroyed_while_they_live() {
    let (gpu, readback) = own_readback(Config::new().owned_results(true));
    let (texture, texels) = noisy(&gpu, 1, [64, 2]);
    let reads = [Route::Copy, Route::Gpu, Route::Cpu]
        .map(|route| readback.read(&texture, &Request::rgba8().route(route)).unwrap().wait().unwrap());
    let mapping = PackBuffer::with_contents(&readback, &texels).unwrap().map().unwrap().wait().unwrap();
    let (mut capture, mut encoder) =
        (Capture::new(&readback, Request::rgba8(), Budget::new()), gpu.encoder());
    capture.record(&mut encoder, &texture, ()).unwrap();
    gpu.submit(encoder);
    let frame = capture.drain().next().unwrap().unwrap();

    assert_eq!(readback.counters().bytes_in_use, 0);
    gpu.device.destroy();
    drop(gpu.finish());
    assert!(
        reads
            .iter()
            .chain([frame.pixels()])
            .all(|pixels| pixels.as_slice::<u32>().is_ok() && pixels.bytes() == texels)
    );
    assert_eq!(*mapping, texels);
}

#[test]
fn an_io_error_is_the_source() {
    struct ClosedPipe;
    impl io::Write for ClosedPipe {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let cause = |result: Result<()>| Some(result.unwrap_err().source()?.downcast_ref::<io::Error>()?.kind());
    let texture = noisy(&GPU, 1, [4, 4]).0;
    let (still, video) = (read(&texture, &Request::rgb8()), read(&texture, &Request::i420()));
    assert_eq!(cause(Y4mWriter::new(ClosedPipe, 60, 1).write(&video)), Some(io::ErrorKind::BrokenPipe));
    assert_eq!(cause(still.write_png(ClosedPipe)), Some(io::ErrorKind::BrokenPipe));
    assert_eq!(
        cause(still.save_png(folder("source").join("missing/frame.png"))),
        Some(io::ErrorKind::NotFound)
    );
    assert_eq!(cause(still.copy_into(&mut [])), None);
}
