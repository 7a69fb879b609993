//! Imaging beyond what the small conformance images reach: seams, limits, formats and costs.

use wgpu::TextureFormat;
use wgpu_readback::*;

use crate::support::*;

fn floats() -> Request {
    Request::new(Format::Rgba, Type::Float).clamp(Clamp::Off)
}

fn weights(seed: u64, count: usize) -> Vec<f32> {
    noise(seed, count)
        .into_iter()
        .map(|byte| (f32::from(byte) - 100.0) / 64.0 / (count as f32).sqrt())
        .collect()
}

#[test]
fn convolution_is_right_across_band_seams() {
    let (texture, _) = noisy(&GPU, 1, [331, 47]);
    let banded = readback_with(Config::new().band_bytes(70_000));
    let filters = [
        Filter::new(BaseFormat::Rgba, 4, 5, &weights(1, 80)),
        Filter::new(BaseFormat::Rgba, 3, 3, &weights(1, 36)),
        Filter::separable(BaseFormat::Rgba, &weights(2, 12), &weights(3, 32)),
    ];
    for filter in filters.map(Result::unwrap) {
        for border in [Border::Reduce, Border::Replicate, Border::Constant([0.1, 0.9, -1.0, 2.0])] {
            let request = floats()
                .rect(-2, 3, 330, 50)
                .imaging(Imaging::new().convolution(filter.clone().border(border)));
            let wanted = read(&texture, &request.clone().route(Route::Cpu));
            for route in PACKERS {
                let mut bytes = vec![0; wanted.bytes().len()];
                banded.read_into(&texture, &request.clone().route(route), &mut bytes).unwrap();
                assert_near(&bytes, &wanted, 1e-5);
                // The same picture, the other way up.
                let top_down = banded
                    .read(&texture, &request.clone().route(route).row_order(RowOrder::TopDown))
                    .unwrap()
                    .wait()
                    .unwrap();
                assert_near(&top_down.rows().rev().collect::<Vec<_>>().concat(), &wanted, 1e-5);
            }
        }
    }
}

#[test]
fn a_small_filter_is_right_on_copied_texels_and_after_other_stages() {
    let filter =
        Filter::new(BaseFormat::Rgba, 3, 3, &weights(1, 36)).unwrap().border(Border::Constant([0.5; 4]));
    let request = floats().imaging(Imaging::new().convolution(filter));
    let srgb = texture(TextureFormat::Rgba8UnormSrgb, [37, 29], &noise(1, 4 * 37 * 29));
    let banded = readback_with(Config::new().band_bytes(5000));
    for request in [
        request.clone().srgb(Srgb::Decode),
        request.clone().transfer(Transfer::new().scale([0.5; 4])),
        request.resize(20, 11),
    ] {
        let on_gpu = banded.read(&srgb, &request.clone().route(Route::Gpu)).unwrap().wait().unwrap();
        assert_near(on_gpu.bytes(), &read(&srgb, &request.route(Route::Cpu)), 1e-5);
    }
}

#[test]
fn the_largest_filter_matches_the_formula() {
    let ((texture, texels), taps) = (noisy(&GPU, 1, [33, 32]), weights(1, 31 * 31));
    let filter = Filter::new(BaseFormat::Intensity, 31, 31, &taps).unwrap();
    let red = |x: usize, up: usize| f32::from(texels[4 * ((31 - up) * 33 + x)]) / 255.0;
    for route in PACKERS {
        let pixels =
            read(&texture, &floats().imaging(Imaging::new().convolution(filter.clone())).route(route));
        assert_eq!((pixels.layout().width(), pixels.layout().height()), (3, 2));
        for (nth, pixel) in pixels.as_slice::<[f32; 4]>().unwrap().iter().enumerate() {
            let wanted: f32 = taps
                .iter()
                .enumerate()
                .map(|(tap, weight)| weight * red(nth % 3 + tap % 31, nth / 3 + tap / 31))
                .sum();
            assert!((pixel[0] - wanted).abs() < 1e-4, "{} for {wanted} on {route}", pixel[0]);
        }
    }
}

#[test]
fn a_filter_larger_than_the_image_leaves_nothing() {
    let imaging = Imaging::new()
        .convolution(Filter::new(BaseFormat::Alpha, 5, 1, &[0.2; 5]).unwrap())
        .minmax(Flow::PassThrough);
    for route in PACKERS {
        let pixels = read(&noisy(&GPU, 1, [3, 3]).0, &floats().imaging(imaging.clone()).route(route));
        assert_eq!((pixels.bytes().len(), pixels.report().minmax().unwrap().min()), (0, [f32::INFINITY; 4]));
    }
}

