// The pattern of dither, which src/format/dither.rs explains. Twin: src/cpu/dither.rs.
//
// Requires
//   generated: DITHER_LEVEL_BITS, DITHER_STEP_X, DITHER_STEP_Y
//   bits.wgsl: float_bits, floats, ints
//   params.wgsl: Pixel
// Provides: dither_offsets, dither

// The offsets of four columns of one row.
fn dither_offsets(columns: vec4<u32>, row: u32) -> vec4<i32> {
    let fractions = columns * DITHER_STEP_X + row * DITHER_STEP_Y;
    return ints(2u * (fractions >> vec4(32u - DITHER_LEVEL_BITS)) + 1u) - i32(1u << DITHER_LEVEL_BITS);
}

fn dither(p: Pixel, place: vec2<u32>, origin: vec2<u32>, units: vec4<f32>) -> Pixel {
    let offset = dither_offsets(vec4(origin.x + place.x), origin.y + place.y).x;
    return float_bits(floats(p) + f32(offset) * units);
}
