// Writes rows that start at any bit, without workgroup memory. Twin: src/cpu/place.rs.
//
// A tile is one block wide, so an invocation makes a run of consecutive words in each of its rows.
// The invocation carries what spills out of one word into the next. The ends of a run are merged after the last tile.
//
// Requires
//   generated: BLOCK_HEIGHT, STEPS, TILE_DOWN, TILE_WORDS
//   params.wgsl: params
//   write/merge.wgsl: merge, put, reorder, spill
//   write/row_start.wgsl: row_start
// Provides: write_words, finish_tile, finish_tiles

// A lane for the row of each plane. Video has no fourth plane, so a block's second row of luma takes that lane.
var<private> heads: vec4<u32>;
var<private> tails: vec4<u32>;

// Words are counted from the one that the row starts in.
struct Run {
    lane: vec4<bool>,
    row_word: u32,
    shift: u32,
    head: u32,
    tail: u32,
    end_bit: u32,
}

fn run_of(plane: u32, row: u32, nth: u32) -> Run {
    let lane = select(plane, 3u, plane == 0u && row % BLOCK_HEIGHT == 1u);
    let start = row_start(plane, row);
    let words = STEPS * TILE_WORDS[plane];
    let end_bit = (start & 31u) + min(params.output_room[plane], 32u * words * (nth + 1u));
    return Run(vec4(lane) == vec4(0u, 1u, 2u, 3u), start >> 5u, start & 31u, words * nth, end_bit >> 5u, end_bit);
}

fn in_lane(values: vec4<u32>, run: Run) -> u32 {
    let only = select(vec4(0u), values, run.lane);
    return only.x | only.y | only.z | only.w;
}

fn write_word(run: Run, word: u32, value: u32) {
    let whole = in_lane(tails, run) | (reorder(value) << run.shift);
    if word > run.head && word < run.tail {
        put(run.row_word + word, whole);
    }
    let tail = select(whole, spill(reorder(value), run.shift), word < run.tail);
    heads = select(heads, vec4(whole), run.lane & vec4(word == run.head));
    tails = select(tails, vec4(tail), run.lane & vec4(word <= run.tail));
}

fn write_words(plane: u32, row: u32, word: u32, count: u32, values: vec4<u32>) {
    let run = run_of(plane, row, word / (STEPS * TILE_WORDS[plane]));
    write_word(run, word, values.x);
    if count > 1u { write_word(run, word + 1u, values.y); }
    if count > 2u { write_word(run, word + 2u, values.z); }
    if count > 3u { write_word(run, word + 3u, values.w); }
}

fn finish_tile(tile: vec2<u32>, local: vec2<u32>) {}

fn finish_run(run: Run) {
    merge(run.row_word + run.head, in_lane(heads, run), i32(run.shift), i32(run.end_bit) - i32(32u * run.head));
    if run.tail > run.head {
        merge(run.row_word + run.tail, in_lane(tails, run), 0, i32(run.end_bit & 31u));
    }
}

fn finish_tiles(group: vec2<u32>, local: vec2<u32>) {
    let block_y = group.y * TILE_DOWN + local.y;
    let y = block_y * BLOCK_HEIGHT;
    if y >= params.size.y {
        return;
    }
    finish_run(run_of(0u, y, group.x));
    if BLOCK_HEIGHT == 2u && y + 1u < params.size.y { finish_run(run_of(0u, y + 1u, group.x)); }
    if TILE_WORDS.y != 0u { finish_run(run_of(1u, block_y, group.x)); }
    if TILE_WORDS.z != 0u { finish_run(run_of(2u, block_y, group.x)); }
    if TILE_WORDS.w != 0u { finish_run(run_of(3u, block_y, group.x)); }
}
