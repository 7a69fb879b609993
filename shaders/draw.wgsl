// The entry points of a draw that writes raw texels, as a copy would. src/gpu/texels/draw.rs has the layout.
//
// This file must compile as GLSL ES 3.00. There wgpu 30 cannot `select` among vectors of integers, which
// convert.wgsl does throughout. Nothing needs rounding here, since each value came from such a texel.
//
// Requires
//   generated: DOMAIN, DOMAIN_FLOAT, DRAW_WIDTH, TEXEL_BITS, TEXEL_BYTES, TEXEL_HAS, TEXEL_OFFSETS
//   bits.wgsl: floats, low_bits
//   load/texture.wgsl: texel
//   params.wgsl: Pixel, params
// Provides: cover, main

const WORDS_A_TEXEL = max(TEXEL_BYTES / 4u, 1u);
// log2 of WORDS_A_TEXEL, for a shift and a mask. With `/` and `%` by a constant 1, SwiftShader draws zeros.
const WORD_BITS = WORDS_A_TEXEL / 2u;
const TEXELS_A_WORD = max(4u / TEXEL_BYTES, 1u);

// An f32 as a float with five exponent bits, and the sign above them.
fn narrow(value: u32, mantissa_bits: u32) -> u32 {
    let magnitude = value & 0x7fffffffu;
    let sign_bit = (value >> 31u) << (5u + mantissa_bits);
    if magnitude >= 0x7f800000u {
        return sign_bit | (31u << mantissa_bits) | (u32(magnitude > 0x7f800000u) << (mantissa_bits - 1u));
    }
    // The two biases are 127 and 15, so 113 is the f32 exponent of the least normal number, 2^-14.
    if magnitude >= (113u << 23u) {
        return sign_bit | ((magnitude - (112u << 23u)) >> (23u - mantissa_bits));
    }
    return sign_bit | u32(bitcast<f32>(magnitude) * f32(1u << (14u + mantissa_bits)));
}

fn shared_exponent_word(rgb: Pixel) -> u32 {
    // 111 is the f32 exponent of 2^-16, which a shared one of 0 stands for. A mantissa's unit is 2^-8 of it.
    let exponent = max(max(rgb.r, max(rgb.g, rgb.b)) >> 23u, 111u);
    let mantissas = vec4<u32>(floats(rgb) * bitcast<f32>((2u * 127u + 8u - exponent) << 23u));
    return mantissas.r | (mantissas.g << 9u) | (mantissas.b << 18u) | ((exponent - 111u) << 27u);
}

// One word of a texel's bytes.
fn texel_word(at: vec2<u32>, word: u32) -> u32 {
    var fields = texel(at, params.sample_index);
    if DOMAIN == DOMAIN_FLOAT && TEXEL_BITS.r == 9u {
        return shared_exponent_word(vec4(fields.rgb, 0u));
    } else if DOMAIN == DOMAIN_FLOAT && TEXEL_BITS.r < 32u {
        // Of these, only a half has a sign.
        let kept = min(TEXEL_BITS, vec4(15u)) - min(TEXEL_BITS, vec4(5u));
        fields = vec4(narrow(fields.r, kept.r), narrow(fields.g, kept.g), narrow(fields.b, kept.b), narrow(fields.a, kept.a));
    }
    let is_in_word = vec4<u32>(TEXEL_HAS) * vec4<u32>((TEXEL_OFFSETS >> vec4(5u)) == vec4(word));
    let placed = ((fields & low_bits(TEXEL_BITS)) << (TEXEL_OFFSETS & vec4(31u))) * is_in_word;
    return placed.x | placed.y | placed.z | placed.w;
}

// A word of the rows, each of which starts on one. The token follows them.
fn plane_word(nth: u32) -> u32 {
    let y = nth / params.output_pitch.x;
    let word = nth % params.output_pitch.x;
    if y >= params.size.y {
        return params.token;
    }
    var bytes = 0u;
    for (var within = 0u; within < TEXELS_A_WORD; within++) {
        let x = min((word >> WORD_BITS) * TEXELS_A_WORD + within, params.size.x - 1u);
        bytes |= texel_word(vec2(x, y), word & (WORDS_A_TEXEL - 1u)) << (8u * TEXEL_BYTES * within);
    }
    return bytes;
}

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {
    return vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn main(@builtin(position) position: vec4<f32>) -> @location(0) vec4<u32> {
    let first = params.output_start.x + 4u * (u32(position.y) * DRAW_WIDTH + u32(position.x));
    return vec4(plane_word(first), plane_word(first + 1u), plane_word(first + 2u), plane_word(first + 3u));
}
