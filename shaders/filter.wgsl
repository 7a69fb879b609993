// The gathers that read the pass before. Twin: src/cpu/filter.rs.

// Rows from `params.input_start` on, `params.input_pitch` pixels each.
@group(0) @binding(2) var<storage, read> earlier: array<vec4<f32>>;

fn earlier_pixel(at: vec2<u32>) -> vec4<f32> {
    return earlier[(at.y - params.input_start) * u32(params.input_pitch) + at.x];
}

// args: (input length, output length)
fn shrink(at: vec2<u32>, arg: u32, axis: vec2<u32>) -> Pixel {
    let here = at + vec2(0u, params.first_row);
    let nth = dot(here, axis);
    // In these units an input is `narrow` long and an output `wide`.
    let wide = params.args[arg].x;
    let narrow = params.args[arg].y;
    let start = nth * wide;
    let end = start + wide;
    var sum = vec4(0.0);
    for (var covered = start / narrow; covered * narrow < end; covered++) {
        let overlap = min((covered + 1u) * narrow, end) - max(covered * narrow, start);
        sum += earlier_pixel(here * axis.yx + covered * axis) * (f32(overlap) / f32(wide));
    }
    return float_bits(sum);
}

fn shrink_x(at: vec2<u32>, arg: u32) -> Pixel {
    return shrink(at, arg, vec2(1u, 0u));
}

fn shrink_y(at: vec2<u32>, arg: u32) -> Pixel {
    return shrink(at, arg, vec2(0u, 1u));
}

// args: (taps across, taps up, first weight, whether the border is constant), the border colour,
// (last column, last row) of the input
fn convolve(at: vec2<u32>, arg: u32) -> Pixel {
    let taps = params.args[arg];
    let last = ints(params.args[arg + 2u]).xy;
    let corner = vec2<i32>(at + vec2(0u, params.first_row)) + params.origin;
    var weight = taps.z + vec4(0u, 1u, 2u, 3u);
    var sum = vec4(0.0);
    for (var m = 0u; m < taps.y; m++) {
        for (var n = 0u; n < taps.x; n++) {
            let wanted = corner + vec2(i32(n), i32(m) * params.row_step);
            let inside = clamp(wanted, vec2(0), last);
            let on_border = taps.w != 0u && any(wanted != inside);
            let value = select(earlier_pixel(vec2<u32>(inside)), floats(params.args[arg + 1u]), on_border);
            sum += value * floats(table_entries(weight));
            weight += 4u;
        }
    }
    return float_bits(sum);
}
