// The entry point for video. Twin: src/cpu/video/. `Planar` in src/format/video.rs explains the arithmetic.
//
// An invocation takes four columns of one or two rows, or eight if that is needed to fill a word in every
// plane. Rows start on words and end in zeros.
//
// Requires
//   generated: BLOCK_HEIGHT, BLOCK_WIDTH, CHROMA_COLUMNS, CHROMA_SHIFT, LARGEST_CODE, LEFT_SITED,
//     LUMA_SHIFT, OUTPUT_BINDING, PADDING_BITS, PLANES, SAMPLE_BYTES, SUM_SHIFT, TO_LUMA, TO_U, TO_V,
//     WORKGROUP_X, WORKGROUP_Y, finish, pixel
//   bits.wgsl: float_bits, int_bits, ints
//   params.wgsl: params
//   proof.wgsl: prove
// Provides: main

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> words: array<u32>;

// Four pixels, a lane each.
struct Quad {
    r: vec4<i32>,
    g: vec4<i32>,
    b: vec4<i32>,
}

// The codes of four columns. Where two share their chroma, it is in the left one's lane.
struct Block {
    upper: vec4<u32>,
    lower: vec4<u32>,
    u: vec4<u32>,
    v: vec4<u32>,
}

// Past the edge, the last column and row repeat.
fn rgb(x: u32, y: u32) -> vec4<i32> {
    return ints(finish(pixel(min(vec2(x, y), params.size - 1u))));
}

fn quad(x: u32, y: u32) -> Quad {
    let a = rgb(x, y);
    let b = rgb(x + 1u, y);
    let c = rgb(x + 2u, y);
    let d = rgb(x + 3u, y);
    return Quad(vec4(a.r, b.r, c.r, d.r), vec4(a.g, b.g, c.g, d.g), vec4(a.b, b.b, c.b, d.b));
}

fn weigh(q: Quad, k: vec4<i32>, shift: u32) -> vec4<u32> {
    return min(int_bits(q.r * k.r + q.g * k.g + q.b * k.b + k.a) >> vec4(shift), vec4(LARGEST_CODE));
}

fn luma(q: Quad) -> vec4<u32> {
    if SAMPLE_BYTES == 2u {
        return weigh(q, TO_LUMA, LUMA_SHIFT);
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

fn block(x: u32, y: u32) -> Block {
    let upper = quad(x, y);
    var lower = upper;
    var before = vec4(0);
    if LEFT_SITED {
        before = rgb(max(x, 1u) - 1u, y);
    }
    var below = before;
    if BLOCK_HEIGHT == 2u {
        lower = quad(x, y + 1u);
        if LEFT_SITED {
            below = rgb(max(x, 1u) - 1u, y + 1u);
        }
    }
    before += below;
    let sums = Quad(across(upper.r + lower.r, before.r), across(upper.g + lower.g, before.g), across(upper.b + lower.b, before.b));
    return Block(luma(upper), luma(lower), weigh(sums, TO_U, CHROMA_SHIFT), weigh(sums, TO_V, CHROMA_SHIFT));
}

// Stores a word of a plane's row that is `row_bytes` long.
fn store_word(plane: u32, row: u32, row_bytes: u32, word: u32, value: u32) {
    if 4u * word < row_bytes {
        let in_row = 0xffffffffu >> (32u - 8u * min(row_bytes - 4u * word, 4u));
        words[params.output_start[plane] + row * params.output_pitch[plane] + word] = value & in_row;
    }
}

// Stores the `nth` four samples of a plane's row that has `length` of them.
fn store(plane: u32, row: u32, length: u32, nth: u32, codes: vec4<u32>) {
    if SAMPLE_BYTES == 1u {
        store_word(plane, row, length, nth, codes.x | (codes.y << 8u) | (codes.z << 16u) | (codes.w << 24u));
    } else {
        store_word(plane, row, 2u * length, 2u * nth, (codes.x | (codes.y << 16u)) << PADDING_BITS);
        store_word(plane, row, 2u * length, 2u * nth + 1u, (codes.z | (codes.w << 16u)) << PADDING_BITS);
    }
}

fn store_luma(nth: u32, y: u32, made: Block) {
    store(0u, y, params.size.x, nth, made.upper);
    if BLOCK_HEIGHT == 2u {
        store(0u, y + 1u, select(0u, params.size.x, y + 1u < params.size.y), nth, made.lower);
    }
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    let y = BLOCK_HEIGHT * id.y;
    if BLOCK_WIDTH * id.x >= params.size.x || y >= params.size.y {
        return;
    }
    let nth = id.x * (BLOCK_WIDTH / 4u);
    let made = block(4u * nth, y);
    let chroma_length = (params.size.x + CHROMA_COLUMNS - 1u) / CHROMA_COLUMNS;
    if PLANES == 1u {
        store(0u, y, 4u * chroma_length, 2u * nth, vec4(made.u.x, made.upper.x, made.v.x, made.upper.y));
        store(0u, y, 4u * chroma_length, 2u * nth + 1u, vec4(made.u.z, made.upper.z, made.v.z, made.upper.w));
        return;
    }
    store_luma(nth, y, made);
    if PLANES == 2u {
        store(1u, id.y, 2u * chroma_length, id.x, vec4(made.u.xz, made.v.xz).xzyw);
    } else if CHROMA_COLUMNS == 1u {
        store(1u, id.y, chroma_length, id.x, made.u);
        store(2u, id.y, chroma_length, id.x, made.v);
    } else {
        let next = block(4u * nth + 4u, y);
        store_luma(nth + 1u, y, next);
        store(1u, id.y, chroma_length, id.x, vec4(made.u.xz, next.u.xz));
        store(2u, id.y, chroma_length, id.x, vec4(made.v.xz, next.v.xz));
    }
}
