// The entry point for NV12 and I420. Twin: src/cpu/video.rs.
//
// An invocation takes 8×2 pixels, the fewest that fill a word in every plane. As in `encode.wgsl`,
// rows start on words and end in zeros.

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

fn weigh(q: Quad, k: vec4<i32>, shift: u32) -> vec4<u32> {
    return int_bits(q.r * k.r + q.g * k.g + q.b * k.b + k.a) >> vec4(shift);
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
    store(0u, 2u * row, params.size.x, word, weigh(upper, TO_Y, 15u));
    store(0u, 2u * row + 1u, select(0u, params.size.x, 2u * row + 1u < params.size.y), word, weigh(lower, TO_Y, 15u));
    let columns = Quad(upper.r + lower.r, upper.g + lower.g, upper.b + lower.b);
    let sums = Quad(columns.r + columns.r.yxwz, columns.g + columns.g.yxwz, columns.b + columns.b.yxwz);
    // Full-range chroma can round up to 256.
    return min(vec4(weigh(sums, TO_U, 17u).xz, weigh(sums, TO_V, 17u).xz).xzyw, vec4(255u));
}

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if 8u * id.x >= params.size.x || 2u * id.y >= params.size.y {
        return;
    }
    let samples = (params.size.x + 1u) >> 1u;
    let left = blocks(2u * id.x, id.y);
    let right = blocks(2u * id.x + 1u, id.y);
    if INTERLEAVED {
        store(1u, id.y, 2u * samples, 2u * id.x, left);
        store(1u, id.y, 2u * samples, 2u * id.x + 1u, right);
    } else {
        store(1u, id.y, samples, id.x, vec4(left.xz, right.xz));
        store(2u, id.y, samples, id.x, vec4(left.yw, right.yw));
    }
}
