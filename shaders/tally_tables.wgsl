// The two hash tables of a count of IDs: a workgroup's, and the device's. src/gpu/passes/tally.rs decodes the second.
//
// An ID may be four words, more than an atomic holds. So a slot is claimed with the number of a sample that has the ID, its
// owner, and IDs are compared through that sample.
//
// Many invocations meet at the slot of a large object, and on hardware each write there waits for the one before. So a word
// is loaded first, and written only if that would change it.
//
// Requires
//   generated: OUTPUT_BINDING, PIXEL_BITS, SLOT_WORDS, WITH_EXTENTS, WORKGROUP_SLOT_WORDS, WORKGROUP_X, WORKGROUP_Y,
//     sample_value
//   encode.wgsl: encode
//   fetch.wgsl: fetch_sample
//   params.wgsl: params
// Provides: Totals, add_to_workgroup, clear_workgroup_slot, flush_workgroup_slot, id_at

// What some pixels of one ID come to. A point is a column, a row and the bits of a depth.
struct Totals {
    pixels: u32,
    // The least point with its bits inverted, so that zeros stand for none and the greater is kept.
    inverted_min: vec3<u32>,
    max: vec3<u32>,
    // Of columns and rows. Those of one workgroup fit a word.
    sums: vec2<u32>,
}

// Where each value lies in a slot, which starts as zeros. Without extents, a slot has only the first two. A slot of the
// device's table also has the high words of the sums, and ends with the ID.
const OWNER = 0u;
const PIXELS = 1u;
const INVERTED_MIN = 2u;
const MAX = 5u;
const SUMS = 8u;
const HIGH_SUMS = 10u;
const ID_WORDS = PIXEL_BITS / 32u;

// Each invocation clears and flushes one slot.
const WORKGROUP_SLOTS = WORKGROUP_X * WORKGROUP_Y;

// A run that finds no slot in so many goes straight to the device's table.
const MAX_WORKGROUP_PROBES = 4u;

// A table that is at most half full all but never needs so many. With 33 IDs an invocation, it also stays within
// llvmpipe's limit of 65,535 turns.
const MAX_PROBES = 512u;

// Set in `distinct` if an ID found no slot. It is past any `max_ids`, so the read fails.
const OVERFLOW = 0x80000000u;

struct DeviceTable {
    distinct: atomic<u32>,
    words: array<atomic<u32>>,
}

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> device_table: DeviceTable;

var<workgroup> workgroup_table: array<atomic<u32>, WORKGROUP_SLOTS * WORKGROUP_SLOT_WORDS>;

fn id_at(at: vec2<u32>, sample_index: u32) -> vec4<u32> {
    return encode(sample_value(fetch_sample(at, sample_index)), at);
}

// Owners count from 1, since 0 marks a free slot.
fn owner_at(at: vec2<u32>, sample_index: u32) -> u32 {
    return (sample_index * params.size.y + at.y) * params.size.x + at.x + 1u;
}

fn id_of_owner(owner: u32) -> vec4<u32> {
    let row = (owner - 1u) / params.size.x;
    let sample_index = row / params.size.y;
    return id_at(vec2(owner - 1u - row * params.size.x, row - sample_index * params.size.y), sample_index);
}

fn hash_of(id: vec4<u32>) -> u32 {
    var hash = dot(id, vec4(0x9e3779b1u, 0x85ebca77u, 0xc2b2ae3du, 0x27d4eb2eu));
    hash = (hash ^ (hash >> 15u)) * 0x2c1b3c6du;
    return hash ^ (hash >> 16u);
}

fn raise_on_device(word: u32, value: u32) {
    if atomicLoad(&device_table.words[word]) < value {
        atomicMax(&device_table.words[word], value);
    }
}

// WGSL has no 64-bit atomics, so whoever wraps the low word carries to the high one.
fn add_to_sum(slot: u32, axis: u32, value: u32) {
    let before = atomicAdd(&device_table.words[slot + SUMS + axis], value);
    if before + value < before {
        atomicAdd(&device_table.words[slot + HIGH_SUMS + axis], 1u);
    }
}

fn merge_on_device(slot: u32, totals: Totals) {
    atomicAdd(&device_table.words[slot + PIXELS], totals.pixels);
    if WITH_EXTENTS {
        raise_on_device(slot + INVERTED_MIN, totals.inverted_min.x);
        raise_on_device(slot + INVERTED_MIN + 1u, totals.inverted_min.y);
        raise_on_device(slot + INVERTED_MIN + 2u, totals.inverted_min.z);
        raise_on_device(slot + MAX, totals.max.x);
        raise_on_device(slot + MAX + 1u, totals.max.y);
        raise_on_device(slot + MAX + 2u, totals.max.z);
        add_to_sum(slot, 0u, totals.sums.x);
        add_to_sum(slot, 1u, totals.sums.y);
    }
}

