// A texel from a copy of the texture.
//
// Requires
//   generated: DOMAIN, DOMAIN_FLOAT, DOMAIN_SINT, DOMAIN_SNORM, INPUT_BINDING, TEXEL_BITS, TEXEL_BYTES,
//     TEXEL_OFFSETS
//   bits.wgsl: SIGN, ZERO, float_bits, floats, int_bits, ints
//   params.wgsl: Pixel, params
//   several_layers.wgsl or one_layer.wgsl: layer_offset
// Provides: texel

@group(0) @binding(INPUT_BINDING) var<storage, read> source: array<u32>;

// An unsigned float with five exponent bits.
fn small_float_to_float(small: Pixel, mantissa_bits: vec4<u32>) -> Pixel {
    let moved = small << (23u - mantissa_bits);
    let exponent = small >> mantissa_bits;
    let normal = moved + select(vec4(112u << 23u), vec4(224u << 23u), exponent == vec4(31u));
    let subnormal = vec4<f32>(small) * floats((113u - mantissa_bits) << vec4(23u));
    return select(normal, float_bits(subnormal), exponent == ZERO);
}

// Each channel's field, with its top bit as the top bit of the lane.
fn raised_fields(byte: u32, offsets: vec4<u32>, bits: vec4<u32>) -> Pixel {
    let first = byte >> 2u;
    var words = vec4(source[first]);
    if TEXEL_BYTES < 4u {
        words >>= vec4(8u * (byte & 3u));
    } else if TEXEL_BYTES == 8u {
        words = select(words, vec4(source[first + 1u]), offsets >= vec4(32u));
    } else if TEXEL_BYTES == 16u {
        words = vec4(words.x, source[first + 1u], source[first + 2u], source[first + 3u]);
    }
    return words << (32u - bits - (offsets & vec4(31u)));
}

fn decode(byte: u32, offsets: vec4<u32>, bits: vec4<u32>) -> Pixel {
    let raised = raised_fields(byte, offsets, bits);
    if DOMAIN == DOMAIN_SNORM || DOMAIN == DOMAIN_SINT {
        return int_bits(ints(raised) >> (32u - bits));
    }
    let field = raised >> (32u - bits);
    if DOMAIN != DOMAIN_FLOAT || bits.r == 32u {
        return field;
    } else if bits.r == 16u {
        return (raised & SIGN) | small_float_to_float(field & vec4(0x7fffu), vec4(10u));
    } else if bits.r == 11u {
        return small_float_to_float(field, bits - 5u);
    }
    let shared_exponent = source[byte >> 2u] >> 27u;
    return float_bits(vec4<f32>(field) * bitcast<f32>((shared_exponent + 103u) << 23u));
}

fn texel(at: vec2<u32>, nth: u32) -> Pixel {
    let first_row = params.input_start + layer_offset().y * u32(abs(params.input_pitch));
    let row = first_row + bitcast<u32>(i32(at.y) * params.input_pitch);
    return decode(row + (layer_offset().x + at.x) * TEXEL_BYTES, TEXEL_OFFSETS, TEXEL_BITS);
}
