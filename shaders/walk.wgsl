// A workgroup takes `STEPS` tiles, one after another.
//
// Requires
//   generated: STEPS, TILE_ACROSS
//   params.wgsl: params
//   final_pass.wgsl: take_tile
// Provides: walk

fn walk(group: vec2<u32>, local: vec2<u32>) {
    var tile = vec2(group.x * STEPS, group.y);
    loop {
        take_tile(tile, local);
        tile.x++;
        continuing { break if tile.x % STEPS == 0u || tile.x * TILE_ACROSS >= params.blocks.x; }
    }
}
