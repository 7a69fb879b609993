// Stands in for several_tiles.wgsl where a workgroup takes one tile. Even a loop that runs once is costly to compile
// around a long block: SwiftShader ran out of memory on one with 144 loads.
//
// Requires
//   final_pass.wgsl: take_tile
// Provides: take_tiles

fn take_tiles(group: vec2<u32>, local: vec2<u32>) {
    take_tile(group, local);
}
