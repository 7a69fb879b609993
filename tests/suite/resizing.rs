//! `resize` and `fit`, against a plain mean of areas.

use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, cleared_color, descriptor, target_view};
use wgpu_readback::*;

use crate::support::*;

/// The RGBA of a picture of size `to`, centred in `outer`.
fn expected(texels: &[impl Copy + Into<f64>], from: [u32; 2], to: [u32; 2], outer: [u32; 2]) -> Vec<f64> {
    let shares = |axis: usize, output: u32| {
        let scale = f64::from(from[axis]) / f64::from(to[axis]);
        let (start, end) = (f64::from(output) * scale, f64::from(output + 1) * scale);
        (start as u32..(end.ceil() as u32).min(from[axis]))
            .map(move |input| (input, (end.min(f64::from(input + 1)) - start.max(input.into())) / scale))
    };
    let value = |at: u32| {
        let [x, y] = [(at / 4 % outer[0], 0), (at / 4 / outer[0], 1)]
            .map(|(place, axis)| place.wrapping_sub((outer[axis] - to[axis]) / 2));
        if x >= to[0] || y >= to[1] {
            return if at % 4 == 3 { 255.0 } else { 0.0 };
        }
        let row = |y: u32| {
            shares(0, x)
                .map(|(x, share)| share * texels[(4 * (y * from[0] + x) + at % 4) as usize].into())
                .sum::<f64>()
        };
        shares(1, y).map(|(y, share)| share * row(y)).sum()
    };
    (0..4 * outer[0] * outer[1]).map(value).collect()
}

#[test]
fn every_pixel_is_the_mean_of_its_area_in_any_order_and_in_bands() {
    let (gpu, whole) = own_readback(Config::new());
    let banded = readback_on(&gpu, Config::new().band_bytes(3000));
    let mut random = fastrand::Rng::with_seed(5);
    let mut sizes = vec![
        ([700, 12], [350, 6]),
        ([420, 15], [140, 5]),
        ([420, 18], [350, 12]),
        ([400, 300], [3, 2]),
        ([2, 3000], [2, 1]),
        ([9, 7], [9, 12]),
        ([1, 1], [5, 4]),
    ];
    sizes.extend(
        (0..40)
            .map(|_| [(); 2].map(|()| [random.u32(1..50), random.u32(1..50)]).into())
            .collect::<Vec<([u32; 2], [u32; 2])>>(),
    );
    for (nth, (from, outer @ [width, height])) in sizes.into_iter().enumerate() {
        let texels = noise(nth as u64, 4 * (from[0] * from[1]) as usize);
        let usage = [READABLE, TextureUsages::COPY_SRC][nth % 2];
        let texture = gpu.color_texture(TextureFormat::Rgba8Unorm, from, usage, &texels);
        let scale = (f64::from(width) / f64::from(from[0])).min(f64::from(height) / f64::from(from[1]));
        let fitted = from.map(|side| ((f64::from(side) * scale + 0.5 + 1e-9) as u32).max(1));
        for (request, to) in
            [(Request::rgba8().resize(width, height), outer), (Request::rgba8().fit(width, height), fitted)]
        {
            let wanted = expected(&texels, from, to, outer);
            for (route, (readback, order)) in PACKERS.into_iter().flat_map(|route| {
                [(&whole, RowOrder::TopDown), (&banded, RowOrder::BottomUp)].map(|way| (route, way))
            }) {
                let mut bytes = vec![0; wanted.len()];
                readback
                    .read_into(&texture, &request.clone().route(route).row_order(order), &mut bytes)
                    .unwrap();
                if order == RowOrder::BottomUp {
                    bytes = bytes.rchunks(4 * width as usize).flatten().copied().collect();
                }
                let is_near =
                    bytes.iter().zip(&wanted).all(|(got, wanted)| (f64::from(*got) - wanted).abs() < 0.51);
                assert!(is_near, "{from:?} to {to:?} in {outer:?}, {order:?} on {route}");
            }
        }
    }
}

