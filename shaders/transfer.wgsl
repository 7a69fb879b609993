// One function for each stage. Twin: src/cpu/transfer.rs.
//
// Requires
//   generated: CODE_BITS, CURVE_STEP_BITS, DOMAIN, DOMAIN_SNORM
//   bits.wgsl: FLOAT_INFINITY, FLOAT_ONE, SIGN, UNIT, ZERO, float_bits, floats, int_bits, ints,
//     low_bits, point, round_shift, significand
//   params.wgsl: Pixel
//   tables.wgsl or no_tables.wgsl: table_entries
// Provides: code_to_float, unorm_to_float_below, index_to_float, clamp_unit, clamp_signed, clamp_codes,
//   curve, premultiply, unpremultiply, set_alpha, paint_bars, scale_bias, matrix, shift_offset, keep_bits,
//   luminance, luminance_of_codes, lookup_code, lookup_exact_float, nearest_entry, lookup_float, lookup_index

// The first 25 significant bits of code / (2^bits - 1), which are the code's bits over and over,
// beside the float exponent that goes with them.
fn quotient_bits(code: vec4<u32>, bits: vec4<u32>) -> vec4<u32> {
    let normalised = float_bits(vec4<f32>(ints(code)));
    var digits = significand(normalised) << vec4(8u);
    digits |= digits >> bits;
    digits |= (digits >> bits) >> bits;
    digits |= select(ZERO, digits >> (4u * bits), bits < vec4(7u));
    digits |= select(ZERO, digits >> (8u * bits), bits < vec4(4u));
    let exponent = (normalised >> vec4(23u)) - bits - 1u;
    return select((exponent << vec4(24u)) + (digits >> vec4(7u)), ZERO, code == ZERO);
}

fn code_to_float(p: Pixel) -> Pixel {
    if all(CODE_BITS == vec4(8u)) {
        // Three times the code's bits fill a float exactly. Its leading 1 would come next, so that rounds up.
        return float_bits(vec4<f32>(ints(p)) * (f32(0x010101) / 16777216.0)) + min(p, UNIT);
    }
    if DOMAIN == DOMAIN_SNORM {
        return (p & SIGN) | ((quotient_bits(int_bits(abs(ints(p))), CODE_BITS) + 1u) >> UNIT);
    }
    return (quotient_bits(p, CODE_BITS) + 1u) >> UNIT;
}

fn unorm_to_float_below(p: Pixel) -> Pixel {
    return quotient_bits(p, CODE_BITS) >> UNIT;
}

// WGSL leaves open which way a conversion rounds.
fn index_to_float(p: Pixel) -> Pixel {
    let zeros = 31u - firstLeadingBit(p | UNIT);
    let raised = p << zeros;
    let mantissa = round_shift((raised >> UNIT) | (raised & UNIT), vec4(7u));
    // 157 is the exponent of 2^31, less the 1 that the mantissa's leading bit adds to it.
    return select(((157u - zeros) << vec4(23u)) + mantissa, ZERO, p == ZERO);
}

// Negative floats and NaN are the ones above +∞ as integers.
fn clamp_unit(p: Pixel) -> Pixel {
    return select(min(p, FLOAT_ONE), ZERO, p > FLOAT_INFINITY);
}

fn clamp_signed(p: Pixel) -> Pixel {
    return (p & SIGN) | clamp_unit(p & ~SIGN);
}

fn clamp_codes(p: Pixel) -> Pixel {
    return int_bits(max(ints(p), vec4(0)));
}

// A line of `slope` up to `knee`, and from there a table whose entries are in units of 2^-24.
// `first_input` is the input that `first_entry` stands for. It and `knee` are the bits of floats.
fn curve(p: Pixel, first_entry: u32, first_input: u32, knee: u32, slope: f32) -> Pixel {
    let c = clamp_unit(p);
    let past_first = max(c, vec4(first_input)) - first_input;
    let entry = first_entry + (past_first >> vec4(CURVE_STEP_BITS));
    let within_step = past_first & vec4((1u << CURVE_STEP_BITS) - 1u);
    let low = table_entries(entry);
    let rise = ((table_entries(entry + 1u) - low) * within_step) >> vec4(CURVE_STEP_BITS);
    let curved = vec4<f32>(ints(low + rise)) * (1.0 / 16777216.0);
    return Pixel(float_bits(select(curved, floats(c) * slope, c <= vec4(knee))).rgb, p.a);
}

