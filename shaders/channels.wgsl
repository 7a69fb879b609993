// A plane for each component. Twin: src/cpu/encode.rs.
//
// A block is four pixels, which fill whole words in every plane. Past the end of a row lie zeros.
//
// Requires
//   generated: BLOCK_WIDTH, FIELD_BITS, FIELD_MASKS, IS_FILTER, finish, pixel
//   bits.wgsl: ZERO
//   encode.wgsl: swap_bytes
//   params.wgsl: params
//   statistics.wgsl or no_statistics.wgsl: observe
//   the write mode: write_words
// Provides: take_block

// A lane for each component, in the format's order.
fn components_at(x: u32, y: u32) -> vec4<u32> {
    // A filter keeps within its input by itself. A clamp here would hide that neighbours load the same texels.
    let at = vec2(select(min(x, params.size.x - 1u), x, IS_FILTER), y);
    let p = pixel(at);
    observe(p, at, x < params.size.x);
    return select(ZERO, finish(p, at) & FIELD_MASKS, x < params.size.x);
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
    let x = block.x * BLOCK_WIDTH;
    let a = components_at(x, block.y);
    let b = components_at(x + 1u, block.y);
    let c = components_at(x + 2u, block.y);
    let d = components_at(x + 3u, block.y);
    write_component(0u, block, vec4(a.x, b.x, c.x, d.x));
    write_component(1u, block, vec4(a.y, b.y, c.y, d.y));
    if FIELD_MASKS.z != 0u { write_component(2u, block, vec4(a.z, b.z, c.z, d.z)); }
    if FIELD_MASKS.w != 0u { write_component(3u, block, vec4(a.w, b.w, c.w, d.w)); }
}