#[test]
fn srgb_is_averaged_as_light_to_within_a_code() {
    for (from, to) in [([64, 8], [32, 4]), ([66, 9], [44, 6]), ([70, 9], [31, 4]), ([3, 2], [40, 5])] {
        let texels = noise(1, 4 * (from[0] * from[1]) as usize);
        let light = (0..).zip(&texels).map(|(at, code)| match (at % 4, f64::from(*code) / 255.0) {
            (3, alpha) => alpha,
            (_, signal) => srgb_to_linear(signal),
        });
        let means = (0..).zip(expected(&Vec::from_iter(light), from, to, to));
        let wanted =
            Vec::from_iter(means.map(|(at, c)| 255.0 * if at % 4 == 3 { c } else { linear_to_srgb(c) }));
        let texture = texture(TextureFormat::Bgra8UnormSrgb, from, &texels);
        for (route, tolerance) in [(Route::Cpu, 0.51), (Route::Gpu, 1.0)] {
            let request =
                Request::top_down(Format::Bgra, Type::UnsignedByte).resize(to[0], to[1]).route(route);
            let pixels = READBACK.read(&texture, &request).unwrap().wait().unwrap();
            let errors =
                pixels.bytes().iter().zip(&wanted).map(|(got, wanted)| (f64::from(*got) - wanted).abs());
            let worst = errors.fold(0.0, f64::max);
            assert!(worst < tolerance, "{from:?} to {to:?} is off by {worst} on {route}");
        }
    }
}

#[test]
fn an_infinite_texel_reaches_only_the_pixels_that_cover_it() {
    let texels = [1.0, 1.0, 1.0, f32::INFINITY, 1.0, 1.0];
    for (width, covering) in [(4, 2..3), (5, 2..4), (9, 4..6), (2, 1..2)] {
        for route in PACKERS {
            let request = Request::top_down(Format::Red, Type::Float).resize(width, 2).route(route);
            let texture = texture(TextureFormat::R32Float, [6, 1], &texels);
            let pixels = READBACK.read(&texture, &request).unwrap().wait().unwrap();
            for (x, value) in (0..width).cycle().zip(pixels.as_slice::<f32>().unwrap()) {
                assert_eq!(value.is_finite(), !covering.contains(&x), "{x} of {width} on {route}");
            }
        }
    }
}

#[test]
fn nearest_takes_the_texel_under_each_centre_in_any_order_and_in_bands() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(3000));
    let mut random = fastrand::Rng::with_seed(6);
    let mut sizes = vec![([8, 8], [4, 4]), ([6, 6], [2, 2]), ([3, 700], [9, 2])];
    sizes.extend(
        (0..20)
            .map(|_| <([u32; 2], [u32; 2])>::from([(); 2].map(|()| [random.u32(1..40), random.u32(1..40)]))),
    );
    for (nth, (from, to @ [width, height])) in sizes.into_iter().enumerate() {
        let texels = noise(nth as u64, 4 * (from[0] * from[1]) as usize);
        let format = [TextureFormat::Rgba8Unorm, TextureFormat::Rgba8UnormSrgb][nth % 2];
        let texture = gpu.color_texture(format, from, READABLE, &texels);
        let nearest = |axis: usize, place: u32| (2 * place + 1) * from[axis] / (2 * to[axis]);
        let texel = |x, y| &texels[4 * (nearest(1, y) * from[0] + nearest(0, x)) as usize..][..4];
        for (route, order) in
            PACKERS.into_iter().flat_map(|route| [(route, RowOrder::TopDown), (route, RowOrder::BottomUp)])
        {
            let rows = (0..height).map(|y| if order == RowOrder::TopDown { y } else { height - 1 - y });
            let wanted: Vec<u8> =
                rows.flat_map(|y| (0..width).flat_map(move |x| texel(x, y))).copied().collect();
            let request =
                Request::rgba8().resize(width, height).resampling(Resampling::Nearest).row_order(order);
            let mut bytes = vec![0; wanted.len()];
            readback.read_into(&texture, &request.route(route), &mut bytes).unwrap();
            assert!(bytes == wanted, "{from:?} to {to:?}, {order:?} on {route}");
        }
    }
}

