// The entry point that counts distinct IDs, and finds where each lies. Twin: src/cpu/tally.rs.
//
// An invocation takes a piece of a row, in the sample that its z names. It adds each run of equal IDs to its workgroup's
// table, and the workgroup then adds that table to the device's. So a large object costs one update of its slot in device
// memory for each workgroup.
//
// Requires
//   generated: BLOCK_WIDTH, MASK_BINDING, WITH_EXTENTS, WORKGROUP_X, WORKGROUP_Y
//   params.wgsl: params
//   proof.wgsl: prove
//   tally_tables.wgsl: Totals, add_to_workgroup, clear_workgroup_slot, flush_workgroup_slot, id_at
//   transfer.wgsl: clamp_unit
//   the loader: load_depth
// Provides: main

@group(0) @binding(MASK_BINDING) var<storage, read> mask: array<u32>;

// A bit for each of `length` pixels from `start` on, set if the mask has that pixel.
fn chosen_pixels(start: vec2<u32>, length: u32) -> u32 {
    var bits = 0xffffffffu;
    if params.has_mask != 0u {
        let first = start.y * params.size.x + start.x;
        let shift = first % 32u;
        bits = (mask[first / 32u] >> shift) | ((mask[(first + length - 1u) / 32u] << 1u) << (31u - shift));
    }
    return extractBits(bits, 0u, length);
}

// A bit for each of `length` pixels from `start` on, set if it is the last of them or the next one differs.
fn ends_of_runs(start: vec2<u32>, length: u32, sample_index: u32) -> u32 {
    var ends = 1u << (length - 1u);
    var id = id_at(start, sample_index);
    for (var nth = 1u; nth < length; nth++) {
        let next = id_at(start + vec2(nth, 0u), sample_index);
        ends |= u32(any(next != id)) << (nth - 1u);
        id = next;
    }
    return ends;
}

// A bit for each of `length` pixels from `start` on, set if an earlier sample has the same ID and so counts the pixel.
fn repeated_pixels(start: vec2<u32>, length: u32, sample_index: u32) -> u32 {
    if sample_index == 0u {
        return 0u;
    }
    var repeated = 0u;
    for (var nth = 0u; nth < length; nth++) {
        let at = start + vec2(nth, 0u);
        let id = id_at(at, sample_index);
        for (var earlier = 0u; earlier < sample_index; earlier++) {
            if all(id_at(at, earlier) == id) {
                repeated |= 1u << nth;
                break;
            }
        }
    }
    return repeated;
}

// The sum of the positions of the bits that are set. Each mask has the positions that hold one power of two.
fn sum_of_positions(bits: u32) -> u32 {
    let counts = countOneBits(vec4(bits) & vec4(0xaaaaaaaau, 0xccccccccu, 0xf0f0f0f0u, 0xff00ff00u));
    return dot(counts, vec4(1u, 2u, 4u, 8u)) + 16u * countOneBits(bits >> 16u);
}

// `run` has a bit for each pixel from `start` on that belongs to the run, and `counted` for those that are no repeats.
fn totals_of_run(start: vec2<u32>, sample_index: u32, run: u32, counted: u32) -> Totals {
    var totals = Totals(countOneBits(counted), vec3(0u), vec3(0u), vec2(0u));
    if WITH_EXTENTS {
        let first = firstTrailingBit(run);
        let last = firstLeadingBit(run);
        var least_depth = 0xffffffffu;
        var greatest_depth = 0u;
        for (var nth = first; nth <= last; nth++) {
            let depth = clamp_unit(vec4(load_depth(start + vec2(nth, 0u), sample_index))).x;
            if extractBits(run, nth, 1u) == 1u {
                least_depth = min(least_depth, depth);
                greatest_depth = max(greatest_depth, depth);
            }
        }
        totals.inverted_min = ~vec3(start.x + first, start.y, least_depth);
        totals.max = vec3(start.x + last, start.y, greatest_depth);
        totals.sums = totals.pixels * start + vec2(sum_of_positions(counted), 0u);
    }
    return totals;
}

// The runs are found first, so that all invocations add their nth run at the same time.
fn add_runs(start: vec2<u32>, sample_index: u32) {
    let length = min(BLOCK_WIDTH, params.size.x - start.x);
    var left = chosen_pixels(start, length);
    if left == 0u {
        return;
    }
    let ends = ends_of_runs(start, length, sample_index);
    let repeated = repeated_pixels(start, length, sample_index);
    for (var runs = 0u; runs < BLOCK_WIDTH; runs++) {
        let nth = firstTrailingBit(left);
        // `later ^ (later - 1)` has the bits up to the lowest that is set, which is the end of this run.
        let later = ends >> nth;
        let run = left & ((later ^ (later - 1u)) << nth);
        add_to_workgroup(start + vec2(nth, 0u), sample_index, totals_of_run(start, sample_index, run, run & ~repeated));
        left ^= run;
        if left == 0u {
            break;
        }
    }
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    prove(invocation);
    clear_workgroup_slot(thread);
    workgroupBarrier();
    let start = vec2(invocation.x * BLOCK_WIDTH, invocation.y);
    if all(start < params.size) {
        add_runs(start, invocation.z);
    }
    workgroupBarrier();
    flush_workgroup_slot(thread);
}
