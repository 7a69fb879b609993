// Planes of video. Twin: src/cpu/video/. `Planar` in src/format/video.rs explains the arithmetic.
//
// A block is four columns of one or two rows, or eight if that is needed to fill a word in every plane. Past
// the end of a row lie zeros. `write_planes` is generated from the format's row in src/format/catalog.rs, and
// hands each plane's samples to `write_samples` in that row's order.
//
// Requires
//   generated: BLOCK_HEIGHT, CHROMA_COLUMNS, CHROMA_SHIFT, DITHERED, DITHER_OFFSET_BITS,
//     LARGEST_CODE, LEFT_SITED, LUMA_SHIFT, PADDING_BITS, SAMPLE_BYTES, SUM_SHIFT, TO_LUMA, TO_U, TO_V,
//     finish, pixel
//   bits.wgsl: float_bits, int_bits, ints, bits_below
//   dither.wgsl: dither_offsets
//   params.wgsl: params
//   statistics.wgsl or no_statistics.wgsl: observe
//   the write mode: write_words
// Provides: Codes, Quad, codes_of, rgb, write_samples

// Four pixels, a lane each.
struct Quad {
    r: vec4<i32>,
    g: vec4<i32>,
    b: vec4<i32>,
}

// The codes of four columns. Where two share their chroma, it is in the left one's lane.
struct Codes {
    upper: vec4<u32>,
    lower: vec4<u32>,
    u: vec4<u32>,
    v: vec4<u32>,
}

// Past the edge, the last column and row repeat.
fn rgb(x: u32, y: u32, is_own: bool) -> vec4<i32> {
    let at = min(vec2(x, y), params.size - 1u);
    let p = pixel(at);
    observe(p, at, is_own && all(vec2(x, y) < params.size));
    return ints(finish(p, at));
}

// The quad starts at `at`, and goes to a plane that has one sample for each `subsampling` pixels.
fn weigh(q: Quad, k: vec4<i32>, shift: u32, at: vec2<u32>, subsampling: vec2<u32>) -> vec4<u32> {
    var sums = int_bits(q.r * k.r + q.g * k.g + q.b * k.b) + u32(k.a);
    if DITHERED {
        let columns = (at.x + vec4(0u, 1u, 2u, 3u)) / subsampling.x;
        let offsets = dither_offsets(columns, (at.y + params.first_row) / subsampling.y);
        sums += int_bits(offsets) << vec4(shift - DITHER_OFFSET_BITS);
    }
    return min(sums >> vec4(shift), vec4(LARGEST_CODE));
}

fn luma(q: Quad, at: vec2<u32>) -> vec4<u32> {
    if SAMPLE_BYTES == 2u || DITHERED {
        return weigh(q, TO_LUMA, LUMA_SHIFT, at, vec2(1u));
    }
    // The same, done in floats because they multiply faster. Every term and sum is a multiple of
    // 2^-LUMA_SHIFT that an f32 holds, so nothing is rounded. The power of two that is added makes that
    // the unit of the last bit, and so leaves the code in the bits.
    let k = vec4<f32>(TO_LUMA) / f32(1u << LUMA_SHIFT);
    let raised = vec4<f32>(q.r) * k.r + vec4<f32>(q.g) * k.g + vec4<f32>(q.b) * k.b + (k.a + f32(1u << (23u - LUMA_SHIFT)));
    return (float_bits(raised) >> vec4(LUMA_SHIFT)) & vec4(255u);
}

// One channel's sums for chroma, from those of four columns and of the column before them.
fn across(columns: vec4<i32>, before: i32) -> vec4<i32> {
    var sums = columns + columns;
    if LEFT_SITED {
        sums += vec4(before, columns.xyz) + columns.yxwz;
    } else if CHROMA_COLUMNS == 2u {
        sums = columns + columns.yxwz;
    }
    return sums >> vec4(SUM_SHIFT);
}

// `before` is the sum of the two rows' pixels to the left. Where a block has one row, both rows are that.
fn codes_of(upper: Quad, lower: Quad, before: vec4<i32>, x: u32, y: u32) -> Codes {
    let sums = Quad(across(upper.r + lower.r, before.r), across(upper.g + lower.g, before.g), across(upper.b + lower.b, before.b));
    let u = weigh(sums, TO_U, CHROMA_SHIFT, vec2(x, y), vec2(CHROMA_COLUMNS, BLOCK_HEIGHT));
    let v = weigh(sums, TO_V, CHROMA_SHIFT, vec2(x, y), vec2(CHROMA_COLUMNS, BLOCK_HEIGHT));
    return Codes(luma(upper, vec2(x, y)), luma(lower, vec2(x, y + 1u)), u, v);
}

// Writes the `nth` four samples of a plane's row.
fn write_samples(plane: u32, row: u32, nth: u32, codes: vec4<u32>) {
    let word = nth * SAMPLE_BYTES;
    let bits_left = i32(params.output_bits[plane]) - i32(32u * word);
    var words = vec2(codes.x | (codes.y << 8u) | (codes.z << 16u) | (codes.w << 24u));
    if SAMPLE_BYTES == 2u {
        words = (codes.xz | (codes.yw << vec2(16u))) << vec2(PADDING_BITS);
    }
    write_words(plane, row, word, SAMPLE_BYTES, vec4(words & vec2(bits_below(bits_left), bits_below(bits_left - 32)), 0u, 0u));
}
