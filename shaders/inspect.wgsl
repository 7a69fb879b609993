// The stages of an inspection, whose colours src/format/palette.rs explains. Twin: src/cpu/inspect.rs.
//
// Requires
//   generated: CHEQUER_DARK, CHEQUER_LIGHT, CHEQUER_SIDE, DEPTH_0_COLOR, DEPTH_1_COLOR, INFINITY_COLOR, INFINITY_MARK,
//     INTEGER_STEPS, LEAST_INTEGER_CODE, MAX_UNMARKED, NAN_COLOR, NAN_MARK
//   bits.wgsl: FLOAT_INFINITY, FLOAT_ONE, SIGN, ZERO, float_bits, floats
//   params.wgsl: Pixel
//   transfer.wgsl: clamp_unit, curve
// Provides: mark_non_finite, stretch, color_integers, curve_under_alpha, show, drop_background

// `least_alpha` is the bits of a float.
fn mark_non_finite(p: Pixel, least_alpha: u32) -> Pixel {
    let magnitudes = p & ~SIGN;
    let mark = select(INFINITY_MARK, NAN_MARK, any(magnitudes > FLOAT_INFINITY));
    let finite = Pixel(p.rgb, max(clamp_unit(p).a, least_alpha));
    return select(finite, Pixel(0u, 0u, 0u, mark), any(magnitudes >= FLOAT_INFINITY));
}

fn stretch(p: Pixel, is_grey: u32, is_depth: u32, black: f32, white: f32) -> Pixel {
    const LEAST_NORMAL = 0x1p-126f;
    let value = select(floats(p).rgb, floats(p).rrr, is_grey != 0u);
    // An eighth of the difference of any two floats is a divisor that WGSL promises to divide by.
    let span = 0.125 * white - 0.125 * black;
    var share = 0.5 + 0.5 * (vec3<f32>(value > vec3(black)) - vec3<f32>(value < vec3(black)));
    if abs(span) >= LEAST_NORMAL {
        share = (0.125 * clamp(value, vec3(min(black, white)), vec3(max(black, white))) - 0.125 * black) / span;
    }
    var color = bitcast<vec3<u32>>(share);
    color = select(color, DEPTH_0_COLOR.rgb, is_depth != 0u && (p.r & ~SIGN.r) == 0u);
    color = select(color, DEPTH_1_COLOR.rgb, is_depth != 0u && p.r == FLOAT_ONE.r);
    return Pixel(color, p.a);
}

// A channel that the texel lacks has the weight 0.
fn color_integers(p: Pixel, weights: vec4<u32>) -> Pixel {
    let terms = p * weights;
    let fractions = ((terms.r + terms.g + terms.b + terms.a) * INTEGER_STEPS) >> vec4(24u);
    let codes = select(LEAST_INTEGER_CODE + ((3u * fractions) >> vec4(2u)), ZERO, all(terms == ZERO));
    return float_bits(vec4(vec3<f32>(codes.rgb) * (1.0 / 255.0), 1.0));
}

// The arguments are those of `curve`.
fn curve_under_alpha(p: Pixel, first_entry: u32, first_input: u32, knee: u32, slope: f32) -> Pixel {
    let c = floats(p).rgb;
    let alpha = floats(clamp_unit(p)).a;
    let straight = float_bits(vec4(select(vec3(0.0), c / alpha, alpha > 0.0), 1.0));
    let curved = floats(curve(straight, first_entry, first_input, knee, slope)).rgb;
    return Pixel(bitcast<vec3<u32>>(select(curved * alpha, c, c > vec3(alpha))), p.a);
}

// Alpha is not negative, so its bits are in the order of its values.
fn show(p: Pixel, place: vec2<u32>) -> Pixel {
    let c = floats(clamp_unit(p));
    let grey = bitcast<f32>(select(CHEQUER_DARK, CHEQUER_LIGHT, ((place.x ^ place.y) & CHEQUER_SIDE) != 0u));
    let over_chequer = float_bits(vec4(c.rgb + grey * (1.0 - c.a), 1.0));
    let marked = select(INFINITY_COLOR, NAN_COLOR, floats(p).a > 2.0 * bitcast<f32>(INFINITY_MARK));
    return select(over_chequer, marked, p.a > MAX_UNMARKED);
}

fn drop_background(p: Pixel) -> Pixel {
    return Pixel(select(p.r, FLOAT_INFINITY.r, (p.r & ~SIGN.r) == 0u || p.r == FLOAT_ONE.r), p.gba);
}