#[test]
fn statistics_are_right_across_tiles_windows_and_seams() {
    let codes: Vec<u16> = bytemuck::pod_collect_to_vec(&noise(1, 8 * 300 * 140));
    // Multiples of 1/4095, which no rounding can move to another of 4,096 bins.
    let values: Vec<f32> = codes.iter().map(|code| f32::from(code % 5000) / 4095.0).collect();
    let texture = GPU.color_texture(
        TextureFormat::Rgba32Float,
        [300, 140],
        wgpu::TextureUsages::COPY_SRC,
        bytemuck::cast_slice(&values),
    );
    let mut wanted = vec![[0; 4]; 4096];
    codes.iter().enumerate().for_each(|(at, code)| wanted[usize::from(code % 5000).min(4095)][at % 4] += 1);
    let extreme = |pick: fn(f32, f32) -> f32| {
        [0, 1, 2, 3].map(|channel| values[channel..].iter().step_by(4).copied().reduce(pick).unwrap())
    };

    let request = floats().imaging(Imaging::new().histogram(4096, Flow::PassThrough).minmax(Flow::Sink));
    for readback in [&*READBACK, &readback_with(Config::new().band_bytes(100_000))] {
        for route in PACKERS {
            let report = readback.read_into(&texture, &request.clone().route(route), &mut []).unwrap();
            assert!(report.histogram().unwrap().bins() == wanted, "on {route}");
            assert_eq!(
                (report.minmax().unwrap().min(), report.minmax().unwrap().max()),
                (extreme(f32::min), extreme(f32::max))
            );
        }
    }
}

#[test]
fn a_flat_image_fills_one_bin_past_16_bits() {
    let texture = texture(TextureFormat::R8Unorm, [300, 300], &[255u8; 90_000]);
    let pixels = read(&texture, &floats().imaging(Imaging::new().histogram(2, Flow::Sink)).route(Route::Gpu));
    assert_eq!(pixels.report().histogram().unwrap().bins(), [[0, 90_000, 90_000, 0], [90_000, 0, 0, 90_000]]);
    assert_eq!(
        (pixels.bytes().len(), pixels.report().bytes_mapped()),
        (0, 64),
        "only the statistics cross the bus"
    );
}

#[test]
fn minmax_passes_over_nan() {
    let texture = texture(TextureFormat::R32Float, [4, 1], &[f32::NAN, -2.0, f32::INFINITY, -f32::NAN]);
    for route in PACKERS {
        let pixels = read(&texture, &floats().imaging(Imaging::new().minmax(Flow::Sink)).route(route));
        let extremes = pixels.report().minmax().unwrap();
        assert_eq!((extremes.min()[0], extremes.max()[0]), (-2.0, f32::INFINITY));
    }
}

