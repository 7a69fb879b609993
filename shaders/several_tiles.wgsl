// A workgroup takes `STEPS` tiles, one after another.
//
// Requires
//   generated: STEPS, TILE_ACROSS
//   params.wgsl: params
//   final_pass.wgsl: take_tile
// Provides: take_tiles

fn take_tiles(group: vec2<u32>, local: vec2<u32>) {
    let end = min((group.x + 1u) * STEPS, (params.blocks.x + TILE_ACROSS - 1u) / TILE_ACROSS);
    var tile_x = group.x * STEPS;
    loop {
        take_tile(vec2(tile_x, group.y), local);
        continuing {
            tile_x++;
            break if tile_x >= end;
        }
    }
}
