//! The finite range of each channel, and its NaNs and infinities.

use wgpu::TextureFormat::*;
use wgpu::TextureUsages;
use wgpu_readback::harness::multisampled;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::properties::one_of;
use crate::sources::layered;
use crate::support::*;

#[track_caller]
fn summary_of(source: &wgpu::Texture, request: &Request) -> Summary {
    let [on_gpu, on_cpu] =
        PACKERS.map(|route| read(source, &request.clone().route(route)).report().summary().cloned());
    assert_eq!(on_gpu, on_cpu);
    on_gpu.unwrap()
}

fn numbers(summary: &Summary) -> Vec<(f32, f32, u64, u64)> {
    summary.channels().iter().map(|it| (it.min, it.max, it.nans, it.infinities)).collect()
}

#[test]
fn any_rectangle_of_any_layers_has_the_summary_of_a_plain_loop() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(20_000));
    let stack = layered(
        &gpu,
        Rg32Float,
        wgpu::TextureDimension::D2,
        [330, 20, 3],
        READABLE | TextureUsages::COPY_DST,
        false,
    );
    for seed in 0..24 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut values = Vec::from_iter((0..2 * 330 * 20 * 3).map(|_| (random.f32() - 0.9) * 1e6));
        for _ in 0..[0, 3, 30, 30_000][seed as usize % 4] {
            values[random.usize(..2 * 330 * 20 * 3)] =
                one_of(random, &[f32::NAN, -f32::NAN, f32::INFINITY, -f32::INFINITY]);
        }
        for (layer, values) in (0..).zip(values.chunks(2 * 330 * 20)) {
            gpu.write_color(&stack, 0, layer, bytemuck::cast_slice(values));
        }
        let [x, y, width, height] =
            [random.i32(-2..4), random.i32(-2..9), random.i32(0..340), random.i32(0..22)];
        let (layers, origin) = (random.u32(..3)..3, one_of(random, &[Origin::UpperLeft, Origin::LowerLeft]));

        let (mut wanted, mut first) = ([(f32::INFINITY, f32::NEG_INFINITY, 0, 0); 2], None);
        for (layer, row) in
            layers.clone().flat_map(|layer| (y.max(0)..(y + height).min(20)).map(move |row| (layer, row)))
        {
            for (column, channel) in
                (x.max(0)..(x + width).min(330)).flat_map(|column| [(column, 0), (column, 1)])
            {
                let from_top = if origin == Origin::UpperLeft { row } else { 19 - row };
                let value = values[2 * ((20 * layer as i32 + from_top) * 330 + column) as usize + channel];
                let (min, max, nans, infinities) = &mut wanted[channel];
                match value.is_finite() {
                    true => (*min, *max) = (min.min(value), max.max(value)),
                    false => first = first.or(Some([column as u32, row as u32, layer])),
                }
                (*nans, *infinities) =
                    (*nans + u64::from(value.is_nan()), *infinities + u64::from(value.is_infinite()));
            }
        }
        for route in PACKERS {
            let request = Request::summary().rect(x, y, width, height).origin(origin).route(route);
            let source = Attachment::new(&stack).layers(layers.clone());
            let pooled = readback.read(&source, &request).unwrap().wait().unwrap();
            for report in [pooled.report(), &readback.read_into(&source, &request, &mut []).unwrap()] {
                let found = report.summary().unwrap();
                assert_eq!(
                    (numbers(found), found.first_non_finite()),
                    (wanted.to_vec(), first),
                    "seed {seed} on {route}"
                );
            }
        }
    }
}

#[test]
fn only_its_numbers_are_mapped_on_any_adapter() {
    let readback = Readback::new(&GPU.device, &GPU.queue);
    let result = readback.read(&noisy(&GPU, 1, [200, 100]).0, &Request::summary()).unwrap().wait().unwrap();
    assert_eq!(
        (result.report().route(), result.report().bytes_mapped(), result.bytes()),
        (Route::Gpu, 80, &[][..])
    );
    assert_eq!(numbers(result.report().summary().unwrap()), [(0.0, 1.0, 0, 0); 4]);
}

#[test]
fn it_serves_depth_halves_and_every_sample_and_reads_as_a_line() {
    let request = Request::summary();
    let depth = GPU.depth_stencil_texture(Depth32FloatStencil8, [2, 1], READABLE, &[0.25, 1.0], &[]);
    assert_eq!(summary_of(&depth, &request).to_string(), "values from 0.25 to 1.0");
    let halves = [-2.0, f32::NAN, f32::INFINITY, f32::NAN].map(half::f16::from_f32);
    assert_eq!(
        summary_of(&texture(Rg16Float, [1, 2], &halves), &request).to_string(),
        "R from -2.0 to -2.0, 1 infinite; G never finite, 2 NaN; the first that is not finite is at (0, 0) in layer 0"
    );
    if !is_gl() {
        let [.., depth] = multisampled::draw(&GPU, Rgba8UnormSrgb, Depth32Float);
        assert_eq!(numbers(&summary_of(&depth, &request)), [(0.2, 0.8, 0, 0)]);
        assert_eq!(numbers(&summary_of(&depth, &request.samples(Samples::One(3)))), [(0.6, 0.6, 0, 0)]);
    }
}

#[test]
fn what_has_no_summary_is_named() {
    let (ids, color) = (texture(R8Uint, [1, 1], &[1u8]), noisy(&GPU, 1, [2, 2]).0);
    assert_fails(READBACK.read(&ids, &Request::summary()), ErrorKind::InvalidOperation, "Request::inspect");
    assert_fails(
        READBACK.read(&color, &Request::summary().fit(1, 1)),
        ErrorKind::InvalidOperation,
        "no options but",
    );
}
