// One function for each stage. `arg` is where its arguments start in `params.args`.
// Twin: src/cpu/transfer.rs.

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

fn code_to_float(p: Pixel, arg: u32) -> Pixel {
    if DOMAIN == DOMAIN_SNORM {
        return (p & SIGN) | ((quotient_bits(int_bits(abs(ints(p))), CODE_BITS) + 1u) >> UNIT);
    }
    return (quotient_bits(p, CODE_BITS) + 1u) >> UNIT;
}

fn unorm_to_float_below(p: Pixel, arg: u32) -> Pixel {
    return quotient_bits(p, CODE_BITS) >> UNIT;
}

// WGSL leaves open which way a conversion rounds.
fn index_to_float(p: Pixel, arg: u32) -> Pixel {
    let zeros = 31u - firstLeadingBit(p | UNIT);
    let raised = p << zeros;
    let mantissa = round_shift((raised >> UNIT) | (raised & UNIT), vec4(7u));
    return select(((157u - zeros) << vec4(23u)) + mantissa, ZERO, p == ZERO);
}

// Negative floats and NaN are the ones above +∞ as integers.
fn clamp_unit(p: Pixel, arg: u32) -> Pixel {
    return select(min(p, FLOAT_ONE), ZERO, p > FLOAT_INFINITY);
}

fn clamp_signed(p: Pixel, arg: u32) -> Pixel {
    return (p & SIGN) | clamp_unit(p & ~SIGN, arg);
}

fn clamp_codes(p: Pixel, arg: u32) -> Pixel {
    return int_bits(max(ints(p), vec4(0)));
}

// args: (first entry, bits of its input, knee, slope)
fn curve(p: Pixel, arg: u32) -> Pixel {
    let shape = params.args[arg];
    let c = clamp_unit(p, arg);
    let past_first = max(c, shape.yyyy) - shape.y;
    let entry = shape.x + (past_first >> vec4(15u));
    let low = table_entries(entry);
    let rise = ((table_entries(entry + 1u) - low) * (past_first & vec4(0x7fffu))) >> vec4(15u);
    let curved = vec4<f32>(ints(low + rise)) * (1.0 / 16777216.0);
    let straight = floats(c) * bitcast<f32>(shape.w);
    return Pixel(float_bits(select(curved, straight, c <= shape.zzzz)).rgb, p.a);
}

fn unpremultiply(p: Pixel, arg: u32) -> Pixel {
    let c = floats(p);
    return float_bits(vec4(select(vec3(0.0), c.rgb / c.a, c.a > 0.0), c.a));
}

// args: (alpha)
fn set_alpha(p: Pixel, arg: u32) -> Pixel {
    return Pixel(p.rgb, params.args[arg].x);
}

// args: scale, bias
fn scale_bias(p: Pixel, arg: u32) -> Pixel {
    return float_bits(floats(p) * floats(params.args[arg]) + floats(params.args[arg + 1u]));
}

// args: four columns
fn matrix(p: Pixel, arg: u32) -> Pixel {
    let c = floats(p);
    return float_bits(
        floats(params.args[arg]) * c.r + floats(params.args[arg + 1u]) * c.g
            + floats(params.args[arg + 2u]) * c.b + floats(params.args[arg + 3u]) * c.a,
    );
}

// args: (shift left, shift right, mask, offset)
fn shift_offset(p: Pixel, arg: u32) -> Pixel {
    let by = params.args[arg];
    return (((p << by.xxxx) >> by.yyyy) & by.zzzz) + by.w;
}

fn luminance(p: Pixel, arg: u32) -> Pixel {
    let c = floats(p);
    return Pixel(bitcast<u32>(c.r + c.g + c.b), p.gba);
}

fn luminance_of_codes(p: Pixel, arg: u32) -> Pixel {
    return Pixel(min(p.r + p.g + p.b, low_bits(CODE_BITS).r), p.gba);
}

// The look-ups take as args each channel's first entry, its size less one, and whether it has a
// table at all.
fn look_up(p: Pixel, arg: u32, entry: vec4<u32>) -> Pixel {
    return select(p, table_entries(params.args[arg] + entry), params.args[arg + 2u] != ZERO);
}

fn lookup_code(p: Pixel, arg: u32) -> Pixel {
    let scaled = clamp_codes(p, arg) * params.args[arg + 1u];
    let most = low_bits(CODE_BITS);
    return look_up(p, arg, (scaled + (most >> UNIT)) / most);
}

fn lookup_exact_float(p: Pixel, arg: u32) -> Pixel {
    let c = clamp_unit(p, arg);
    let last = params.args[arg + 1u];
    // The product has 40 bits. Of its low twelve, only whether any is set can break a tie.
    let low = (c & vec4(0xfffu)) * last;
    let high = (significand(c) >> vec4(12u)) * last + (low >> vec4(12u));
    let product = (high << UNIT) | min(low & vec4(0xfffu), UNIT);
    return look_up(p, arg, round_shift(product, min(point(c) - 11u, vec4(31u))));
}

fn nearest_entry(p: Pixel, last: vec4<u32>) -> vec4<u32> {
    return int_bits(vec4<i32>(round(floats(clamp_unit(p, 0u)) * vec4<f32>(ints(last)))));
}

fn lookup_float(p: Pixel, arg: u32) -> Pixel {
    return look_up(p, arg, nearest_entry(p, params.args[arg + 1u]));
}

fn lookup_index(p: Pixel, arg: u32) -> Pixel {
    return look_up(p, arg, p.rrrr & params.args[arg + 1u]);
}
