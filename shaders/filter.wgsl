// The passes that read the pass before. Twin: src/cpu/filter.rs.
//
// Requires
//   generated: INPUT_BINDING
//   bits.wgsl: float_bits, floats
//   params.wgsl: Pixel, params
//   tables.wgsl or no_tables.wgsl: table_entries
// Provides: shrink_x, shrink_y, convolve

// Rows from `params.input_start` on, `params.input_pitch` pixels each.
@group(0) @binding(INPUT_BINDING) var<storage, read> earlier: array<vec4<f32>>;

fn earlier_pixel(at: vec2<u32>) -> vec4<f32> {
    return earlier[(at.y - params.input_start) * u32(params.input_pitch) + at.x];
}

fn shrink(at: vec2<u32>, input_length: u32, output_length: u32, axis: vec2<u32>) -> Pixel {
    let here = at + vec2(0u, params.first_row);
    let nth = dot(here, axis);
    // In these units an input is `narrow` long and an output `wide`.
    let wide = input_length;
    let narrow = output_length;
    let start = nth * wide;
    let end = start + wide;
    var sum = vec4(0.0);
    for (var covered = start / narrow; covered * narrow < end; covered++) {
        let overlap = min((covered + 1u) * narrow, end) - max(covered * narrow, start);
        sum += earlier_pixel(here * axis.yx + covered * axis) * (f32(overlap) / f32(wide));
    }
    return float_bits(sum);
}

fn shrink_x(at: vec2<u32>, input_length: u32, output_length: u32) -> Pixel {
    return shrink(at, input_length, output_length, vec2(1u, 0u));
}

fn shrink_y(at: vec2<u32>, input_length: u32, output_length: u32) -> Pixel {
    return shrink(at, input_length, output_length, vec2(0u, 1u));
}

// Outside the input lies `border` if `has_border`, and otherwise the nearest pixel.
fn convolve(
    at: vec2<u32>, taps: vec2<u32>, last_pixel: vec2<u32>, first_weight: u32, has_border: u32, border: vec4<f32>,
) -> Pixel {
    let corner = vec2<i32>(at + vec2(0u, params.first_row)) + params.origin;
    var weight = first_weight + vec4(0u, 1u, 2u, 3u);
    var sum = vec4(0.0);
    for (var m = 0u; m < taps.y; m++) {
        for (var n = 0u; n < taps.x; n++) {
            let wanted = corner + vec2(i32(n), i32(m) * params.row_step);
            let inside = clamp(wanted, vec2(0), vec2<i32>(last_pixel));
            let on_border = has_border != 0u && any(wanted != inside);
            let value = select(earlier_pixel(vec2<u32>(inside)), border, on_border);
            sum += value * floats(table_entries(weight));
            weight += 4u;
        }
    }
    return float_bits(sum);
}
