// The first pass's gather: a texel's samples to one pixel. Twin: src/cpu/fetch.rs.

fn fetch_sample(at: vec2<u32>, sample_index: u32) -> Pixel {
    var lanes = texel(at, sample_index);
    if DOMAIN == DOMAIN_SNORM {
        lanes = int_bits(max(ints(lanes), -ints(low_bits(CODE_BITS))));
    }
    return select(TEXEL_MISSING, lanes, TEXEL_HAS);
}

fn fetch_one(at: vec2<u32>, arg: u32) -> Pixel {
    return fetch_sample(at, params.sample_index);
}

fn average(at: vec2<u32>, arg: u32, decode_srgb: bool) -> Pixel {
    let count = params.args[arg].x;
    var sum = vec4(0.0);
    for (var nth = 0u; nth < count; nth++) {
        var value = fetch_sample(at, nth);
        if DOMAIN != DOMAIN_FLOAT {
            value = code_to_float(value, arg);
        }
        if decode_srgb {
            value = curve(value, arg + 1u);
        }
        sum += floats(value);
    }
    return float_bits(sum / f32(count));
}

fn fetch_average(at: vec2<u32>, arg: u32) -> Pixel {
    return average(at, arg, false);
}

fn fetch_decoded_average(at: vec2<u32>, arg: u32) -> Pixel {
    return average(at, arg, true);
}

// Depths are not negative, so codes and float bits alike are in the order of their values.
fn fetch_min(at: vec2<u32>, arg: u32) -> Pixel {
    var least = ints(fetch_sample(at, 0u));
    for (var nth = 1u; nth < params.args[arg].x; nth++) {
        least = min(least, ints(fetch_sample(at, nth)));
    }
    return int_bits(least);
}

fn fetch_max(at: vec2<u32>, arg: u32) -> Pixel {
    var greatest = ints(fetch_sample(at, 0u));
    for (var nth = 1u; nth < params.args[arg].x; nth++) {
        greatest = max(greatest, ints(fetch_sample(at, nth)));
    }
    return int_bits(greatest);
}
