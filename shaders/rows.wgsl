// Rows of whole pixels. Twin: src/cpu/encode.rs.
//
// A block fills whole words: four pixels of n bytes are n words, and 32 pixels of a bitmap are one.
//
// Requires
//   generated: BLOCK_WIDTH, MSB_FIRST, PIXEL_BITS
//   encode.wgsl: encode
//   block/pixel.wgsl: finished_at
//   block/unrolled.wgsl or block/rolled.wgsl: four_pixels
//   params.wgsl: Pixel
//   the write mode: write_words
// Provides: finished, take_block

// A pixel's bytes.
fn finished(p: Pixel, at: vec2<u32>) -> vec4<u32> {
    return encode(p, at);
}

fn bitmap_word(first_x: u32, y: u32) -> u32 {
    var word = 0u;
    for (var nth = 0u; nth < 32u; nth++) {
        word |= finished_at(first_x + nth, y).x << select(nth, nth ^ 7u, MSB_FIRST);
    }
    return word;
}

fn take_block(block: vec2<u32>) {
    let x = block.x * BLOCK_WIDTH;
    let y = block.y;
    if PIXEL_BITS == 1u {
        write_words(0u, y, block.x, 1u, vec4(bitmap_word(x, y)));
        return;
    }
    let at = block.x * (PIXEL_BITS / 8u);
    let four = four_pixels(x, y);
    let a = four[0];
    let b = four[1];
    let c = four[2];
    let d = four[3];
    if PIXEL_BITS == 8u {
        write_words(0u, y, at, 1u, vec4(a.x | (b.x << 8u) | (c.x << 16u) | (d.x << 24u)));
    } else if PIXEL_BITS == 16u {
        write_words(0u, y, at, 2u, vec4(a.x | (b.x << 16u), c.x | (d.x << 16u), 0u, 0u));
    } else if PIXEL_BITS == 24u {
        write_words(0u, y, at, 3u, vec4(a.x | (b.x << 24u), (b.x >> 8u) | (c.x << 16u), (c.x >> 16u) | (d.x << 8u), 0u));
    } else if PIXEL_BITS == 32u {
        write_words(0u, y, at, 4u, vec4(a.x, b.x, c.x, d.x));
    } else if PIXEL_BITS == 48u {
        write_words(0u, y, at, 3u, vec4(a.x, a.y | (b.x << 16u), (b.x >> 16u) | (b.y << 16u), 0u));
        write_words(0u, y, at + 3u, 3u, vec4(c.x, c.y | (d.x << 16u), (d.x >> 16u) | (d.y << 16u), 0u));
    } else if PIXEL_BITS == 64u {
        write_words(0u, y, at, 4u, vec4(a.xy, b.xy));
        write_words(0u, y, at + 4u, 4u, vec4(c.xy, d.xy));
    } else if PIXEL_BITS == 96u {
        write_words(0u, y, at, 4u, vec4(a.xyz, b.x));
        write_words(0u, y, at + 4u, 4u, vec4(b.yz, c.xy));
        write_words(0u, y, at + 8u, 4u, vec4(c.z, d.xyz));
    } else {
        write_words(0u, y, at, 4u, a);
        write_words(0u, y, at + 4u, 4u, b);
        write_words(0u, y, at + 8u, 4u, c);
        write_words(0u, y, at + 12u, 4u, d);
    }
}
