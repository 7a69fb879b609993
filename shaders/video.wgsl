// The entry point for NV12 and I420. Twin: src/cpu/video.rs.
//
// An invocation takes 8×2 pixels, the fewest that fill a word in every plane. As in `encode.wgsl`,
// rows start on words and end in zeros. args: the coefficients of Y, U and V.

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

fn weigh(q: Quad, component: u32, shift: u32) -> vec4<u32> {
    let k = ints(params.args[OUTPUT_ARG + component]);
    return min(int_bits(q.r * k.r + q.g * k.g + q.b * k.b + k.a) >> vec4(shift), vec4(255u));
}

fn pair_sums(left: vec4<i32>, right: vec4<i32>) -> vec4<i32> {
    return vec4(left.xz + left.yw, right.xz + right.yw);
}

// Stores a word of a plane's row that is `row_bytes` long.
fn store(plane: u32, row: u32, row_bytes: u32, word: u32, bytes: vec4<u32>) {
    if 4u * word < row_bytes {
        let kept = select(ZERO, bytes, 4u * word + vec4(0u, 1u, 2u, 3u) < vec4(row_bytes));
        let at = params.output_start[plane] + row * params.output_pitch[plane] + word;
        words[at] = kept.x | (kept.y << 8u) | (kept.z << 16u) | (kept.w << 24u);
    }
}

// Stores the luma of eight pixels and gives the sums of their pairs.
fn luma_row(block: u32, y: u32) -> Quad {
    let left = quad(8u * block, y);
    let right = quad(8u * block + 4u, y);
    let row_bytes = select(0u, params.size.x, y < params.size.y);
    store(0u, y, row_bytes, 2u * block, weigh(left, 0u, 15u));
    store(0u, y, row_bytes, 2u * block + 1u, weigh(right, 0u, 15u));
    return Quad(pair_sums(left.r, right.r), pair_sums(left.g, right.g), pair_sums(left.b, right.b));
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if 8u * id.x >= params.size.x || 2u * id.y >= params.size.y {
        return;
    }
    let upper = luma_row(id.x, 2u * id.y);
    let lower = luma_row(id.x, 2u * id.y + 1u);
    let sums = Quad(upper.r + lower.r, upper.g + lower.g, upper.b + lower.b);
    let u = weigh(sums, 1u, 17u);
    let v = weigh(sums, 2u, 17u);
    let blocks = (params.size.x + 1u) >> 1u;
    if INTERLEAVED {
        store(1u, id.y, 2u * blocks, 2u * id.x, vec4(u.x, v.x, u.y, v.y));
        store(1u, id.y, 2u * blocks, 2u * id.x + 1u, vec4(u.z, v.z, u.w, v.w));
    } else {
        store(1u, id.y, blocks, id.x, u);
        store(2u, id.y, blocks, id.x, v);
    }
}
