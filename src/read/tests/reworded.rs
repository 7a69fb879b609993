//! A release of wgpu that rewords an error costs only the check that looked for that wording.

use wgpu::TextureFormat::Rgba8Unorm;

use crate::device::wording::{Phrase, REWORDED};
use crate::harness::gpu::Gpu;
use crate::harness::textures::READABLE;
use crate::{ErrorKind, PackBuffer, Readback, Request, Route};

#[test]
fn reads_go_on_and_a_lost_device_is_still_noticed() {
    use Phrase::*;
    let (gpu, all) = (Gpu::open().unwrap(), [MappedInOtherMode, NotMapped, Destroyed, Invalid, PollFailed]);
    let texture = gpu.color_texture(Rgba8Unorm, [1, 1], READABLE, &[1, 2, 3, 4]);
    for reworded in all.chunks(1).chain([&all[..]]) {
        REWORDED.set(reworded.to_vec());
        let readback = Readback::new(&gpu.device, &gpu.queue);
        for route in [Route::Gpu, Route::Cpu] {
            let request = Request::rgb8().route(route);
            assert_eq!(
                readback.read(&texture, &request).unwrap().wait().unwrap().bytes(),
                [1, 2, 3],
                "{reworded:?}"
            );
            let buffer = PackBuffer::new(&readback, 4).unwrap();
            readback.read_into_buffer(&texture, &request, &buffer, 1).unwrap();
            assert_eq!(*readback.read_buffer(buffer.buffer(), ..).unwrap().wait().unwrap(), [0, 1, 2, 3]);
        }
    }
    gpu.device.destroy();
    let refusal = Readback::new(&gpu.device, &gpu.queue).read(&texture, &Request::rgb8()).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::DeviceLost);
}
