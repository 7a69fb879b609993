//! Once a read is recorded, the library holds nothing of the host's.

use wgpu::TextureFormat::R32Uint;
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::pick::{Cursor, Hover, Marquee, Picker, Query, Targets};
use wgpu_readback::*;

use crate::support::*;

const LABEL: &str = "the host's texture";

/// Whether the device has memory for the texture. The GL backend does not tell.
fn is_allocated(gpu: &Gpu) -> Option<bool> {
    Some(
        gpu.device.generate_allocator_report()?.allocations.iter().any(|allocation| allocation.name == LABEL),
    )
}

#[test]
fn nothing_that_is_not_yet_taken_keeps_a_texture_alive() {
    let (gpu, readback) = own_readback(Config::new());
    let buffer = PackBuffer::new(&readback, 1 << 16).unwrap();
    let [corner, middle] = [0.0, 30.0].map(|at| Cursor::physical(at, at));
    for route in ROUTES {
        let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: Some(LABEL),
            ..descriptor(R32Uint, [64, 64], READABLE)
        });
        let (request, targets) = (
            Request::top_down(Format::RedInteger, Type::UnsignedInt).route(route),
            Targets::new().ids(&texture),
        );
        let (picker, mut hover) = (Picker::new(&readback).with_route(route), Hover::new(&readback));
        let mut capture = Capture::new(&readback, request.clone(), Budget::new());

        let mut encoder = gpu.encoder();
        readback.prepare(&texture, &request).unwrap();
        let read = readback.record(&mut encoder, &texture, &request).unwrap();
        let in_buffer = (route != Route::Cpu)
            .then(|| readback.record_into(&mut encoder, &texture, &request, &buffer, 0).unwrap());
        let pick = picker.pick(&mut encoder, &targets, &Query::at(middle).radius(2.0)).unwrap();
        let marquee = picker.marquee(&mut encoder, &targets, &Marquee::new(corner, middle)).unwrap();
        hover.record(&mut encoder, &targets, &Query::at(middle)).unwrap();
        capture.record(&mut encoder, &texture, ()).unwrap();
        gpu.submit(encoder);
        let taken = readback.read(&texture, &request).unwrap().wait().unwrap();

        assert_eq!(is_allocated(&gpu), (!is_gl()).then_some(true));
        drop((texture, targets));
        gpu.finish().unwrap();
        assert_eq!(is_allocated(&gpu), (!is_gl()).then_some(false), "on {route}");

        let frame = capture.drain().next().unwrap().unwrap();
        for pixels in [&read.wait().unwrap(), &taken, frame.pixels()] {
            assert_eq!(pixels.bytes(), [0; 64 * 64 * 4]);
        }
        assert!(in_buffer.is_none_or(|read| read.wait().is_ok()) && hover.answer().unwrap().is_some());
        assert!(pick.wait().unwrap().hit().is_none() && marquee.wait().unwrap().is_empty());
    }
}
