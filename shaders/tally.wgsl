// The entry point that counts distinct IDs, in a hash table. Twin: src/cpu/tally.rs.
//
// An ID may be four words, more than an atomic holds. So a slot is claimed with the number of a
// pixel that has the ID, and IDs are compared through that pixel.
//
// Requires
//   generated: BLOCK_WIDTH, MASK_BINDING, OUTPUT_BINDING, PIXEL_BITS, WORKGROUP_X, WORKGROUP_Y, pixel
//   encode.wgsl: encode
//   params.wgsl: params
//   proof.wgsl: prove
// Provides: main

const ID_WORDS = PIXEL_BITS / 32u;

// A table that is at most half full all but never needs so many. With 32 IDs an invocation, it also stays within
// llvmpipe's limit of 65,535 turns.
const MOST_PROBES = 512u;

// Set in `distinct` if an ID found no slot. It is past any `most_ids`, so the read fails.
const OVERFLOW = 0x80000000u;

// Starts as zeros. A slot is the claiming pixel plus one, the count, and the ID.
struct Tally {
    distinct: atomic<u32>,
    slots: array<atomic<u32>>,
}

@group(0) @binding(MASK_BINDING) var<storage, read> mask: array<u32>;
@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> tally: Tally;

fn id_at(at: vec2<u32>) -> vec4<u32> {
    return encode(pixel(at), at);
}

fn id_of(nth: u32) -> vec4<u32> {
    let y = nth / params.size.x;
    return id_at(vec2(nth - y * params.size.x, y));
}

// A bit for each of `length` pixels from `first` on, set if it counts.
fn chosen_from(first: u32, length: u32) -> u32 {
    var bits = 0xffffffffu;
    if params.has_mask != 0u {
        let shift = first % 32u;
        bits = (mask[first / 32u] >> shift) | ((mask[(first + length - 1u) / 32u] << 1u) << (31u - shift));
    }
    return extractBits(bits, 0u, length);
}

fn add(owner: u32, id: vec4<u32>, count: u32) {
    var hash = dot(id, vec4(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du, 0x27d4eb2eu));
    hash = (hash ^ (hash >> 15u)) * 0x2c1b3c6du;
    hash ^= hash >> 16u;
    // The bound must be the loop's own. A GPU may hold back the invocations that have claimed the last slots
    // until this one leaves the loop, so `distinct` need not rise while the table is full.
    for (var probe = 0u; probe < MOST_PROBES; probe++) {
        if atomicLoad(&tally.distinct) > params.most_ids {
            return;
        }
        let slot = (hash & (params.tally_slots - 1u)) * (ID_WORDS + 2u);
        let claim = atomicCompareExchangeWeak(&tally.slots[slot], 0u, owner + 1u);
        if claim.exchanged {
            atomicAdd(&tally.distinct, 1u);
            for (var nth = 0u; nth < ID_WORDS; nth++) {
                atomicStore(&tally.slots[slot + 2u + nth], id[nth]);
            }
        } else if claim.old_value == 0u {
            // A weak exchange may fail for no reason.
            continue;
        } else if any(id_of(claim.old_value - 1u) != id) {
            hash++;
            continue;
        }
        atomicAdd(&tally.slots[slot + 1u], count);
        return;
    }
    atomicOr(&tally.distinct, OVERFLOW);
}

// A bit for each of `length` pixels from `start` on, set if it is the last of them or the next one differs.
fn ends_of_runs(start: vec2<u32>, length: u32) -> u32 {
    var ends = 1u << (length - 1u);
    var id = id_at(start);
    for (var nth = 1u; nth < length; nth++) {
        let next = id_at(start + vec2(nth, 0u));
        ends |= u32(any(next != id)) << (nth - 1u);
        id = next;
    }
    return ends;
}

// An invocation takes a piece of a row. Neighbours mostly share an ID, and are counted with one atomic.
@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    prove(invocation);
    let start = vec2(invocation.x * BLOCK_WIDTH, invocation.y);
    if any(start >= params.size) {
        return;
    }
    let first = start.y * params.size.x + start.x;
    let length = min(BLOCK_WIDTH, params.size.x - start.x);
    var uncounted = chosen_from(first, length);
    if uncounted == 0u {
        return;
    }
    let ends = ends_of_runs(start, length);
    for (var runs = 0u; runs < BLOCK_WIDTH; runs++) {
        let nth = firstTrailingBit(uncounted);
        // `later ^ (later - 1)` has the bits up to the lowest that is set, which is the end of this run.
        let later = ends >> nth;
        let run = uncounted & ((later ^ (later - 1u)) << nth);
        add(first + nth, id_at(start + vec2(nth, 0u)), countOneBits(run));
        uncounted ^= run;
        if uncounted == 0u {
            break;
        }
    }
}
