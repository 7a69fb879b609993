// The entry point for histogram and minmax. Twin: src/cpu/statistics.rs.
//
// A workgroup reduces a square of `TILE` pixels a side in its own memory and only then adds to the
// totals. 4,096 bins do not fit there at once, so each z of the dispatch counts one `WINDOW`.
//
// Requires
//   generated: COUNT_WORDS, HISTOGRAM, MINMAX, OUTPUT_BINDING, TILE, WINDOW, WORKGROUP_X, WORKGROUP_Y,
//     finish, pixel
//   bits.wgsl: FLOAT_INFINITY, SIGN, ZERO
//   params.wgsl: params
//   transfer.wgsl: nearest_entry
//   proof.wgsl: prove
// Provides: main

const THREADS = vec2(WORKGROUP_X, WORKGROUP_Y);

// Starts as zeros. An extreme is a key that is 0 for no value, and grows as the extreme does.
struct Totals {
    extremes: array<atomic<u32>, 8>,
    counts: array<atomic<u32>>,
}

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> totals: Totals;

var<workgroup> extremes: array<atomic<u32>, 8>;
// Two 16-bit counts a word, which a tile cannot overflow.
var<workgroup> counts: array<atomic<u32>, COUNT_WORDS>;

fn count(bin: u32, channel: u32) {
    if bin < WINDOW {
        atomicAdd(&counts[2u * bin + (channel >> 1u)], 1u << (16u * (channel & 1u)));
    }
}

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_id) local: vec3<u32>,
    @builtin(local_invocation_index) thread: u32,
) {
    prove(group | local);
    let bins = params.histogram_bins;
    let window_counts = 4u * min(bins, WINDOW);
    for (var nth = thread; 2u * nth < window_counts; nth += THREADS.x * THREADS.y) {
        atomicStore(&counts[nth], 0u);
    }
    if thread < 8u {
        atomicStore(&extremes[thread], 0u);
    }
    workgroupBarrier();

    let first_bin = group.z * WINDOW;
    let end = min((group.xy + 1u) * TILE, params.size);
    var lowest = ZERO;
    var highest = ZERO;
    for (var y = group.y * TILE + local.y; y < end.y; y += THREADS.y) {
        for (var x = group.x * TILE + local.x; x < end.x; x += THREADS.x) {
            let p = finish(pixel(vec2(x, y)));
            if HISTOGRAM {
                let bin = nearest_entry(p, vec4(bins - 1u)) - first_bin;
                count(bin.r, 0u);
                count(bin.g, 1u);
                count(bin.b, 2u);
                count(bin.a, 3u);
            }
            let key = select(p | SIGN, ~p, p >= SIGN);
            let is_number = (p & ~SIGN) <= FLOAT_INFINITY;
            lowest = max(lowest, select(ZERO, ~key, is_number));
            highest = max(highest, select(ZERO, key, is_number));
        }
    }
    if MINMAX {
        for (var channel = 0u; channel < 4u; channel++) {
            atomicMax(&extremes[channel], lowest[channel]);
            atomicMax(&extremes[channel + 4u], highest[channel]);
        }
    }
    workgroupBarrier();

    if MINMAX && thread < 8u {
        atomicMax(&totals.extremes[thread], atomicLoad(&extremes[thread]));
    }
    for (var nth = thread; nth < window_counts; nth += THREADS.x * THREADS.y) {
        let found = (atomicLoad(&counts[nth >> 1u]) >> (16u * (nth & 1u))) & 0xffffu;
        if found != 0u {
            atomicAdd(&totals.counts[4u * first_bin + nth], found);
        }
    }
}