#[test]
fn base_formats_cover_their_channels_and_pass_the_rest() {
    let texture = texture(TextureFormat::Rgba32Float, [2, 1], &[0.0f32, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    let entry = [0.125, 0.25, 0.5, 0.75];
    for (format, count, wanted) in [
        (BaseFormat::Alpha, 1, [1.0, 1.0, 1.0, 0.125]),
        (BaseFormat::Luminance, 1, [0.125, 0.125, 0.125, 1.0]),
        (BaseFormat::LuminanceAlpha, 2, [0.125, 0.125, 0.125, 0.25]),
        (BaseFormat::Intensity, 1, [0.125; 4]),
        (BaseFormat::Rgb, 3, [0.125, 0.25, 0.5, 1.0]),
        (BaseFormat::Rgba, 4, entry),
    ] {
        // The second entry of the table, and the second tap, which is the filter's centre.
        let values = [&[0.0; 4][..count], &entry[..count]].concat();
        let table = Imaging::new().color_table(ColorTable::new(format, &values).unwrap());
        let filter = Imaging::new().convolution(Filter::new(format, 2, 1, &values).unwrap());
        for (imaging, route) in [table, filter].into_iter().zip([Route::Gpu, Route::Cpu]) {
            let pixels = read(&texture, &floats().imaging(imaging).route(route));
            assert_eq!(pixels.as_slice::<[f32; 4]>().unwrap().last(), Some(&wanted), "{format:?}");
        }
    }
}

#[test]
fn every_stage_at_once_fits_the_parameters() {
    let table = || {
        ColorTable::new(
            BaseFormat::Intensity,
            &(0..1024).map(|entry| entry as f32 / 1023.0).collect::<Vec<_>>(),
        )
        .unwrap()
    };
    let imaging = Imaging::new()
        .color_table(table())
        .post_convolution_color_table(table())
        .color_matrix([
            [0.5, 0.1, 0.1, 0.0],
            [0.1, 0.5, 0.1, 0.0],
            [0.1, 0.1, 0.5, 0.0],
            [0.0, 0.0, 0.0, 0.9],
        ])
        .post_color_matrix_bias([0.1; 4])
        .post_color_matrix_color_table(table())
        .histogram(4, Flow::PassThrough);
    let ramp = Table::new(&(0..999).map(|entry| entry as f32 / 998.0).collect::<Vec<_>>()).unwrap();
    let transfer = Channel::ALL
        .into_iter()
        .fold(Transfer::new().scale([0.9; 4]).map_color(true), |transfer, channel| {
            transfer.color_map(channel, ramp.clone())
        });
    let request = Request::top_down(Format::LuminanceAlpha, Type::UnsignedByte)
        .unpremultiply(true)
        .opaque(true)
        .transfer(transfer)
        .imaging(imaging);
    let texture = texture(TextureFormat::Rgba8UnormSrgb, [9, 9], &noise(1, 324));
    assert_near(
        read(&texture, &request.clone().route(Route::Gpu)).bytes(),
        &read(&texture, &request.route(Route::Cpu)),
        1.0,
    );
}

#[test]
fn tables_are_uploaded_once_and_new_values_compile_nothing() {
    let (readback, (texture, _)) = (readback_with(Config::new()), noisy(&GPU, 1, [8, 8]));
    let frame = |scale: f32, entries: usize, taps: u32| {
        let map = Table::new(&vec![0.5; entries]).unwrap();
        let filter = Filter::new(BaseFormat::Rgb, taps, 1, &vec![0.25; 3 * taps as usize]).unwrap();
        let request = Request::rgba8()
            .transfer(Transfer::new().scale([scale; 4]).map_color(true).color_map(Channel::Red, map))
            .imaging(Imaging::new().convolution(filter.border(if taps > 2 {
                Border::Replicate
            } else {
                Border::Reduce
            })));
        let pixels = readback.read(&texture, &request.route(Route::Gpu)).unwrap().wait().unwrap();
        assert_eq!(pixels.bytes()[0], (255.0 * 0.125 * taps as f32).round() as u8);
        readback.counters()
    };
    let first = frame(0.5, MAX_TABLE_SIZE, 2);
    assert_eq!(frame(0.7, MAX_TABLE_SIZE, 2).tables_uploaded, first.tables_uploaded);
    let changed = frame(0.9, MAX_TABLE_SIZE / 2, 5);
    assert_eq!(
        (changed.pipelines_built, changed.tables_uploaded),
        (first.pipelines_built, 2 * first.tables_uploaded)
    );
    // Only llvmpipe has a second shader, for small tables.
    let has_second = acts_as_software() && GPU.adapter.get_info().name.contains("llvmpipe");
    assert_eq!(frame(0.9, 3, 5).pipelines_built, first.pipelines_built + u64::from(has_second));
}

#[test]
fn a_table_that_covers_no_channel_changes_nothing() {
    let (texture, texels) = noisy(&GPU, 1, [8, 8]);
    let imaging = Imaging::new().color_table(ColorTable::from_columns([None, None, None, None]).unwrap());
    for route in ROUTES {
        assert_eq!(read(&texture, &Request::rgba8().imaging(imaging.clone()).route(route)).bytes(), texels);
    }
}

#[test]
fn auto_extracts_texels_for_the_cpu_only_for_heavy_work_on_a_software_adapter() {
    let texels = noise(1, 4 * 8 * 8);
    let source = GPU.color_texture(
        wgpu::TextureFormat::Rgba8Unorm,
        [8, 8],
        wgpu::TextureUsages::TEXTURE_BINDING,
        &texels,
    );
    assert_eq!(read(&source, &Request::rgb8()).report().route(), Route::Gpu);
    let heavy = read(&source, &Request::rgba8().imaging(Imaging::new().minmax(Flow::PassThrough)));
    let faster = if acts_as_software() { Route::Cpu } else { Route::Gpu };
    assert_eq!((heavy.report().route(), heavy.bytes()), (faster, &texels[..]));
}

#[test]
fn a_stage_that_is_off_costs_nothing() {
    let off = Imaging::new().post_convolution_scale([3.0; 4]).color_matrix([
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ]);
    let unused_map = Transfer::new().scale([1.0; 4]).color_map(Channel::Red, Table::new(&[0.5]).unwrap());
    assert_eq!(
        read(&noisy(&GPU, 1, [64, 2]).0, &Request::rgba8().imaging(off).transfer(unused_map))
            .report()
            .route(),
        Route::Copy
    );
}

#[test]
fn limits_and_values_that_are_not_finite_are_errors() {
    use ErrorKind::InvalidValue;
    assert_fails(Table::new(&vec![0.0; MAX_TABLE_SIZE + 1]), InvalidValue, "1 to 65536");
    assert_fails(Table::new(&[]), InvalidValue, "1 to 65536");
    assert_fails(Table::new(&[0.0, f32::NAN]), InvalidValue, "index 1");
    assert_fails(IndexTable::new(&[0; 3]), InvalidValue, "power of two");
    assert_fails(ColorTable::new(BaseFormat::Rgb, &[0.0; 9]), InvalidValue, "power of two");
    assert_fails(ColorTable::new(BaseFormat::Rgb, &[0.0; 4]), InvalidValue, "3 values an entry");
    assert_fails(Filter::new(BaseFormat::Alpha, 32, 1, &[0.0; 32]), InvalidValue, "1 to 31");
    assert_fails(Filter::new(BaseFormat::Alpha, 2, 2, &[0.0; 3]), InvalidValue, "give it 4");
    assert_fails(Filter::separable(BaseFormat::Alpha, &[f32::INFINITY], &[1.0]), InvalidValue, "finite");
    let border =
        Filter::new(BaseFormat::Alpha, 1, 1, &[1.0]).unwrap().border(Border::Constant([f32::NAN; 4]));
    for (request, remedy) in [
        (floats().imaging(Imaging::new().histogram(8192, Flow::Sink)), "at most 4096"),
        (floats().imaging(Imaging::new().histogram(0, Flow::Sink)), "power of two"),
        (floats().imaging(Imaging::new().color_matrix([[f32::NAN; 4]; 4])), "finite"),
        (floats().imaging(Imaging::new().post_color_matrix_bias([f32::NAN; 4])), "finite"),
        (floats().imaging(Imaging::new().convolution(border)), "finite"),
        (floats().transfer(Transfer::new().depth_scale(f32::INFINITY)), "finite"),
        (
            floats()
                .transfer(Transfer::new().index_to_color_map(Channel::Red, Table::new(&[0.0; 3]).unwrap())),
            "power of two",
        ),
    ] {
        assert_fails(READBACK.read(&noisy(&GPU, 1, [1, 1]).0, &request), InvalidValue, remedy);
    }
}

/// llvmpipe ends an invocation's loops after 65,535 rounds in all, with no error.
#[test]
fn long_loops_are_not_cut_short_by_statistics_or_video() {
    let white = texture(TextureFormat::R8Unorm, [128, 128], &[255u8; 128 * 128]);
    let mean =
        Filter::new(BaseFormat::Intensity, 31, 31, &[1.0 / 961.0; 961]).unwrap().border(Border::Replicate);
    let request = floats().imaging(Imaging::new().convolution(mean).histogram(2, Flow::Sink));
    let pixels = read(&white, &request.route(Route::Gpu));
    assert_eq!(pixels.report().histogram().unwrap().bins()[1], [128 * 128, 0, 0, 128 * 128]);

    // The widest resize that is done in the statistics' own shader.
    let wide = texture(TextureFormat::R8Unorm, [895, 895], &vec![255u8; 895 * 895]);
    let request = floats().resize(128, 128).imaging(Imaging::new().histogram(2, Flow::Sink));
    let pixels = read(&wide, &request.route(Route::Gpu));
    assert_eq!(pixels.report().histogram().unwrap().bins()[1], [128 * 128, 0, 0, 128 * 128]);

    let column = texture(TextureFormat::Rgba8Unorm, [1, 8192], &[[255u8; 4]; 8192]);
    assert_eq!(read(&column, &Request::i420().downscale(1, 1).route(Route::Gpu)).bytes(), [235, 128, 128]);
}