#[test]
fn nearest_serves_ids_depth_stencil_distances_and_positions_and_its_bars_are_background() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(1000));
    let (from, mut random) = ([23, 31], fastrand::Rng::with_seed(7));
    let depths = Vec::from_iter((0..23 * 31).map(|_| random.f32()));
    let both =
        gpu.depth_stencil_texture(TextureFormat::Depth32FloatStencil8, from, READABLE, &depths, &[3, 5, 9]);
    let ids = gpu.color_texture(TextureFormat::R32Sint, from, READABLE, &noise(1, 4 * 23 * 31));
    let lens = glam::camera::rh::proj::directx::perspective(1.0, 1.0, 1.0, 9.0).to_cols_array_2d();
    let floats = |floats: &[f32]| bytemuck::cast_slice::<_, u8>(floats).to_vec();
    let kinds = [
        (&ids, Request::top_down(Format::RedInteger, Type::Int), vec![0; 4]),
        (&both, Request::depth(), floats(&[1.0])),
        (&both, Request::stencil(), vec![0]),
        (&both, Request::top_down(Format::DepthStencil, Type::UnsignedInt248), vec![0, 255, 255, 255]),
        (&both, Request::depth().view_depth(lens).along_ray(true).background_distance(-1.0), floats(&[-1.0])),
        (&both, Request::positions(lens), floats(&[f32::NAN; 3])),
    ];
    for ((source, request, bar), route) in kinds.iter().flat_map(|kind| PACKERS.map(|route| (kind, route))) {
        let request = request.clone().route(route);
        let whole = readback.read(*source, &request).unwrap().wait().unwrap();
        for (outer @ [width, height], to, order) in
            [([14, 9], [7, 9], RowOrder::TopDown), ([30, 45], [30, 40], RowOrder::BottomUp)]
        {
            let nearest = |axis: usize, place: u32| {
                let within =
                    place.checked_sub((outer[axis] - to[axis]) / 2).filter(|place| *place < to[axis])?;
                Some(((2 * within + 1) * from[axis] / (2 * to[axis])) as usize)
            };
            let pixel = |x, y| match nearest(0, x).zip(nearest(1, y)) {
                Some((x, y)) => &whole.bytes()[bar.len() * (23 * y + x)..][..bar.len()],
                None => bar,
            };
            let rows = (0..height).map(|y| if order == RowOrder::TopDown { y } else { height - 1 - y });
            let wanted =
                Vec::from_iter(rows.flat_map(|y| (0..width).flat_map(move |x| pixel(x, y))).copied());
            let fitted = request.clone().fit(width, height).resampling(Resampling::Nearest).row_order(order);
            let mut bytes = vec![0; wanted.len()];
            readback.read_into(*source, &fitted, &mut bytes).unwrap();
            // Two shaders need not round a length alike.
            let slack = if whole.layout().ty() == Type::Float { 1e-6 } else { 0.0 };
            assert_near(&bytes, &Pixels::from_bytes(wanted, fitted.layout(23, 31).unwrap()).unwrap(), slack);
        }
    }
}

#[test]
fn no_full_size_image_of_floats_is_stored() {
    let (gpu, _) = own_readback(Config::new());
    let texture = gpu.device.create_texture(&descriptor(TextureFormat::Rgba8Unorm, [1024, 512], READABLE));
    for [width, height] in [[512, 256], [1000, 500], [1024, 2], [100, 50], [2, 2]] {
        let readback = readback_on(&gpu, Config::new());
        readback.prepare(&texture, &Request::nv12().resize(width, height).route(Route::Gpu)).unwrap();
        let held = readback.counters().bytes_pooled;
        assert!(held < 1024 * 512 * 16 / 4, "{held} bytes for {width}×{height}");
    }
}

/// A target that is cleared to one colour, whose codes are the result.
fn flat(
    gpu: &Gpu,
    format: TextureFormat,
    size: [u32; 2],
    samples: u32,
    usage: TextureUsages,
) -> (wgpu::Texture, [u8; 4]) {
    let descriptor = descriptor(format, size, usage | TextureUsages::RENDER_ATTACHMENT);
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor { sample_count: samples, ..descriptor });
    let codes = [255, 200, 31, 255];
    let is_linear = format != TextureFormat::Rgba8Unorm;
    let [r, g, b, a] =
        codes.map(|code| f64::from(code) / 255.0).map(|c| if is_linear { srgb_to_linear(c) } else { c });
    let (view, mut encoder) = (target_view(&texture, 0, 0), gpu.encoder());
    let color_attachments = &[cleared_color(&view, wgpu::Color { r, g, b, a })];
    drop(encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() }));
    gpu.submit(encoder);
    (texture, codes)
}

