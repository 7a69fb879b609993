// The entry point that writes rows of pixels. Twin: src/cpu/encode.rs.
//
// Each invocation owns whole words and reads none: four pixels of n bytes are n words. So either each row
// starts on a word and ends in zeros, or the rows are joined into one, which a pitch of 0 asks for.
// `place.wgsl` serves every other layout.
//
// Requires
//   generated: BLOCK_WIDTH, IS_FILTER, MSB_FIRST, OUTPUT_BINDING, PIXEL_BITS, WORKGROUP_X, WORKGROUP_Y
//   bits.wgsl: ZERO
//   encode.wgsl: encode
//   params.wgsl: params
//   proof.wgsl: prove
// Provides: main

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> words: array<u32>;

fn rows_are_joined() -> bool {
    return PIXEL_BITS % 32u >= 8u && !IS_FILTER && params.output_pitch.x == 0u;
}

// Past the end of a row lies the next one, if they are joined, and otherwise zeros.
fn bytes_at(x: u32, y: u32) -> vec4<u32> {
    let at = select(vec2(x, y), vec2(x - params.size.x, y + 1u), rows_are_joined() && x >= params.size.x);
    // A filter keeps within its input by itself. A clamp here would hide that neighbours load the same texels.
    let bytes = encode(select(min(at, params.size - 1u), at, IS_FILTER));
    return select(ZERO, bytes, all(at < params.size));
}

// Stores `count` words, those before `end`.
fn store(at: u32, end: u32, count: u32, values: vec4<u32>) {
    if at < end { words[at] = values.x; }
    if count > 1u && at + 1u < end { words[at + 1u] = values.y; }
    if count > 2u && at + 2u < end { words[at + 2u] = values.z; }
    if count > 3u && at + 3u < end { words[at + 3u] = values.w; }
}

fn bitmap_word(first_x: u32, y: u32) -> u32 {
    var word = 0u;
    for (var nth = 0u; nth < 32u; nth++) {
        word |= bytes_at(first_x + nth, y).x << select(nth, nth ^ 7u, MSB_FIRST);
    }
    return word;
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    let rows = select(1u, params.size.y, rows_are_joined());
    let before_row = select(0u, id.y * params.size.x, rows_are_joined());
    // The row before may have taken this one's first pixels.
    let x = id.x * BLOCK_WIDTH + ((0u - before_row) & 3u);
    if x >= params.size.x || id.y >= params.size.y {
        return;
    }
    let row = params.output_start.x + id.y * params.output_pitch.x;
    if PIXEL_BITS == 1u {
        words[row + id.x] = bitmap_word(x, id.y);
        return;
    }
    let at = row + ((before_row + x) >> 2u) * (PIXEL_BITS / 8u);
    let end = row + ((rows * params.size.x * (PIXEL_BITS / 8u) + 3u) >> 2u);
    let a = bytes_at(x, id.y);
    let b = bytes_at(x + 1u, id.y);
    let c = bytes_at(x + 2u, id.y);
    let d = bytes_at(x + 3u, id.y);
    if PIXEL_BITS == 8u {
        words[at] = a.x | (b.x << 8u) | (c.x << 16u) | (d.x << 24u);
    } else if PIXEL_BITS == 16u {
        store(at, end, 2u, vec4(a.x | (b.x << 16u), c.x | (d.x << 16u), 0u, 0u));
    } else if PIXEL_BITS == 24u {
        store(at, end, 3u, vec4(a.x | (b.x << 24u), (b.x >> 8u) | (c.x << 16u), (c.x >> 16u) | (d.x << 8u), 0u));
    } else if PIXEL_BITS == 32u {
        store(at, end, 4u, vec4(a.x, b.x, c.x, d.x));
    } else if PIXEL_BITS == 48u {
        store(at, end, 3u, vec4(a.x, a.y | (b.x << 16u), (b.x >> 16u) | (b.y << 16u), 0u));
        store(at + 3u, end, 3u, vec4(c.x, c.y | (d.x << 16u), (d.x >> 16u) | (d.y << 16u), 0u));
    } else {
        let each = PIXEL_BITS / 32u;
        store(at, end, each, a);
        store(at + each, end, each, b);
        store(at + 2u * each, end, each, c);
        store(at + 3u * each, end, each, d);
    }
}
