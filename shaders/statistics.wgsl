// Histogram and minmax. Twin: src/cpu/statistics.rs.
//
// A workgroup reduces its pixels in its own memory, and only then adds to the totals. 4,096 bins do not fit
// there at once, so a dispatch has a z for each `WINDOW` of them.
//
// Requires
//   generated: COUNT_WORDS, HISTOGRAM, MINMAX, TOTALS_BINDING, WINDOW, WORKGROUP_X, WORKGROUP_Y, observed_value
//   bits.wgsl: FLOAT_INFINITY, SIGN, ZERO
//   params.wgsl: Pixel, params
//   transfer.wgsl: nearest_entry
// Provides: start_statistics, observe, finish_statistics

// Starts as zeros. An extreme is a key that is 0 for no value, and grows as the extreme does.
struct Totals {
    extremes: array<atomic<u32>, 8>,
    counts: array<atomic<u32>>,
}

@group(0) @binding(TOTALS_BINDING) var<storage, read_write> totals: Totals;

var<workgroup> extremes: array<atomic<u32>, 8>;
// Two 16-bit counts a word, which a workgroup's pixels cannot overflow.
var<workgroup> counts: array<atomic<u32>, COUNT_WORDS>;

var<private> first_bin: u32;
var<private> lowest: vec4<u32>;
var<private> highest: vec4<u32>;

fn counts_in_window() -> u32 {
    return 4u * min(params.histogram_bins, WINDOW);
}

fn start_statistics(thread: u32, window: u32) {
    first_bin = window * WINDOW;
    let words = counts_in_window() / 2u;
    for (var nth = thread; nth < words; nth += WORKGROUP_X * WORKGROUP_Y) {
        atomicStore(&counts[nth], 0u);
    }
    if thread < 8u {
        atomicStore(&extremes[thread], 0u);
    }
    workgroupBarrier();
}

fn count_in(bin: u32, channel: u32) {
    if bin < WINDOW {
        atomicAdd(&counts[2u * bin + (channel >> 1u)], 1u << (16u * (channel & 1u)));
    }
}

fn observe(p: Pixel, at: vec2<u32>, is_inside: bool) {
    let value = observed_value(p);
    if HISTOGRAM && is_inside {
        let bin = nearest_entry(value, vec4(params.histogram_bins - 1u)) - first_bin;
        count_in(bin.r, 0u);
        count_in(bin.g, 1u);
        count_in(bin.b, 2u);
        count_in(bin.a, 3u);
    }
    let key = select(value | SIGN, ~value, value >= SIGN);
    let matters = ((value & ~SIGN) <= FLOAT_INFINITY) & vec4(is_inside);
    lowest = max(lowest, select(ZERO, ~key, matters));
    highest = max(highest, select(ZERO, key, matters));
}

fn finish_statistics(thread: u32) {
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
    let end = counts_in_window();
    for (var nth = thread; nth < end; nth += WORKGROUP_X * WORKGROUP_Y) {
        let found = (atomicLoad(&counts[nth >> 1u]) >> (16u * (nth & 1u))) & 0xffffu;
        if found != 0u {
            atomicAdd(&totals.counts[4u * first_bin + nth], found);
        }
    }
}