// A glow is colour with no alpha, which a premultiplied picture adds to what lies behind it.
fn premultiply(p: Pixel, keeps_glow: u32) -> Pixel {
    let c = floats(p);
    return float_bits(vec4(c.rgb * select(1.0, c.a, c.a > 0.0 || keeps_glow == 0u), c.a));
}

fn unpremultiply(p: Pixel, keeps_glow: u32) -> Pixel {
    let c = floats(p);
    let glow = select(vec3(0.0), c.rgb, keeps_glow != 0u);
    return float_bits(vec4(select(glow, c.rgb / c.a, c.a > 0.0), c.a));
}

fn set_alpha(p: Pixel, alpha: u32) -> Pixel {
    return Pixel(p.rgb, alpha);
}

fn paint_bars(p: Pixel, at: vec2<u32>, corner: vec2<u32>, size: vec2<u32>, color: vec4<f32>) -> Pixel {
    // Left of the picture's corner or above it, the difference wraps round to a large number.
    return select(float_bits(color), p, all(at - corner < size));
}

fn scale_bias(p: Pixel, scale: vec4<f32>, bias: vec4<f32>) -> Pixel {
    return float_bits(floats(p) * scale + bias);
}

// Each argument is the column that multiplies that channel.
fn matrix(p: Pixel, red: vec4<f32>, green: vec4<f32>, blue: vec4<f32>, alpha: vec4<f32>) -> Pixel {
    let c = floats(p);
    return float_bits(red * c.r + green * c.g + blue * c.b + alpha * c.a);
}

fn shift_offset(p: Pixel, left: u32, right: u32, mask: u32, offset: u32) -> Pixel {
    return (((p << vec4(left)) >> vec4(right)) & vec4(mask)) + offset;
}

fn keep_bits(p: Pixel, bits: vec4<u32>) -> Pixel {
    return p & bits;
}

fn luminance(p: Pixel) -> Pixel {
    let c = floats(p);
    return Pixel(bitcast<u32>(c.r + c.g + c.b), p.gba);
}

fn luminance_of_codes(p: Pixel) -> Pixel {
    return Pixel(min(p.r + p.g + p.b, low_bits(CODE_BITS).r), p.gba);
}

// For each channel the look-ups take where its table starts, its size less one, and whether it has
// a table at all.
fn look_up(p: Pixel, entry: vec4<u32>, has_table: vec4<u32>) -> Pixel {
    return select(p, table_entries(entry), has_table != ZERO);
}

fn lookup_code(p: Pixel, first: vec4<u32>, last: vec4<u32>, has_table: vec4<u32>) -> Pixel {
    let most = low_bits(CODE_BITS);
    return look_up(p, first + (clamp_codes(p) * last + (most >> UNIT)) / most, has_table);
}

fn lookup_exact_float(p: Pixel, first: vec4<u32>, last: vec4<u32>, has_table: vec4<u32>) -> Pixel {
    let c = clamp_unit(p);
    // The product has 40 bits. Of its low twelve, only whether any is set can break a tie.
    let low = (c & vec4(0xfffu)) * last;
    let high = (significand(c) >> vec4(12u)) * last + (low >> vec4(12u));
    let product = (high << UNIT) | min(low & vec4(0xfffu), UNIT);
    return look_up(p, first + round_shift(product, min(point(c) - 11u, vec4(31u))), has_table);
}

fn nearest_entry(p: Pixel, last: vec4<u32>) -> vec4<u32> {
    return int_bits(vec4<i32>(round(floats(clamp_unit(p)) * vec4<f32>(ints(last)))));
}

fn lookup_float(p: Pixel, first: vec4<u32>, last: vec4<u32>, has_table: vec4<u32>) -> Pixel {
    return look_up(p, first + nearest_entry(p, last), has_table);
}

fn lookup_index(p: Pixel, first: vec4<u32>, last: vec4<u32>, has_table: vec4<u32>) -> Pixel {
    return look_up(p, first + (p.rrrr & last), has_table);
}
