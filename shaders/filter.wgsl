// Convolution. Twin: src/cpu/filter.rs.
//
// The first tap lies `first_tap` from its pixel, and each row of taps `row_step` from the one before. Outside
// the input lies `border` if `has_border`, and otherwise the nearest pixel.
//
// Requires
//   generated: input_pixel
//   bits.wgsl: float_bits, floats
//   params.wgsl: Pixel, params
//   tables.wgsl or no_tables.wgsl: table_entries
// Provides: convolve, convolve_3x3

struct Edge {
    last_pixel: vec2<i32>,
    has_border: bool,
    border: vec4<f32>,
}

fn tap(at: vec2<u32>, offset: vec2<i32>, edge: Edge) -> vec4<f32> {
    let wanted = vec2<i32>(at + vec2(0u, params.first_row)) + offset;
    let inside = clamp(wanted, vec2(0), edge.last_pixel);
    let value = floats(input_pixel(vec2<u32>(inside) - vec2(0u, params.first_input_row)));
    return select(value, edge.border, edge.has_border && any(wanted != inside));
}

fn convolve(
    at: vec2<u32>, first_tap: vec2<i32>, row_step: i32, last_pixel: vec2<i32>, has_border: u32, border: vec4<f32>,
    taps: vec2<i32>, first_weight: u32,
) -> Pixel {
    let edge = Edge(last_pixel, has_border != 0u, border);
    var weight = first_weight + vec4(0u, 1u, 2u, 3u);
    var sum = vec4(0.0);
    for (var m = 0; m < taps.y; m++) {
        for (var n = 0; n < taps.x; n++) {
            sum += tap(at, first_tap + vec2(n, m * row_step), edge) * floats(table_entries(weight));
            weight += 4u;
        }
    }
    return float_bits(sum);
}

fn add_three_taps(
    sum: vec4<f32>, at: vec2<u32>, offset: vec2<i32>, edge: Edge, left: vec4<f32>, middle: vec4<f32>, right: vec4<f32>,
) -> vec4<f32> {
    return sum + tap(at, offset, edge) * left + tap(at + vec2(1u, 0u), offset, edge) * middle
        + tap(at + vec2(2u, 0u), offset, edge) * right;
}

// The commonest size, with the same arithmetic and no loop. An invocation's four pixels then share their loads.
fn convolve_3x3(
    at: vec2<u32>, first_tap: vec2<i32>, row_step: i32, last_pixel: vec2<i32>, has_border: u32, border: vec4<f32>,
    w0: vec4<f32>, w1: vec4<f32>, w2: vec4<f32>,
    w3: vec4<f32>, w4: vec4<f32>, w5: vec4<f32>,
    w6: vec4<f32>, w7: vec4<f32>, w8: vec4<f32>,
) -> Pixel {
    let edge = Edge(last_pixel, has_border != 0u, border);
    let one_row = add_three_taps(vec4(0.0), at, first_tap, edge, w0, w1, w2);
    let two_rows = add_three_taps(one_row, at, first_tap + vec2(0, row_step), edge, w3, w4, w5);
    return float_bits(add_three_taps(two_rows, at, first_tap + vec2(0, 2 * row_step), edge, w6, w7, w8));
}
