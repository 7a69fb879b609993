// Counts the distinct IDs in a run of pixels, in a hash table. Twin: src/cpu/tally.rs.
//
// An ID may be four words, more than an atomic holds. So a slot is claimed with the number of a
// pixel that has the ID, and IDs are compared through that pixel.
//
// Requires
//   generated: INPUT_BINDING, OUTPUT_BINDING, PARAMS_BINDING, RUN, WORKGROUP_X, WORKGROUP_Y
//   proof.wgsl: prove
// Provides: main

// Mirrors `TallyParams` in src/gpu/params.rs.
struct Params {
    pixels: u32,
    id_words: u32,
    slots: u32,
    most_ids: u32,
    mask_start: u32,
}

// Starts as zeros. A slot is the claiming pixel plus one, the count, and the ID.
struct Tally {
    distinct: atomic<u32>,
    slots: array<atomic<u32>>,
}

@group(0) @binding(PARAMS_BINDING) var<uniform> params: Params;
@group(0) @binding(INPUT_BINDING) var<storage, read> ids: array<u32>;
@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> tally: Tally;

fn id_of(pixel: u32) -> vec4<u32> {
    let at = pixel * params.id_words + min(vec4(0u, 1u, 2u, 3u), vec4(params.id_words - 1u));
    return vec4(ids[at.x], ids[at.y], ids[at.z], ids[at.w]);
}

// A bit for each pixel of the run that starts at `first`, set if it counts. A run lies within one word.
fn chosen_from(first: u32) -> u32 {
    if params.mask_start == 0u {
        return 0xffffffffu;
    }
    return ids[params.mask_start + first / 32u] >> (first % 32u);
}

fn add(pixel: u32, id: vec4<u32>, count: u32) {
    var hash = dot(id, vec4(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du, 0x27d4eb2eu));
    hash = (hash ^ (hash >> 15u)) * 0x2c1b3c6du;
    hash ^= hash >> 16u;
    // Past `most_ids` the read fails anyway, and stopping keeps the table from filling up.
    while atomicLoad(&tally.distinct) <= params.most_ids {
        let slot = (hash & (params.slots - 1u)) * (params.id_words + 2u);
        let claim = atomicCompareExchangeWeak(&tally.slots[slot], 0u, pixel + 1u);
        if claim.exchanged {
            atomicAdd(&tally.distinct, 1u);
            for (var nth = 0u; nth < params.id_words; nth++) {
                atomicStore(&tally.slots[slot + 2u + nth], id[nth]);
            }
        } else if claim.old_value == 0u {
            continue;
        } else if any(id_of(claim.old_value - 1u) != id) {
            hash++;
            continue;
        }
        atomicAdd(&tally.slots[slot + 1u], count);
        return;
    }
}

// An invocation takes `RUN` pixels. Neighbours mostly share an ID, and are counted with one atomic.
@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    prove(invocation);
    let start = invocation.x * RUN;
    if start >= params.pixels {
        return;
    }
    let chosen = chosen_from(start);
    let end = min(start + RUN, params.pixels);
    var first = start;
    for (var next = start + 1u; next <= end; next++) {
        let id = id_of(first);
        if next == end || any(id_of(next) != id) {
            let count = countOneBits(extractBits(chosen, first - start, next - first));
            if count > 0u {
                add(first, id, count);
            }
            first = next;
        }
    }
}
