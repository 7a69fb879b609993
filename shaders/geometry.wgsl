// The stages that make distances and positions of depth. src/plan/geometry.rs explains their arguments.
// Twin: src/cpu/geometry.rs.
//
// Requires
//   bits.wgsl: FLOAT_INFINITY, ZERO, floats, point, round_shift, significand
//   params.wgsl: Pixel
// Provides: view_distance, ray_distance, view_position, round_to_short

// The bits of a quiet NaN.
const NOWHERE = 0x7fc00000u;

// One of 16 signed bytes, which counts sixteenths of a pixel.
fn sample_offset(offsets: vec4<u32>, sample_index: u32) -> f32 {
    let raised = offsets[sample_index >> 2u] << (24u - 8u * (sample_index & 3u));
    return f32(bitcast<i32>(raised) >> 24u) / 16.0;
}

// Blue is the index of the sample that was chosen, or 0.
fn past_pivot(p: Pixel, place: vec2<u32>, pivot: vec4<f32>, sample_columns: vec4<u32>, sample_rows: vec4<u32>) -> vec4<f32> {
    let pixel = vec4(vec2<f32>(place), floats(p).r, 1.0) - pivot;
    return vec4(pixel.xy + vec2(sample_offset(sample_columns, p.b), sample_offset(sample_rows, p.b)), pixel.zw);
}

// |`numerator` / `w`|. It is `fill` at the background's depth, and past `most`, which is the bits of a float.
fn distance_or_fill(p: Pixel, numerator: f32, w: f32, most: u32, background: u32, fill: u32) -> Pixel {
    // WGSL leaves the result of a division by 0 open.
    let measured = select(FLOAT_INFINITY.r, bitcast<u32>(abs(numerator / w)), w != 0.0);
    return Pixel(select(measured, fill, p.r == background || measured > most), p.gba);
}

fn view_distance(
    p: Pixel, place: vec2<u32>, z_row: vec4<f32>, w_row: vec4<f32>, pivot: vec4<f32>,
    sample_columns: vec4<u32>, sample_rows: vec4<u32>, most: u32, background: u32, fill: u32,
) -> Pixel {
    let offset = past_pivot(p, place, pivot, sample_columns, sample_rows);
    return distance_or_fill(p, dot(z_row, offset), dot(w_row, offset), most, background, fill);
}

// For a perspective projection, where z is never 0.
fn ray_distance(
    p: Pixel, place: vec2<u32>, x_row: vec4<f32>, y_row: vec4<f32>, z_row: vec4<f32>, w_row: vec4<f32>,
    pivot: vec4<f32>, sample_columns: vec4<u32>, sample_rows: vec4<u32>, most: u32, background: u32, fill: u32,
) -> Pixel {
    let offset = past_pivot(p, place, pivot, sample_columns, sample_rows);
    let z = dot(z_row, offset);
    // The squares of slopes stay in range at any scale, and those of x, y and z would not.
    let slopes = vec2(dot(x_row, offset), dot(y_row, offset)) / z;
    return distance_or_fill(p, z * sqrt(1.0 + dot(slopes, slopes)), dot(w_row, offset), most, background, fill);
}

fn view_position(
    p: Pixel, place: vec2<u32>, x_row: vec4<f32>, y_row: vec4<f32>, z_row: vec4<f32>, w_row: vec4<f32>,
    pivot: vec4<f32>, sample_columns: vec4<u32>, sample_rows: vec4<u32>,
    least_w_slope: f32, least_w: f32, background: u32,
) -> Pixel {
    let offset = past_pivot(p, place, pivot, sample_columns, sample_rows);
    let w = dot(w_row, offset);
    let found = vec3(dot(x_row, offset), dot(y_row, offset), dot(z_row, offset)) / w;
    let exists = p.r != background && abs(w) > least_w_slope * floats(p).r + least_w;
    return Pixel(select(vec3(NOWHERE), bitcast<vec3<u32>>(found), exists), p.a);
}

fn round_to_short(p: Pixel) -> Pixel {
    // 0x477fff00 is 65535. Negative floats and NaN are the ones above +∞ as integers.
    let c = select(min(p, vec4(0x477fff00u)), ZERO, p > FLOAT_INFINITY);
    return round_shift(significand(c), min(point(c), vec4(31u)));
}
