// Moves rows that start on words to rows that start at any bit. Twin: src/cpu/place.rs.
//
// Each destination word belongs to one invocation, that of the first row to touch it. Words inside
// a row are plain stores; only those at an edge are read and merged.
//
// Requires
//   generated: INPUT_BINDING, OUTPUT_BINDING, PARAMS_BINDING, WORKGROUP_X, WORKGROUP_Y
//   proof.wgsl: prove
// Provides: main

// Mirrors `PlaceParams` in src/gpu/params.rs.
struct Params {
    rows: u32,
    row_bits: u32,
    source_start: u32,
    source_pitch: u32,
    start: u32,
    stride: u32,
    msb_first: u32,
}

@group(0) @binding(PARAMS_BINDING) var<uniform> params: Params;
@group(0) @binding(INPUT_BINDING) var<storage, read> source: array<u32>;
@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> words: array<u32>;

// Between memory's order of bits and the order in which a bitmap fills them.
fn reorder(word: u32) -> u32 {
    let r = reverseBits(word);
    let mirrored = (r << 24u) | ((r & 0xff00u) << 8u) | ((r >> 8u) & 0xff00u) | (r >> 24u);
    return select(word, mirrored, params.msb_first != 0u);
}

// The 32 bits of a row from bit `first` on, which may be up to 31 before its start.
fn row_bits_from(row: u32, first: i32) -> u32 {
    let base = params.source_start + row * params.source_pitch;
    let last = i32(params.source_pitch) - 1;
    let low = reorder(source[base + u32(max(first >> 5u, 0))]);
    let high = reorder(source[base + u32(min((first >> 5u) + 1, last))]);
    let shift = bitcast<u32>(first) & 31u;
    return (low >> shift) | ((high << 1u) << (31u - shift));
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    let start = params.start + id.y * params.stride;
    let word = (start >> 5u) + id.x;
    let bit = word << 5u;
    let belongs_to_earlier_row = id.y > 0u && start - params.stride + params.row_bits > bit;
    if id.y >= params.rows || bit >= start + params.row_bits || belongs_to_earlier_row {
        return;
    }
    var value = 0u;
    var written = 0u;
    for (var row = id.y; row < params.rows; row++) {
        let first = i32(bit) - i32(params.start + row * params.stride);
        if first <= -32 {
            break;
        }
        let end = u32(min(i32(params.row_bits) - first, 32));
        let mask = (0xffffffffu << u32(max(-first, 0))) & (0xffffffffu >> (32u - end));
        value |= row_bits_from(row, first) & mask;
        written |= mask;
    }
    if written == 0xffffffffu {
        words[word] = reorder(value);
    } else {
        words[word] = reorder(value) | (words[word] & ~reorder(written));
    }
}
