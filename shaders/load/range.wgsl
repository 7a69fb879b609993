// The range of red that summary.wgsl has found in earlier dispatches.
//
// Requires
//   generated: RANGE_BINDING
//   bits.wgsl: SIGN
//   params.wgsl: Pixel
//   inspect.wgsl: stretch
// Provides: stretch_over_found_range

@group(0) @binding(RANGE_BINDING) var<storage, read> found_keys: array<u32, 8>;

fn float_of_key(key: u32) -> f32 {
    return bitcast<f32>(select(~key, key ^ SIGN.r, key >= SIGN.r));
}

fn stretch_over_found_range(p: Pixel, is_grey: u32, is_depth: u32) -> Pixel {
    // Without any finite value, both ends are 0.
    let keys = select(vec2(~found_keys[0], found_keys[4]), SIGN.rr, found_keys[4] == 0u);
    return stretch(p, is_grey, is_depth, float_of_key(keys.x), float_of_key(keys.y));
}
