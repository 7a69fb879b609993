//! The device memory that reads move, as the counters show it.

use wgpu::TextureFormat;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Targets};
use wgpu_readback::*;

use crate::support::*;

const SIZE: [u32; 2] = [63, 40];
const SOURCE_BYTES: u64 = 4 * 63 * 40;

fn moved(readback: &Readback) -> [u64; 2] {
    let counters = readback.counters();
    [counters.bytes_read_on_device, counters.bytes_written_on_device]
}

fn traffic_of(format: TextureFormat, request: Request) -> ([u64; 2], u64) {
    let (readback, source) =
        (readback_with(Config::new()), texture(format, SIZE, &noise(1, SOURCE_BYTES as usize)));
    let pixels = readback.read(&source, &request).unwrap().wait().unwrap();
    (moved(&readback), pixels.layout().size())
}

#[test]
fn the_gpu_route_reads_its_source_once_and_stores_only_its_result() {
    let blur = Filter::new(BaseFormat::Intensity, 3, 3, &[0.1; 9]).unwrap();
    for request in [
        Request::rgb8(),
        Request::top_down(Format::Red, Type::UnsignedShort),
        Request::nv12(),
        Request::i420(),
        Request::rgb8().store(PackStore::new().alignment(8)),
        Request::rgb8().store(PackStore::tight().row_length(70)),
        Request::nv12().resize(32, 20),
        Request::nv12().resize(12, 6),
        Request::rgba8().imaging(Imaging::new().convolution(blur)),
    ] {
        let (moved, result) = traffic_of(TextureFormat::Rgba8Unorm, request.clone().route(Route::Gpu));
        // The last word may be cleared first, and the last row's padding is written too.
        let extra = [moved[0] - SOURCE_BYTES - result, moved[1] - result];
        assert!(extra.iter().all(|bytes| *bytes <= 32), "{extra:?} for {request:?}");
    }
}

#[test]
fn an_srgb_texture_is_copied_first_only_for_a_read_that_is_exact() {
    for (request, is_copied) in [
        (Request::nv12(), true),
        (Request::rgba8().srgb(Srgb::Decode), true),
        (Request::rgba8().resize(12, 6).resampling(Resampling::Nearest), true),
        (Request::nv12().resize(32, 20), false),
        (Request::tensor(12, 6), false),
        (Request::rgba8().output_space(ColorSpace::DisplayP3), false),
    ] {
        let ([_, written], result) =
            traffic_of(TextureFormat::Rgba8UnormSrgb, request.clone().route(Route::Gpu));
        assert_eq!(written - result > SOURCE_BYTES / 2, is_copied, "{request:?}");
    }
}

#[test]
fn statistics_are_gathered_while_the_pixels_are_packed() {
    let counted = Request::rgba8().imaging(Imaging::new().histogram(4, Flow::PassThrough)).route(Route::Gpu);
    let readback = as_hardware(&GPU);
    let result = readback.read(&noisy(&GPU, 1, SIZE).0, &counted).unwrap().wait().unwrap().layout().size();
    let [read, _] = moved(&readback);
    // The totals are eight extremes and four counts a bin.
    assert_eq!(read, SOURCE_BYTES + result + 4 * (8 + 4 * 4));
}

#[test]
fn a_copy_counts_unless_it_goes_over_the_bus() {
    assert_eq!(traffic_of(TextureFormat::Rgba8Unorm, Request::rgb8().route(Route::Cpu)).0, [SOURCE_BYTES, 0]);
    let (moved, result) = traffic_of(TextureFormat::Rgba8UnormSrgb, Request::rgb8().route(Route::Gpu));
    assert_eq!(moved, [2 * SOURCE_BYTES + result, SOURCE_BYTES + result]);
}

#[test]
fn counting_ids_stores_none_of_them() {
    let (readback, ids) =
        (readback_with(Config::new()), texture(TextureFormat::R32Uint, SIZE, &[7u32; 63 * 40]));
    let all = Marquee::new(Cursor::physical(0.0, 0.0), Cursor::physical(99.0, 99.0)).max_ids(1);
    let picker = Picker::new(&readback).with_route(Route::Gpu);
    assert_eq!(crate::pick::count(&GPU, &picker, &Targets::new().ids(&ids), all).unwrap()[0].1, 63 * 40);
    let [read, written] = moved(&readback);
    assert!((SOURCE_BYTES..SOURCE_BYTES + 100).contains(&read) && written < 100, "{read}, {written}");
}
