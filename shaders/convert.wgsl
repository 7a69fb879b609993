// One function for each conversion of lanes to fields that are `bits` wide. `code_bits` is the
// width of the source's codes. All of it is integer arithmetic, so every driver gives the same
// bytes. Twin: src/cpu/convert.rs.
//
// Requires
//   bits.wgsl: FLOAT_INFINITY, FLOAT_ONE, SIGN, UNIT, ZERO, divide_by_max, int_bits, ints, low_bits,
//     point, rescale, round_shift, significand, with_sign
//   params.wgsl: Pixel
// Provides: keep, keep_positive, code_to_unorm, code_to_snorm, code_to_legacy_snorm, float_to_unorm,
//   float_to_snorm, float_to_legacy_snorm, float_to_half, float_to_small_float,
//   float_to_shared_exponent, uint_to_uint, uint_to_sint, sint_to_uint, sint_to_sint

fn keep(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return p;
}

fn keep_positive(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return p & low_bits(bits - 1u);
}

fn code_to_unorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return rescale(p, code_bits, low_bits(bits));
}

fn code_to_snorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return with_sign(rescale(int_bits(abs(ints(p))), code_bits, low_bits(bits - 1u)), p);
}

// Half of ±(whole + a fraction), rounded down. The fraction is 0 where `exact`.
fn floor_of_half(whole: vec4<u32>, exact: vec4<bool>, signs: Pixel) -> Pixel {
    let half_up = (whole >> UNIT) + select(UNIT, whole & UNIT, exact);
    return select(whole >> UNIT, 0u - half_up, signs >= SIGN);
}

fn code_to_legacy_snorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let code = int_bits(abs(ints(p)));
    let most = low_bits(code_bits);
    let rest = code * (low_bits(bits) % most);
    let extra = divide_by_max(rest, code_bits);
    return floor_of_half(code * (low_bits(bits) / most) + extra, extra * most == rest, p);
}

// The 32 bits of c * (2^bits - 1) that start `fraction_bits` below the point, for c in [0, 1].
fn scaled_bits(c: Pixel, bits: vec4<u32>, fraction_bits: u32) -> vec4<u32> {
    let mantissa = significand(c);
    let shift = point(c) - fraction_bits;
    if all(bits <= vec4(8u)) {
        return ((mantissa * low_bits(bits)) >> UNIT) >> min(shift - 1u, vec4(31u));
    }
    // The product takes two words.
    let moved = (mantissa << (bits - 1u)) << UNIT;
    let low = moved - mantissa;
    let high = (mantissa >> (32u - bits)) - select(ZERO, UNIT, moved < mantissa);
    let from_both = (high << (32u - shift)) | (low >> shift);
    return select(from_both, high >> min(shift - 32u, vec4(31u)), shift >= vec4(32u));
}

fn float_to_unorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let halves = scaled_bits(p, bits, 1u);
    if any(bits == vec4(32u)) {
        return scaled_bits(p, bits, 0u) + (halves & UNIT);
    }
    // The only tie is c = 1/2. Up is its even neighbour, except in a field of one bit.
    return select((halves + 1u) >> UNIT, select(ZERO, UNIT, p > vec4(0x3f000000u)), bits == UNIT);
}

fn float_to_snorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return with_sign(float_to_unorm(p & ~SIGN, bits - 1u, code_bits), p);
}

fn float_to_legacy_snorm(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let c = p & ~SIGN;
    // An odd multiple of a binary fraction is never whole.
    return floor_of_half(scaled_bits(c, bits, 0u), (c == ZERO) | (c == FLOAT_ONE), p);
}

// A magnitude to five exponent bits and `mantissa_bits`, ties to even, with no upper bound.
fn narrow_float(magnitude: Pixel, mantissa_bits: vec4<u32>) -> Pixel {
    // 113 is the f32 exponent of the narrow float's least normal number, 2^-14. Each step below it
    // drops one bit more than the usual 23 - `mantissa_bits`, and 113 + 23 is 136.
    let exponent = clamp(magnitude >> vec4(23u), UNIT, vec4(113u));
    let rebased = magnitude - ((exponent - 1u) << vec4(23u));
    return round_shift(rebased, min(136u - mantissa_bits - exponent, vec4(31u)));
}

fn float_to_half(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let magnitude = p & ~SIGN;
    let number = min(narrow_float(magnitude, vec4(10u)), vec4(0x7c00u));
    return ((p & SIGN) >> vec4(16u)) | select(number, vec4(0x7e00u), magnitude > FLOAT_INFINITY);
}

fn float_to_small_float(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let magnitude = p & ~SIGN;
    let infinity = vec4(31u) << (bits - 5u);
    let finite = min(narrow_float(magnitude, bits - 5u), infinity - 1u);
    let number = select(select(finite, infinity, p == FLOAT_INFINITY), ZERO, p >= SIGN);
    return select(number, low_bits(bits), magnitude > FLOAT_INFINITY);
}

// Gives the exponent as the fourth field.
fn float_to_shared_exponent(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    // 0x477f8000 is 65408, the largest value, and 111 the f32 exponent that a shared one of 0 stands for.
    let c = select(min(p, vec4(0x477f8000u)), ZERO, p > FLOAT_INFINITY);
    // Half a step is added first, since the largest mantissa may round up to 512.
    let exponent = max((max(c.r, max(c.g, c.b)) + 0x4000u) >> 23u, 111u);
    let halves = significand(c) >> min(14u + exponent - (c >> vec4(23u)), vec4(31u));
    return Pixel(((halves + 1u) >> UNIT).rgb, exponent - 111u);
}

fn uint_to_uint(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return min(p, low_bits(bits));
}

fn uint_to_sint(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return min(p, low_bits(bits - 1u));
}

fn sint_to_uint(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    return min(int_bits(max(ints(p), vec4(0))), low_bits(bits));
}

fn sint_to_sint(p: Pixel, bits: vec4<u32>, code_bits: vec4<u32>) -> Pixel {
    let most = ints(low_bits(bits - 1u));
    return int_bits(min(max(ints(p), ~most), most));
}
