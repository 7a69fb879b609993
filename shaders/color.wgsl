// The stages between colour spaces, besides the sRGB curves and the matrix. Twin: src/cpu/color.rs.
//
// Requires
//   bits.wgsl: FLOAT_INFINITY, FLOAT_ONE, SIGN, ZERO, float_bits, floats, ints
//   params.wgsl: Pixel
//   tables.wgsl or no_tables.wgsl: color_entries
//   transfer.wgsl: code_to_float
// Provides: decode_codes, spline, make_finite, clamp_light, reinhard, pbr_neutral

// The bits of 2^64.
const HUGE = vec4(0x5f800000u);

fn decode_codes(p: Pixel, first_entry: u32) -> Pixel {
    return Pixel(color_entries(first_entry + p.rgb), code_to_float(p).a);
}

// A line of `slope` up to `first_input`. From there to `last_input`, each 2^`step_bits` floats have three entries:
// a, b and c of a + t (b + t c). Both inputs are the bits of floats. `kept_sign` is the sign bit if the function is
// mirrored through 0.
fn spline(
    p: Pixel, first_entry: u32, first_input: u32, last_input: u32, kept_sign: u32, step_bits: u32, slope: f32,
) -> Pixel {
    let signs = p & vec4(kept_sign);
    // Negative floats and NaN are the ones above +∞ as integers.
    let input = select(min(p ^ signs, vec4(last_input)), ZERO, (p ^ signs) > FLOAT_INFINITY);
    let past_first = max(input, vec4(first_input)) - first_input;
    let entry = first_entry + 3u * (past_first.rgb >> vec3(step_bits));
    let t = vec3<f32>(ints(past_first & vec4((1u << step_bits) - 1u)).rgb) * bitcast<f32>((127u - step_bits) << 23u);
    let a = bitcast<vec3<f32>>(color_entries(entry));
    let b = bitcast<vec3<f32>>(color_entries(entry + 1u));
    let c = bitcast<vec3<f32>>(color_entries(entry + 2u));
    let value = select(a + t * (b + t * c), floats(input).rgb * slope, input.rgb < vec3(first_input));
    return Pixel(bitcast<vec3<u32>>(value) | signs.rgb, p.a);
}

fn make_finite(p: Pixel) -> Pixel {
    let magnitude = p & ~SIGN;
    return select((p & SIGN) | min(magnitude, HUGE), ZERO, magnitude > FLOAT_INFINITY);
}

// R, G and B to [0, 1], or to [-1, 1] if `kept_sign` is the sign bit.
fn clamp_light(p: Pixel, kept_sign: u32) -> Pixel {
    let signs = p & vec4(kept_sign);
    return Pixel((select(min(p ^ signs, FLOAT_ONE), ZERO, (p ^ signs) > FLOAT_INFINITY) | signs).rgb, p.a);
}

// R, G and B from 0 to 2^64. Negative floats and NaN are the ones above +∞ as integers.
fn light(p: Pixel) -> vec3<f32> {
    return floats(select(min(p, HUGE), ZERO, p > FLOAT_INFINITY)).rgb;
}

fn reinhard(p: Pixel) -> Pixel {
    let c = light(p);
    return float_bits(vec4(c / (1.0 + c), floats(p).a));
}

// Khronos PBR Neutral. It takes off the 4% that a surface reflects, bends what is above the knee towards 1,
// and lets that fade to white.
fn pbr_neutral(p: Pixel) -> Pixel {
    const KNEE = 0.76;
    const ROOM = 1.0 - KNEE;
    const FADING = 0.15;
    let given = light(p);
    let darkest = min(min(given.r, min(given.g, given.b)), 0.08);
    let c = given - (darkest - 6.25 * darkest * darkest);
    // At the knee, what follows changes nothing.
    let peak = max(max(c.r, max(c.g, c.b)), KNEE);
    let bent = 1.0 - ROOM * ROOM / (peak + ROOM - KNEE);
    let kept = 1.0 / (FADING * (peak - bent) + 1.0);
    return float_bits(vec4(c * (bent / peak * kept) + bent * (1.0 - kept), floats(p).a));
}
