// The finite range of each channel, and its NaNs and infinities. Twin: src/cpu/summary.rs.
//
// An invocation reduces its pixels in registers, then a workgroup in its own memory, and only that touches the totals.
//
// Requires
//   generated: SUMMARY_WORDS, TOTALS_BINDING, observed_value
//   bits.wgsl: FLOAT_INFINITY, SIGN, ZERO
//   params.wgsl: Pixel, params
//   several_layers.wgsl or one_layer.wgsl: layer_in_run
// Provides: start_statistics, observe, finish_statistics

// Where each finding lies. All start as zeros. The first three are keys, which are 0 for none and are merged by taking
// the greatest. The others are counts. All but `FIRST` have a word for each channel.
const LOWEST = 0u;
const HIGHEST = 4u;
const FIRST = 8u;
const NANS = 12u;
const INFINITIES = 16u;

@group(0) @binding(TOTALS_BINDING) var<storage, read_write> totals: array<atomic<u32>, SUMMARY_WORDS>;

var<workgroup> findings: array<atomic<u32>, SUMMARY_WORDS>;

var<private> lowest: vec4<u32>;
var<private> highest: vec4<u32>;
var<private> first: u32;
var<private> nans: vec4<u32>;
var<private> infinities: vec4<u32>;

fn start_statistics(thread: u32, window: u32) {
    if thread < SUMMARY_WORDS {
        atomicStore(&findings[thread], 0u);
    }
    workgroupBarrier();
}

// A summary packs nothing, so no pixel lies past the end of its row.
fn observe(p: Pixel, at: vec2<u32>, is_inside: bool) {
    let value = observed_value(p);
    let magnitude = value & ~SIGN;
    let is_finite = magnitude < FLOAT_INFINITY;
    let key = select(value | SIGN, ~value, value >= SIGN);
    lowest = max(lowest, select(ZERO, ~key, is_finite));
    highest = max(highest, select(ZERO, key, is_finite));
    let row = layer_in_run() * params.size.y + params.first_row + at.y;
    first = max(first, select(~(row * params.size.x + at.x), 0u, all(is_finite)));
    nans += vec4<u32>(magnitude > FLOAT_INFINITY);
    infinities += vec4<u32>(magnitude == FLOAT_INFINITY);
}

fn finish_statistics(thread: u32) {
    for (var channel = 0u; channel < 4u; channel++) {
        atomicMax(&findings[LOWEST + channel], lowest[channel]);
        atomicMax(&findings[HIGHEST + channel], highest[channel]);
        if first != 0u {
            atomicAdd(&findings[NANS + channel], nans[channel]);
            atomicAdd(&findings[INFINITIES + channel], infinities[channel]);
        }
    }
    if first != 0u {
        atomicMax(&findings[FIRST], first);
    }
    workgroupBarrier();

    if thread < NANS {
        atomicMax(&totals[thread], atomicLoad(&findings[thread]));
    } else if thread < SUMMARY_WORDS {
        atomicAdd(&totals[thread], atomicLoad(&findings[thread]));
    }
}
