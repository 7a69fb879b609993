// Maps, colour tables, filter weights and curves, one after another.
//
// Requires
//   generated: TABLES_BINDING, TABLE_ROW
//   params.wgsl: Pixel
// Provides: table_entries, color_entries

// A texture suits scattered reads, and lavapipe makes them faster than from a buffer.
@group(0) @binding(TABLES_BINDING) var tables: texture_2d<u32>;

fn table_entry(at: u32) -> u32 {
    return textureLoad(tables, vec2(at % TABLE_ROW, at / TABLE_ROW), 0).x;
}

fn table_entries(at: vec4<u32>) -> Pixel {
    return Pixel(table_entry(at.x), table_entry(at.y), table_entry(at.z), table_entry(at.w));
}

fn color_entries(at: vec3<u32>) -> vec3<u32> {
    return vec3(table_entry(at.x), table_entry(at.y), table_entry(at.z));
}
