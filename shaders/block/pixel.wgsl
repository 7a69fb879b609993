// One pixel of a block of rows or channels.
//
// Requires
//   generated: IS_FILTER, pixel
//   bits.wgsl: ZERO
//   params.wgsl: params
//   rows.wgsl or channels.wgsl: finished
//   statistics.wgsl or no_statistics.wgsl: observe
// Provides: finished_at

// Past the end of a row lie zeros.
fn finished_at(x: u32, y: u32) -> vec4<u32> {
    // A filter keeps within its input by itself. A clamp here would hide that neighbours load the same texels.
    let at = vec2(select(min(x, params.size.x - 1u), x, IS_FILTER), y);
    let p = pixel(at);
    observe(p, at, x < params.size.x);
    return select(ZERO, finished(p, at), x < params.size.x);
}
