// A texel from a bound texture. A load's float is not always the nearest to code / max, so
// normalised formats are taken back to their codes.
//
// Requires
//   generated: CODE_BITS, DOMAIN, DOMAIN_SNORM, DOMAIN_UNORM, TEXEL_SRGB
//   bits.wgsl: float_bits, floats, int_bits, low_bits
//   params.wgsl: Pixel, params
//   the loader: load
//   several_layers.wgsl or one_layer.wgsl: layer_offset
// Provides: texel

fn texel(at: vec2<u32>, nth: u32) -> Pixel {
    let position = params.origin + vec2<i32>(layer_offset().xy) + vec2<i32>(at) * vec2(1, params.row_step);
    let loaded = bitcast<Pixel>(load(position, nth + layer_offset().z));
    if DOMAIN != DOMAIN_UNORM && DOMAIN != DOMAIN_SNORM {
        return loaded;
    }
    var value = floats(loaded);
    if TEXEL_SRGB {
        let curved = 1.055 * pow(max(value.rgb, vec3(0.003)), vec3(1.0 / 2.4)) - 0.055;
        value = vec4(select(curved, 12.92 * value.rgb, value.rgb <= vec3(0.0031308)), value.a);
    }
    let scaled = value * vec4<f32>(low_bits(CODE_BITS));
    if DOMAIN == DOMAIN_SNORM {
        return int_bits(vec4<i32>(floor(scaled + 0.5)));
    }
    // Adding 2^16 leaves the code above seven fraction bits, whichever way the sum is rounded.
    return (float_bits(scaled + 65536.5) >> vec4(7u)) & low_bits(CODE_BITS);
}
