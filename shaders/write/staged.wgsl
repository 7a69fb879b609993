// Writes rows that start at any bit. Twin: src/cpu/place.rs.
//
// A tile's words meet in workgroup memory, and are shifted into place from there. So neighbouring invocations
// store neighbouring words, and only the ends of a tile's rows are merged with what the destination holds.
//
// Requires
//   generated: BLOCK_HEIGHT, STAGED_WORDS, TILE_ACROSS, TILE_DOWN, TILE_ROWS, TILE_STARTS, TILE_WORDS
//   params.wgsl: params
//   write/merge.wgsl: merge, reorder, spill
//   write/row_start.wgsl: row_start
// Provides: write_words, finish_tile, finish_tiles

// For each plane, `TILE_ROWS` rows of `TILE_WORDS`.
var<workgroup> staged: array<u32, STAGED_WORDS>;

fn staged_row(plane: u32, row: u32) -> u32 {
    return TILE_STARTS[plane] + row % TILE_ROWS[plane] * TILE_WORDS[plane];
}

fn write_words(plane: u32, row: u32, word: u32, count: u32, values: vec4<u32>) {
    let at = staged_row(plane, row) + word % TILE_WORDS[plane];
    staged[at] = values.x;
    if count > 1u { staged[at + 1u] = values.y; }
    if count > 2u { staged[at + 2u] = values.z; }
    if count > 3u { staged[at + 3u] = values.w; }
}

fn flush_row(plane: u32, row: u32, tile_x: u32, lane: u32) {
    let words = TILE_WORDS[plane];
    let first_bit = 32u * words * tile_x;
    let start = row_start(plane, row) + first_bit;
    let shift = start & 31u;
    let end = i32(shift) + min(i32(params.output_room[plane]) - i32(first_bit), i32(32u * words));
    for (var nth = lane; i32(32u * nth) < end; nth += TILE_ACROSS) {
        let earlier = reorder(staged[staged_row(plane, row) + min(nth - 1u, words - 1u)]);
        let later = reorder(staged[staged_row(plane, row) + min(nth, words - 1u)]);
        let passed = i32(32u * nth);
        merge((start >> 5u) + nth, spill(earlier, shift) | (later << shift), i32(shift) - passed, end - passed);
    }
}

fn flush_plane(plane: u32, tile: vec2<u32>, local: vec2<u32>) {
    let subsampling = TILE_DOWN * BLOCK_HEIGHT / TILE_ROWS[plane];
    let end = min((tile.y + 1u) * TILE_ROWS[plane], (params.size.y + subsampling - 1u) / subsampling);
    for (var row = tile.y * TILE_ROWS[plane] + local.y; row < end; row += TILE_DOWN) {
        flush_row(plane, row, tile.x, local.x);
    }
}

fn finish_tile(tile: vec2<u32>, local: vec2<u32>) {
    workgroupBarrier();
    flush_plane(0u, tile, local);
    if TILE_ROWS.y != 0u { flush_plane(1u, tile, local); }
    if TILE_ROWS.z != 0u { flush_plane(2u, tile, local); }
    if TILE_ROWS.w != 0u { flush_plane(3u, tile, local); }
    workgroupBarrier();
}

fn finish_tiles(group: vec2<u32>, local: vec2<u32>) {}