fn add_to_device(owner: u32, id: vec4<u32>, totals: Totals) {
    var hash = hash_of(id);
    // The bound must be the loop's own. A GPU may hold back the invocations that have claimed the last slots
    // until this one leaves the loop, so `distinct` need not rise while the table is full.
    for (var probe = 0u; probe < MAX_PROBES; probe++) {
        if atomicLoad(&device_table.distinct) > params.max_ids {
            return;
        }
        let slot = (hash & (params.tally_slots - 1u)) * SLOT_WORDS;
        var holder = atomicLoad(&device_table.words[slot + OWNER]);
        if holder == 0u {
            let claim = atomicCompareExchangeWeak(&device_table.words[slot + OWNER], 0u, owner);
            holder = select(claim.old_value, owner, claim.exchanged);
        }
        if holder == owner {
            atomicAdd(&device_table.distinct, 1u);
            for (var nth = 0u; nth < ID_WORDS; nth++) {
                atomicStore(&device_table.words[slot + SLOT_WORDS - ID_WORDS + nth], id[nth]);
            }
        } else if holder == 0u {
            // A weak exchange may fail for no reason.
            continue;
        } else if any(id_of_owner(holder) != id) {
            hash++;
            continue;
        }
        merge_on_device(slot, totals);
        return;
    }
    atomicOr(&device_table.distinct, OVERFLOW);
}

fn clear_workgroup_slot(nth: u32) {
    for (var word = 0u; word < WORKGROUP_SLOT_WORDS; word++) {
        atomicStore(&workgroup_table[nth * WORKGROUP_SLOT_WORDS + word], 0u);
    }
}

fn raise_in_workgroup(word: u32, value: u32) {
    if atomicLoad(&workgroup_table[word]) < value {
        atomicMax(&workgroup_table[word], value);
    }
}

fn merge_in_workgroup(slot: u32, totals: Totals) {
    atomicAdd(&workgroup_table[slot + PIXELS], totals.pixels);
    if WITH_EXTENTS {
        raise_in_workgroup(slot + INVERTED_MIN, totals.inverted_min.x);
        raise_in_workgroup(slot + INVERTED_MIN + 1u, totals.inverted_min.y);
        raise_in_workgroup(slot + INVERTED_MIN + 2u, totals.inverted_min.z);
        raise_in_workgroup(slot + MAX, totals.max.x);
        raise_in_workgroup(slot + MAX + 1u, totals.max.y);
        raise_in_workgroup(slot + MAX + 2u, totals.max.z);
        atomicAdd(&workgroup_table[slot + SUMS], totals.sums.x);
        atomicAdd(&workgroup_table[slot + SUMS + 1u], totals.sums.y);
    }
}

// Adds the totals of a run whose first pixel is `at`.
fn add_to_workgroup(at: vec2<u32>, sample_index: u32, totals: Totals) {
    let owner = owner_at(at, sample_index);
    let id = id_at(at, sample_index);
    for (var probe = 0u; probe < MAX_WORKGROUP_PROBES; probe++) {
        let slot = (hash_of(id) + probe) % WORKGROUP_SLOTS * WORKGROUP_SLOT_WORDS;
        var holder = atomicLoad(&workgroup_table[slot + OWNER]);
        if holder == 0u {
            let claim = atomicCompareExchangeWeak(&workgroup_table[slot + OWNER], 0u, owner);
            holder = select(claim.old_value, owner, claim.exchanged);
        }
        // After a weak exchange has failed for no reason, an ID may get two slots here. The device's table joins them.
        if holder != 0u && all(id_of_owner(holder) == id) {
            merge_in_workgroup(slot, totals);
            return;
        }
    }
    add_to_device(owner, id, totals);
}

fn workgroup_point(word: u32) -> vec3<u32> {
    return vec3(
        atomicLoad(&workgroup_table[word]),
        atomicLoad(&workgroup_table[word + 1u]),
        atomicLoad(&workgroup_table[word + 2u]));
}

fn flush_workgroup_slot(nth: u32) {
    let slot = nth * WORKGROUP_SLOT_WORDS;
    let owner = atomicLoad(&workgroup_table[slot + OWNER]);
    if owner == 0u {
        return;
    }
    var totals = Totals(atomicLoad(&workgroup_table[slot + PIXELS]), vec3(0u), vec3(0u), vec2(0u));
    if WITH_EXTENTS {
        totals.inverted_min = workgroup_point(slot + INVERTED_MIN);
        totals.max = workgroup_point(slot + MAX);
        totals.sums = vec2(atomicLoad(&workgroup_table[slot + SUMS]), atomicLoad(&workgroup_table[slot + SUMS + 1u]));
    }
    add_to_device(owner, id_of_owner(owner), totals);
}
