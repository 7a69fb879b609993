// The entry point for NV12 and I420. Twin: src/cpu/video.rs.
//
// An invocation takes the fewest pixels that fill a word in every plane: 4×2 for NV12, 8×2 for I420.
// As in `encode.wgsl`, rows start on words and end in zeros.

@group(0) @binding(5) var<storage, read_write> words: array<u32>;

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
// 2^-15 below 512, which an f32 holds, so nothing is rounded; adding 256 leaves the code in the bits.
fn luma(q: Quad) -> vec4<u32> {
    let k = vec4<f32>(TO_Y) / 32768.0;
    let raised = vec4<f32>(q.r) * k.r + vec4<f32>(q.g) * k.g + vec4<f32>(q.b) * k.b + (k.a + 256.0);
    return (float_bits(raised) >> vec4(15u)) & vec4(255u);
}

// Full-range chroma can round up to 256.
fn chroma(sums: Quad, k: vec4<i32>) -> vec4<u32> {
    return min(int_bits(sums.r * k.r + sums.g * k.g + sums.b * k.b + k.a) >> vec4(17u), vec4(255u));
}

// Stores a word of a plane's row that is `row_bytes` long.
fn store(plane: u32, row: u32, row_bytes: u32, word: u32, bytes: vec4<u32>) {
    if 4u * word < row_bytes {
        let in_row = 0xffffffffu >> (32u - 8u * min(row_bytes - 4u * word, 4u));
        let at = params.output_start[plane] + row * params.output_pitch[plane] + word;
        words[at] = (bytes.x | (bytes.y << 8u) | (bytes.z << 16u) | (bytes.w << 24u)) & in_row;
    }
}

// Stores the luma of 4×2 pixels, and gives U, V, U, V for their two blocks.
fn blocks(word: u32, row: u32) -> vec4<u32> {
    let upper = quad(4u * word, 2u * row);
    let lower = quad(4u * word, 2u * row + 1u);
    store(0u, 2u * row, params.size.x, word, luma(upper));
    store(0u, 2u * row + 1u, select(0u, params.size.x, 2u * row + 1u < params.size.y), word, luma(lower));
    let columns = Quad(upper.r + lower.r, upper.g + lower.g, upper.b + lower.b);
    let sums = Quad(columns.r + columns.r.yxwz, columns.g + columns.g.yxwz, columns.b + columns.b.yxwz);
    return vec4(chroma(sums, TO_U).xz, chroma(sums, TO_V).xz).xzyw;
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if select(8u, 4u, INTERLEAVED) * id.x >= params.size.x || 2u * id.y >= params.size.y {
        return;
    }
    let samples = (params.size.x + 1u) >> 1u;
    if INTERLEAVED {
        store(1u, id.y, 2u * samples, id.x, blocks(id.x, id.y));
    } else {
        let left = blocks(2u * id.x, id.y);
        let right = blocks(2u * id.x + 1u, id.y);
        store(1u, id.y, samples, id.x, vec4(left.xz, right.xz));
        store(2u, id.y, samples, id.x, vec4(left.yw, right.yw));
    }
}
