//! The conformance cases, on every route and through the GL front.

use std::sync::LazyLock;

use wgpu_readback::harness::conformance::case::{self, Case, Hex, Outcome};
use wgpu_readback::harness::conformance::{BUILT_IN, reader, run};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Config, Readback, Route, gl};

use crate::support::*;

const FAMILIES: [&str; 10] = [
    "color",
    "depth_stencil",
    "errors",
    "imaging",
    "integer",
    "layout",
    "profiles",
    "transfer",
    "v2/capture",
    "v3/stills",
];

fn file(family: &str) -> String {
    std::fs::read_to_string(in_repository(&format!("tests/conformance/{family}.jsonl"))).unwrap()
}

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    FAMILIES.iter().flat_map(|family| reader::read(family, file(family).as_bytes()).unwrap()).collect()
});

/// No adapter that the tests run on skips a case.
fn check(case: &Case, what: &str, outcome: Outcome) -> Option<String> {
    let failure = outcome.skipped.clone().or_else(|| case.judge(&outcome).err());
    failure.map(|how| format!("{} ({what}): {how}", case.id))
}

/// Each case goes down all its ways in a row, while its pipelines are cached.
fn run_half(half: usize) {
    assert_eq!(CASES.len(), 1773 + 240 + 180);
    let (gpu, readback) = own_readback(Config::new());
    let mut failures = Vec::new();
    let (mut cases, mut in_gl) = (0, 0);
    for case in CASES.iter().step_by(sample_step()).skip(half).step_by(2) {
        for route in ROUTES {
            failures.extend(check(case, &route.to_string(), run::run(case, &gpu, &readback, route)));
        }
        failures.extend(pooled(case, &gpu, &readback).and_then(|outcome| check(case, "pooled", outcome)));
        cases += 1;
        if gl_can_express(case) {
            in_gl += 1;
            for into_buffer in [true, false]
                .into_iter()
                .filter(|into_buffer| *into_buffer || case.destination.only.is_none())
            {
                failures.extend(check(case, "gl::Context", through_gl(case, &gpu, &readback, into_buffer)));
            }
        }
    }
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
    assert!(3 * in_gl > 2 * cases, "only {in_gl} of {cases} cases went through the GL front");
}

#[test]
fn even_cases_pass() {
    run_half(0);
}

#[test]
fn odd_cases_pass() {
    run_half(1);
}

#[test]
fn the_built_in_cases_are_some_of_these() {
    let all = FAMILIES.map(file).concat();
    assert!(BUILT_IN.lines().count() > 150 && BUILT_IN.lines().all(|line| all.contains(line)));
}

/// A case that succeeds, read into pooled memory and copied from there.
fn pooled(case: &Case, gpu: &Gpu, readback: &Readback) -> Option<Outcome> {
    case.expect.as_ref()?.outcome.bytes.as_ref()?;
    let source = pollster::block_on(case.framebuffer(gpu)).unwrap();
    let pixels = readback.read(source, &case.request().unwrap().route(Route::Gpu)).unwrap().wait().unwrap();
    let mut alone = vec![0; pixels.bytes().len()];
    pixels.copy_into(&mut alone).unwrap();
    assert_eq!(alone, pixels.bytes(), "{}: the bytes around the pixels are not zero", case.id);
    let mut bytes = case.destination.pattern();
    let copied = pixels.copy_into(&mut bytes[case.destination.offset as usize..]);
    Some(Outcome::of(copied.map(|()| pixels.report().clone()), bytes, &case.destination))
}

/// A table's internal format and values, if GL has a format for its channels.
fn gl_table(table: &case::ColorTable) -> Option<(u32, Vec<f32>)> {
    let columns = [&table.r, &table.g, &table.b, &table.a];
    let format = match columns.map(Option::is_some) {
        [false, false, false, true] => gl::ALPHA,
        [true, true, true, false] => gl::RGB,
        [true, true, true, true] => gl::RGBA,
        _ => return None,
    };
    let columns: Vec<_> = columns.into_iter().flatten().collect();
    let entries = columns[0].len();
    let values = || (0..entries).flat_map(|entry| columns.iter().map(move |column| column[entry])).collect();
    columns.iter().all(|column| column.len() == entries).then(|| (format, values()))
}

fn gl_can_express(case: &Case) -> bool {
    let own_rule =
        if case.profile == Some(case::Profile::Legacy) { case::Signed::Legacy } else { case::Signed::Modern };
    case.origin != Some(case::Origin::UpperLeft)
        && case.row_order != Some(case::RowOrder::TopDown)
        && case.signed.is_none_or(|rule| rule == own_rule)
        && case.imaging.tables().into_iter().flatten().all(|table| gl_table(table).is_some())
}

fn set_scale_bias(context: &mut gl::Context, first_name: u32, scale: Option<[f32; 4]>, bias: [f32; 4]) {
    (first_name..)
        .zip([scale.unwrap_or([1.0; 4]), bias].concat())
        .for_each(|(name, value)| context.pixel_transferf(name, value));
}

