// Integer arithmetic on lanes. Twin: src/cpu/bits.rs.
//
// Requires
//   params.wgsl: Pixel
// Provides: ZERO, UNIT, SIGN, FLOAT_ONE, FLOAT_INFINITY, floats, float_bits, ints, int_bits, low_bits,
//   bits_below, with_sign, significand, point, round_shift, divide_by_max, rescale

const ZERO = vec4(0u);
const UNIT = vec4(1u);
const SIGN = vec4(0x80000000u);
const FLOAT_ONE = vec4(0x3f800000u);
const FLOAT_INFINITY = vec4(0x7f800000u);

fn floats(p: Pixel) -> vec4<f32> {
    return bitcast<vec4<f32>>(p);
}

fn float_bits(c: vec4<f32>) -> Pixel {
    return bitcast<Pixel>(c);
}

fn ints(p: Pixel) -> vec4<i32> {
    return bitcast<vec4<i32>>(p);
}

fn int_bits(i: vec4<i32>) -> Pixel {
    return bitcast<Pixel>(i);
}

// 2^bits - 1, for 1 to 32 bits.
fn low_bits(bits: vec4<u32>) -> vec4<u32> {
    return vec4(0xffffffffu) >> (32u - bits);
}

// The bits of a word that lie below bit `end`, which may be outside it.
fn bits_below(end: i32) -> u32 {
    return select((1u << u32(clamp(end, 0, 31))) - 1u, 0xffffffffu, end > 31);
}

// `magnitude`, negated where the top bit of `signs` is set.
fn with_sign(magnitude: Pixel, signs: Pixel) -> Pixel {
    return select(magnitude, 0u - magnitude, signs >= SIGN);
}

// A positive float below 2^23 is significand(p) / 2^point(p).
fn significand(p: Pixel) -> vec4<u32> {
    return (p & vec4(0x7fffffu)) | vec4(0x800000u);
}

// 150 is the exponent's bias of 127, plus 23 bits of fraction.
fn point(p: Pixel) -> vec4<u32> {
    return 150u - (p >> vec4(23u));
}

// value / 2^shift to the nearest, ties to even. The value is below 2^31, the shift 1 to 31.
fn round_shift(value: vec4<u32>, shift: vec4<u32>) -> vec4<u32> {
    return (value + (UNIT << (shift - 1u)) - 1u + ((value >> shift) & UNIT)) >> shift;
}

// value / (2^bits - 1) rounded down, for values below 2^(2 bits) - 1.
fn divide_by_max(value: vec4<u32>, bits: vec4<u32>) -> vec4<u32> {
    return (value + 1u + (value >> bits)) >> bits;
}

// code * scale / (2^bits - 1) rounded to the nearest. The divisor is odd, so there are no ties.
fn rescale(code: vec4<u32>, bits: vec4<u32>, scale: vec4<u32>) -> vec4<u32> {
    let most = low_bits(bits);
    return code * (scale / most) + divide_by_max(code * (scale % most) + (most >> UNIT), bits);
}
