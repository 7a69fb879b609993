// Like words.wgsl, for rows and blocks that are whole vectors of four words.
//
// Requires
//   generated: OUTPUT_BINDING
//   params.wgsl: params
//   write/row_start.wgsl: row_start
// Provides: write_words, finish_tile, finish_tiles

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> destination: array<vec4<u32>>;

fn write_words(plane: u32, row: u32, word: u32, count: u32, values: vec4<u32>) {
    if 32u * word < params.output_room[plane] {
        destination[(row_start(plane, row) + 32u * word) >> 7u] = values;
    }
}

fn finish_tile(tile: vec2<u32>, local: vec2<u32>) {}

fn finish_tiles(group: vec2<u32>, local: vec2<u32>) {}