fn set_store_and_transfer(context: &mut gl::Context, case: &Case) {
    let (store, transfer) = (&case.store, &case.transfer);
    let values = [
        store.swap_bytes.into(),
        store.lsb_first.into(),
        store.row_length,
        store.skip_rows,
        store.skip_pixels,
        store.alignment.unwrap_or(4),
    ];
    (gl::PACK_SWAP_BYTES..).zip(values).for_each(|(name, value)| context.pixel_storei(name, value));
    let values =
        [transfer.map_color.into(), transfer.map_stencil.into(), transfer.index_shift, transfer.index_offset];
    (gl::MAP_COLOR..).zip(values).for_each(|(name, value)| context.pixel_transferi(name, value));
    let scales = transfer.scale.unwrap_or([1.0; 4]).into_iter().chain([transfer.depth_scale.unwrap_or(1.0)]);
    let biases = transfer.bias.into_iter().chain([transfer.depth_bias]);
    for (name, (scale, bias)) in
        [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE, gl::DEPTH_SCALE]
            .into_iter()
            .zip(scales.zip(biases))
    {
        context.pixel_transferf(name, scale);
        context.pixel_transferf(name + 1, bias);
    }
    for (name, map) in (gl::PIXEL_MAP_I_TO_I..).zip(transfer.maps.index()) {
        map.iter().for_each(|map| context.pixel_mapuiv(name, map));
    }
    for (name, map) in
        (gl::PIXEL_MAP_I_TO_R..).zip([transfer.maps.index_to_color(), transfer.maps.color()].concat())
    {
        map.iter().for_each(|map| context.pixel_mapfv(name, map));
    }
    match case.clamp {
        Some(case::Clamp::On) => context.clamp_color(gl::CLAMP_READ_COLOR, gl::TRUE),
        Some(case::Clamp::Off) => context.clamp_color(gl::CLAMP_READ_COLOR, gl::FALSE),
        // A case's `fixed_only` keeps snorm's sign, as a `Request` does. Desktop GL must be told to.
        _ if is_snorm(case) => context.clamp_color(gl::CLAMP_READ_COLOR, gl::FALSE),
        _ => {}
    }
}

fn is_snorm(case: &Case) -> bool {
    case.color.as_ref().is_some_and(|color| color.format.ends_with("snorm"))
}

fn set_imaging(context: &mut gl::Context, imaging: &case::Imaging) {
    for (target, table) in (gl::COLOR_TABLE..).zip(imaging.tables()) {
        if let Some((format, values)) = table.as_ref().and_then(gl_table) {
            context.color_table(target, format, &values);
            context.enable(target);
        }
    }
    if let Some(filter) = &imaging.convolution {
        let target = if filter.weights.is_some() { gl::CONVOLUTION_2D } else { gl::SEPARABLE_2D };
        match &filter.weights {
            Some(taps) => context.convolution_filter_2d(
                target,
                gl::RGBA,
                filter.width as i32,
                filter.height as i32,
                taps.as_flattened(),
            ),
            None => context.separable_filter_2d(
                target,
                gl::RGBA,
                filter.row.as_flattened(),
                filter.column.as_flattened(),
            ),
        }
        let mode = [gl::REDUCE, gl::CONSTANT_BORDER, gl::REPLICATE_BORDER]
            [filter.border.map_or(0, |border| border as usize)];
        context.convolution_parameteri(target, gl::CONVOLUTION_BORDER_MODE, mode);
        context.convolution_parameterfv(target, gl::CONVOLUTION_BORDER_COLOR, filter.border_color);
        context.enable(target);
    }
    set_scale_bias(
        context,
        gl::POST_CONVOLUTION_RED_SCALE,
        imaging.post_convolution_scale,
        imaging.post_convolution_bias,
    );
    set_scale_bias(
        context,
        gl::POST_COLOR_MATRIX_RED_SCALE,
        imaging.post_color_matrix_scale,
        imaging.post_color_matrix_bias,
    );
    imaging.color_matrix.iter().for_each(|matrix| context.load_color_matrix(matrix));
    if let Some(histogram) = &imaging.histogram {
        context.histogram(gl::HISTOGRAM, histogram.width as i32, gl::RGBA, histogram.sink);
        context.enable(gl::HISTOGRAM);
    }
    if let Some(minmax) = &imaging.minmax {
        context.minmax(gl::MINMAX, gl::RGBA, minmax.sink);
        context.enable(gl::MINMAX);
    }
}

fn through_gl(case: &Case, gpu: &Gpu, readback: &Readback, into_buffer: bool) -> Outcome {
    let mut context = gl::Context::new(readback).with_profile(case.profile());
    context.bind_framebuffer(pollster::block_on(case.framebuffer(gpu)).unwrap());
    set_store_and_transfer(&mut context, case);
    set_imaging(&mut context, &case.imaging);
    if let Some(refused) = context.take_error() {
        return refused.into();
    }

    let ([x, y, width, height], [format, ty], destination) =
        (case.rect, case.enums().unwrap(), &case.destination);
    let mut bytes = destination.pattern();
    if into_buffer {
        let name = context.gen_buffer();
        context.bind_buffer(gl::PIXEL_PACK_BUFFER, name);
        context.buffer_data(gl::PIXEL_PACK_BUFFER, destination.size, Some(&bytes));
        if destination.mapped {
            context.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY);
        }
        context.read_pixels(x, y, width, height, format, ty, destination.offset);
        if destination.mapped {
            context.unmap_buffer(gl::PIXEL_PACK_BUFFER);
        }
        bytes = context.map_buffer(gl::PIXEL_PACK_BUFFER, gl::READ_ONLY).unwrap().to_vec();
    } else {
        let room = &mut bytes[destination.offset as usize..];
        context.readn_pixels(x, y, width, height, format, ty, room.len() as i32, room);
    }
    if let Some(error) = context.take_error() {
        return Outcome::of(Err(error), bytes, destination);
    }
    Outcome {
        bytes: Some(Hex(bytes)),
        histogram: Some(context.get_histogram(gl::HISTOGRAM, false)).filter(|bins| !bins.is_empty()),
        minmax: Some(context.get_minmax(gl::MINMAX, false)).filter(|[least, _]| least[0].is_finite()),
        ..Outcome::default()
    }
}
