// The first pass: a texel's samples to one pixel. Twin: src/cpu/fetch.rs.
//
// Requires
//   generated: CODE_BITS, DOMAIN, DOMAIN_SNORM, TEXEL_HAS, TEXEL_MISSING, sample_value
//   bits.wgsl: float_bits, floats, int_bits, ints, low_bits
//   load/texture.wgsl or load/buffer.wgsl: texel
//   params.wgsl: Pixel, params
// Provides: fetch_sample, fetch_one, fetch_in_layer, fetch_average, fetch_min, fetch_max

// `nth` is the sample of a multisampled texture. Of any other, it counts layers from `params.layer`.
fn fetch_sample(at: vec2<u32>, nth: u32) -> Pixel {
    var lanes = texel(at, nth);
    if DOMAIN == DOMAIN_SNORM {
        lanes = int_bits(max(ints(lanes), -ints(low_bits(CODE_BITS))));
    }
    return select(TEXEL_MISSING, lanes, TEXEL_HAS);
}

fn fetch_one(at: vec2<u32>) -> Pixel {
    return fetch_sample(at, params.sample_index);
}

// For a pass whose rows are layers of this `width`. In a copy, each lies `rows_a_layer` rows from the one before.
fn fetch_in_layer(at: vec2<u32>, width: u32, per_width: f32, rows_a_layer: i32) -> Pixel {
    // The half keeps the quotient clear of whole numbers, however it is rounded.
    let row = u32((f32(at.x) + 0.5) * per_width);
    return fetch_sample(vec2(at.x - row * width, row + at.y * bitcast<u32>(rows_a_layer)), at.y);
}

fn fetch_average(at: vec2<u32>, samples: u32) -> Pixel {
    var sum = vec4(0.0);
    for (var nth = 0u; nth < samples; nth++) {
        sum += floats(sample_value(fetch_sample(at, nth)));
    }
    return float_bits(sum / f32(samples));
}

// The least or greatest depth, with the index of the first sample that has it in blue. Depths are not
// negative, so codes and float bits alike are in the order of their values.
fn fetch_extreme(at: vec2<u32>, samples: u32, wants_least: bool) -> Pixel {
    var depth = ints(sample_value(fetch_sample(at, 0u))).r;
    var chosen = 0u;
    for (var nth = 1u; nth < samples; nth++) {
        let next = ints(sample_value(fetch_sample(at, nth))).r;
        if select((next > depth), (next < depth), wants_least) {
            depth = next;
            chosen = nth;
        }
    }
    return Pixel(bitcast<u32>(depth), 0u, chosen, 0u);
}

fn fetch_min(at: vec2<u32>, samples: u32) -> Pixel {
    return fetch_extreme(at, samples, true);
}

fn fetch_max(at: vec2<u32>, samples: u32) -> Pixel {
    return fetch_extreme(at, samples, false);
}
