// Convolution. Twin: src/cpu/filter.rs.
//
// Requires
//   generated: input_pixel
//   bits.wgsl: float_bits, floats
//   params.wgsl: Pixel, params
//   tables.wgsl or no_tables.wgsl: table_entries
// Provides: convolve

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
            let held = vec2<u32>(inside) - vec2(0u, params.first_input_row);
            let value = select(floats(input_pixel(held)), border, on_border);
            sum += value * floats(table_entries(weight));
            weight += 4u;
        }
    }
    return float_bits(sum);
}
