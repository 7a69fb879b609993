// Writes rows that start on words. Each word has one owner, and none is read.
//
// Requires
//   generated: OUTPUT_BINDING
//   params.wgsl: params
//   write/row_start.wgsl: row_start
// Provides: write_words, finish_tile, finish_tiles

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> destination: array<u32>;

// Writes the first `count` of `values` in a row of a plane, from its word `word` on and no further than its end.
fn write_words(plane: u32, row: u32, word: u32, count: u32, values: vec4<u32>) {
    let at = (row_start(plane, row) >> 5u) + word;
    let end = (params.output_room[plane] + 31u) >> 5u;
    if word < end { destination[at] = values.x; }
    if count > 1u && word + 1u < end { destination[at + 1u] = values.y; }
    if count > 2u && word + 2u < end { destination[at + 2u] = values.z; }
    if count > 3u && word + 3u < end { destination[at + 3u] = values.w; }
}

fn finish_tile(tile: vec2<u32>, local: vec2<u32>) {}

fn finish_tiles(group: vec2<u32>, local: vec2<u32>) {}
