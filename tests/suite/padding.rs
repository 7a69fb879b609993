//! The zeros around a result's pixels: that they are there, and that little else is written for them.

use wgpu::{DeviceType, Features, Limits, TextureFormat};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

/// The result's size, and the bytes that its read wrote on the device.
fn size_and_written(readback: &Readback, texture: &wgpu::Texture, request: &Request) -> [u64; 2] {
    let before = readback.counters().bytes_written_on_device;
    let size = readback.read(texture, request).unwrap().wait().unwrap().layout().size();
    [size, readback.counters().bytes_written_on_device - before]
}

#[test]
fn the_gpu_route_clears_only_what_its_rows_leave_out() {
    let (texture, _) = noisy(&GPU, 1, [1366, 768]);
    let rgb = Request::new(Format::Rgb, Type::UnsignedByte).route(Route::Gpu);
    // The shader stores 768 rows of 4,100 bytes. The rest is what is cleared.
    for (request, cleared) in [
        (rgb.clone(), 0),
        (rgb.clone().store(PackStore::new().skip_rows(10)), 10 * 4100),
        (rgb.rect(0, 0, 1366, 770), 2 * 4100),
    ] {
        let [_, written] = size_and_written(&as_hardware(&GPU), &texture, &request);
        assert_eq!(written, 768 * 4100 + cleared, "{request:?}");
    }
}

#[test]
fn a_stream_clears_its_padding_once_for_each_buffer() {
    let (readback, (texture, _)) = (as_hardware(&GPU), noisy(&GPU, 1, [60, 50]));
    let strided = Request::rgba8().store(PackStore::new().row_length(64)).route(Route::Copy);
    let [size, first] = size_and_written(&readback, &texture, &strided);
    assert_eq!([first, size_and_written(&readback, &texture, &strided)[1]], [size, 0]);
}

/// All these results share one pooled buffer, and follow one that is full of noise, or that was never looked at.
#[test]
fn no_earlier_result_shows_in_the_padding() {
    for features in [Features::empty(), Features::MAPPABLE_PRIMARY_BUFFERS] {
        let gpu = new_gpu(features, Limits::default());
        let config = Config::new().adapter_kind(DeviceType::IntegratedGpu).band_bytes(3000);
        let readback = Readback::with_config(&gpu.device, &gpu.queue, config);
        let texture = gpu.color_texture(TextureFormat::Rgba8Unorm, [64, 16], READABLE, &[0xa5; 4096]);
        let wide = PackStore::new().row_length(64);
        let requests = [
            Request::rgba8().rect(0, 0, 63, 16),
            Request::rgba8().rect(0, 0, 60, 15).store(wide),
            Request::rgba8().rect(0, 0, 9, 15).store(wide),
            Request::rgba8().rect(-3, -2, 40, 20),
            Request::rgb8().rect(-1, 3, 61, 15),
            Request::rgb8().rect(0, 0, 61, 15).store(PackStore::new().alignment(8).skip_rows(2)),
            Request::rgb8().rect(0, 0, 61, 15).store(PackStore::tight().skip_pixels(1).row_length(62)),
            Request::nv12().rect(0, 0, 63, 15).store(PackStore::new().alignment(8)),
            Request::rgb8().rect(0, 1, 61, 16).channels_first(true).store(PackStore::new()),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let request = random.choice(&requests).unwrap().clone().route(random.choice(ROUTES).unwrap());
            let pending = readback.read(&texture, &request).unwrap();
            if random.u8(..4) == 0 {
                drop(pending);
                gpu.finish().unwrap();
                continue;
            }
            let pixels = pending.wait().unwrap();
            let mut wanted = vec![0; pixels.bytes().len()];
            pixels.copy_into(&mut wanted).unwrap();
            assert!(pixels.bytes() == wanted, "{request:?}, with {features:?}");
        }
    }
}
