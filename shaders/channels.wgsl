// A plane for each component. Twin: src/cpu/encode.rs.
//
// A block is four pixels, which fill whole words in every plane.
//
// Requires
//   generated: BLOCK_WIDTH, FIELD_BITS, FIELD_MASKS, finish
//   encode.wgsl: swap_bytes
//   block/unrolled.wgsl or block/rolled.wgsl: four_pixels
//   params.wgsl: Pixel
//   the write mode: write_words
// Provides: finished, take_block

// A lane for each component, in the format's order.
fn finished(p: Pixel, at: vec2<u32>) -> vec4<u32> {
    return finish(p, at) & FIELD_MASKS;
}

// Writes one component of a block's four pixels.
fn write_component(plane: u32, block: vec2<u32>, values: vec4<u32>) {
    const COUNT = FIELD_BITS.x / 8u;
    var words = values;
    if COUNT == 1u {
        words = vec4(values.x | (values.y << 8u) | (values.z << 16u) | (values.w << 24u));
    } else if COUNT == 2u {
        words = values.xzxz | (values.ywyw << vec4(16u));
    }
    write_words(plane, block.y, block.x * COUNT, COUNT, swap_bytes(words));
}

fn take_block(block: vec2<u32>) {
    let four = four_pixels(block.x * BLOCK_WIDTH, block.y);
    let a = four[0];
    let b = four[1];
    let c = four[2];
    let d = four[3];
    write_component(0u, block, vec4(a.x, b.x, c.x, d.x));
    write_component(1u, block, vec4(a.y, b.y, c.y, d.y));
    if FIELD_MASKS.z != 0u { write_component(2u, block, vec4(a.z, b.z, c.z, d.z)); }
    if FIELD_MASKS.w != 0u { write_component(3u, block, vec4(a.w, b.w, c.w, d.w)); }
}
