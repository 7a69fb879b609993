// Maps, colour tables, filter weights and curves, one after another.
//
// Requires
//   load/table_texture.wgsl or load/table_uniform.wgsl: table_entry
//   params.wgsl: Pixel
// Provides: table_entries, color_entries

fn table_entries(at: vec4<u32>) -> Pixel {
    return Pixel(table_entry(at.x), table_entry(at.y), table_entry(at.z), table_entry(at.w));
}

fn color_entries(at: vec3<u32>) -> vec3<u32> {
    return vec3(table_entry(at.x), table_entry(at.y), table_entry(at.z));
}
