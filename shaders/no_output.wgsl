// Stands in for the packing and the store where only statistics are wanted.
//
// Requires
//   generated: pixel
//   statistics.wgsl or summary.wgsl: observe
// Provides: take_block, finish_tile, finish_tiles

fn take_block(block: vec2<u32>) {
    observe(pixel(block), block, true);
}

fn finish_tile(tile: vec2<u32>, local: vec2<u32>) {}

fn finish_tiles(group: vec2<u32>, local: vec2<u32>) {}
