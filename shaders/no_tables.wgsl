// Stands in for tables.wgsl where nothing is bound, since stages that never run still name it.
//
// Requires
//   bits.wgsl: ZERO
//   params.wgsl: Pixel
// Provides: table_entries, color_entries

fn table_entries(at: vec4<u32>) -> Pixel {
    return ZERO;
}

fn color_entries(at: vec3<u32>) -> vec3<u32> {
    return ZERO.rgb;
}