/// llvmpipe cuts a long loop short with no error, and a long sum of floats drifts.
#[test]
fn a_flat_picture_stays_flat_at_any_shape_and_ratio() {
    let (gpu, mut random) = (own_gpu(), fastrand::Rng::with_seed(19));
    let kinds = [wgpu::DeviceType::DiscreteGpu, wgpu::DeviceType::Cpu];
    let readbacks =
        kinds.map(|kind| Readback::with_config(&gpu.device, &gpu.queue, Config::new().adapter_kind(kind)));
    let mut shapes = vec![
        ([4, 8192], [1, 1], 4),
        ([8192, 4], [1, 1], 4),
        ([384, 2160], [100, 1], 4),
        ([64, 32], [32, 16], 4),
    ];
    for _ in 0..if is_thorough() { 120 } else { 20 } {
        let mut side = || [1, 2, 3, 33, 129, 1025, 4099, 8192][random.usize(..8)];
        let within = |[width, height]: [u32; 2], pixels: u32| [width, height.min(pixels / width)];
        let (from, to) = (within([side(), side()], 1 << 17), within([side(), side()], 1 << 14));
        let [from, to] = [from, to].map(|[a, b]| if random.bool() { [a, b] } else { [b, a] });
        shapes.push((from, to, [1, 4][random.usize(..2)]));
    }
    for (nth, (from, [width, height], samples)) in shapes.into_iter().enumerate() {
        let format = [TextureFormat::Rgba8Unorm, TextureFormat::Rgba8UnormSrgb][nth % 2];
        let samples = if is_gl() { 1 } else { samples };
        let (texture, codes) = flat(&gpu, format, from, samples, READABLE);
        let counted = Imaging::new().histogram(2, Flow::PassThrough);
        let requests = [
            (Request::screenshot(), &codes[..]),
            (Request::rgb8().samples(Samples::Average).imaging(counted), &codes[..3]),
            (Request::rgb8().samples(Samples::Average), &codes[..3]),
        ];
        let (request, pixel) = &requests[if nth < 4 { 0 } else { nth % 3 }];
        for route in PACKERS {
            let request = request.clone().resize(width, height).route(route);
            let pixels = readbacks[nth / 6 % 2].read(&texture, &request).unwrap().wait().unwrap();
            let is_flat = pixels.bytes() == pixel.repeat((width * height) as usize);
            let is_counted =
                pixels.report().histogram().is_none_or(|found| found.bins()[1][0] == width * height);
            assert!(is_flat && is_counted, "{samples} samples of {from:?} to {width}×{height} on {route}");
        }
    }
}

#[test]
fn the_bars_of_a_fit_take_no_room_for_texels() {
    let limits = wgpu::Limits {
        max_buffer_size: 1 << 18,
        max_storage_buffer_binding_size: 1 << 18,
        ..Default::default()
    };
    let gpu = new_gpu(wgpu::Features::empty(), limits);
    // Twice the largest buffer, and all of it within 4 of 2,048 rows.
    let (texture, codes) = flat(&gpu, TextureFormat::Rgba8Unorm, [512, 256], 1, TextureUsages::COPY_SRC);
    let wanted =
        [[0, 0, 0, 255].repeat(8 * 1022), codes.repeat(8 * 4), [0, 0, 0, 255].repeat(8 * 1022)].concat();
    for route in PACKERS {
        let (readback, request) =
            (readback_on(&gpu, Config::new()), Request::rgba8().fit(8, 2048).route(route));
        assert!(readback.read(&texture, &request).unwrap().wait().unwrap().bytes() == wanted, "{route}");
        let mut bytes = vec![0; wanted.len()];
        readback.read_into(&texture, &request, &mut bytes).unwrap();
        assert!(bytes == wanted, "{route}");
        let counters = readback.counters();
        assert!(counters.bytes_read_on_device < 2 * 3 * 4 * 512 * 256, "{route}: {counters:?}");
    }
}

#[test]
fn a_size_that_cannot_be_is_named() {
    let texture = noisy(&GPU, 1, [4, 4]).0;
    for (request, kind, remedy) in [
        (Request::rgb8().fit(0, 4), ErrorKind::InvalidValue, "1×1 or more"),
        (Request::rgb8().resize(u32::MAX, 4), ErrorKind::InvalidValue, "at most 32768"),
        (Request::rgb8().downscale(5, 4), ErrorKind::InvalidOperation, "Request::resize"),
        (Request::rgb8().rect(0, 0, 0, 0).fit(4, 4), ErrorKind::InvalidOperation, "at least one pixel"),
        (Request::rgb8().rect(2, 2, 4, 4).resize(4, 4), ErrorKind::InvalidOperation, "inside"),
        (Request::rgb8().resize(32_768, 32_768), ErrorKind::TooLarge, "at most 2147483648"),
    ] {
        assert_fails(READBACK.read(&texture, &request), kind, remedy);
    }
}
