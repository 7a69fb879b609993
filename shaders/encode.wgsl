// A pixel's bits, and the entry point that writes rows of them. Twin: src/cpu/encode.rs.
//
// Rows start on words here, so each invocation owns whole words and reads none: four pixels of n
// bytes are n words. A row's last word ends in zeros. `place.wgsl` serves every other layout.
//
// Requires
//   generated: BLOCK_WIDTH, FIELD_MASKS, FIELD_OFFSETS, MSB_FIRST, OUTPUT_BINDING, PIXEL_BITS, SWAP,
//     WITH_STENCIL, WORKGROUP_X, WORKGROUP_Y, finish, pixel, stencil
//   bits.wgsl: ZERO
//   params.wgsl: Pixel, params
//   proof.wgsl: prove
// Provides: main

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> words: array<u32>;

// The fields that lie in one word of a pixel.
fn word_of(fields: Pixel, word: u32) -> u32 {
    let own = select(ZERO, fields, (FIELD_OFFSETS >> vec4(5u)) == vec4(word));
    return own.x | own.y | own.z | own.w;
}

// The up to 16 bytes of a pixel, or zeros past the end of the row.
fn encode(x: u32, y: u32) -> vec4<u32> {
    let at = vec2(min(x, params.size.x - 1u), y);
    var fields = finish(pixel(at));
    if WITH_STENCIL {
        fields.y = stencil(at).x;
    }
    fields = (fields & FIELD_MASKS) << (FIELD_OFFSETS & vec4(31u));
    var bytes = vec4(word_of(fields, 0u), word_of(fields, 1u), word_of(fields, 2u), word_of(fields, 3u));
    if SWAP >= 2u {
        bytes = ((bytes & vec4(0x00ff00ffu)) << vec4(8u)) | ((bytes >> vec4(8u)) & vec4(0x00ff00ffu));
    }
    if SWAP == 4u {
        bytes = (bytes << vec4(16u)) | (bytes >> vec4(16u));
    }
    return select(ZERO, bytes, x < params.size.x);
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
        word |= encode(first_x + nth, y).x << select(nth, nth ^ 7u, MSB_FIRST);
    }
    return word;
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    let x = id.x * BLOCK_WIDTH;
    if x >= params.size.x || id.y >= params.size.y {
        return;
    }
    let row = params.output_start.x + id.y * params.output_pitch.x;
    if PIXEL_BITS == 1u {
        words[row + id.x] = bitmap_word(x, id.y);
        return;
    }
    let at = row + id.x * (PIXEL_BITS / 8u);
    let end = row + ((params.size.x * PIXEL_BITS + 31u) >> 5u);
    let a = encode(x, id.y);
    let b = encode(x + 1u, id.y);
    let c = encode(x + 2u, id.y);
    let d = encode(x + 3u, id.y);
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
