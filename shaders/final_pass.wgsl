// The entry point of the last pass, which packs its pixels, gathers their statistics, or does both.
//
// An invocation takes one block of pixels at a time, and a workgroup's blocks are a tile. The blocks may go on
// past the last pixel, so that zeros are stored in the padding.
//
// Requires
//   generated: TILE_ACROSS, TILE_DOWN, WORKGROUP_X, WORKGROUP_Y
//   params.wgsl: params
//   proof.wgsl: prove
//   rows.wgsl or block/video_rolled.wgsl or block/video_unrolled.wgsl or no_output.wgsl: take_block
//   statistics.wgsl or summary.wgsl or no_statistics.wgsl: finish_statistics, start_statistics
//   the write mode: finish_tile, finish_tiles
//   several_tiles.wgsl or one_tile.wgsl: take_tiles
//   several_layers.wgsl or one_layer.wgsl: start_layer
// Provides: take_tile, main

fn take_tile(tile: vec2<u32>, local: vec2<u32>) {
    let block = tile * vec2(TILE_ACROSS, TILE_DOWN) + local;
    if all(block < params.blocks) {
        take_block(block);
    }
    finish_tile(tile, local);
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    prove(group | vec3(thread));
    let local = vec2(thread % TILE_ACROSS, thread / TILE_ACROSS);
    let window = start_layer(group.z);
    start_statistics(thread, window);
    take_tiles(group.xy, local);
    finish_tiles(group.xy, local);
    finish_statistics(thread);
}
