// The entry point for 8-bit 4:2:0 video, with its chroma in one plane or in two. Twin: src/cpu/video.rs.
//
// An invocation takes the fewest pixels that fill a word in every plane: 4×2 for NV12, 8×2 for I420.
// As in `encode.wgsl`, rows start on words and end in zeros.
//
// Requires
//   generated: BLOCK_HEIGHT, BLOCK_WIDTH, CHROMA_SHIFT, LUMA_SHIFT, OUTPUT_BINDING, PLANES,
//     TO_FIRST_CHROMA, TO_LUMA, TO_SECOND_CHROMA, WORKGROUP_X, WORKGROUP_Y, finish, pixel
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

// Integer arithmetic, done in floats because they multiply faster. Every term and sum is a multiple of
// 2^-LUMA_SHIFT that an f32 holds, so nothing is rounded. The power of two that is added makes that
// the unit of the last bit, and so leaves the code in the bits.
fn luma(q: Quad) -> vec4<u32> {
    let k = vec4<f32>(TO_LUMA) / f32(1u << LUMA_SHIFT);
    let raised = vec4<f32>(q.r) * k.r + vec4<f32>(q.g) * k.g + vec4<f32>(q.b) * k.b + (k.a + f32(1u << (23u - LUMA_SHIFT)));
    return (float_bits(raised) >> vec4(LUMA_SHIFT)) & vec4(255u);
}

// Full-range chroma can round up to 256.
fn chroma(sums: Quad, k: vec4<i32>) -> vec4<u32> {
    return min(int_bits(sums.r * k.r + sums.g * k.g + sums.b * k.b + k.a) >> vec4(CHROMA_SHIFT), vec4(255u));
}

// Stores a word of a plane's row that is `row_bytes` long.
fn store(plane: u32, row: u32, row_bytes: u32, word: u32, bytes: vec4<u32>) {
    if 4u * word < row_bytes {
        let in_row = 0xffffffffu >> (32u - 8u * min(row_bytes - 4u * word, 4u));
        let at = params.output_start[plane] + row * params.output_pitch[plane] + word;
        words[at] = (bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u)) & in_row;
    }
}

// Stores the luma of 4×2 pixels, and gives both chroma components of each of their two squares.
fn blocks(word: u32, row: u32) -> vec4<u32> {
    let upper = quad(4u * word, 2u * row);
    let lower = quad(4u * word, 2u * row + 1u);
    store(0u, 2u * row, params.size.x, word, luma(upper));
    store(0u, 2u * row + 1u, select(0u, params.size.x, 2u * row + 1u < params.size.y), word, luma(lower));
    let columns = Quad(upper.r + lower.r, upper.g + lower.g, upper.b + lower.b);
    let sums = Quad(columns.r + columns.r.yxwz, columns.g + columns.g.yxwz, columns.b + columns.b.yxwz);
    return vec4(chroma(sums, TO_FIRST_CHROMA).xz, chroma(sums, TO_SECOND_CHROMA).xz).xzyw;
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    if BLOCK_WIDTH * id.x >= params.size.x || BLOCK_HEIGHT * id.y >= params.size.y {
        return;
    }
    let samples = (params.size.x + 1u) >> 1u;
    if PLANES == 2u {
        store(1u, id.y, 2u * samples, id.x, blocks(id.x, id.y));
    } else {
        let left = blocks(2u * id.x, id.y);
        let right = blocks(2u * id.x + 1u, id.y);
        store(1u, id.y, samples, id.x, vec4(left.xz, right.xz));
        store(2u, id.y, samples, id.x, vec4(left.yw, right.yw));
    }
}
