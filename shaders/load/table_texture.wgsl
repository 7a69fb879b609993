// An entry of the tables, from a texture. That suits a GPU's scattered reads.
//
// Requires
//   generated: TABLES_BINDING, TABLE_ROW
// Provides: table_entry

@group(0) @binding(TABLES_BINDING) var tables: texture_2d<u32>;

fn table_entry(at: u32) -> u32 {
    return textureLoad(tables, vec2(at % TABLE_ROW, at / TABLE_ROW), 0).x;
}
