// An entry of the tables, from a uniform buffer. llvmpipe reads that far faster than a texture or a storage buffer.
//
// Requires
//   generated: TABLES_BINDING, UNIFORM_ENTRIES
// Provides: table_entry

// An entry takes a whole vector, since choosing a lane would load all four.
@group(0) @binding(TABLES_BINDING) var<uniform> tables: array<vec4<u32>, UNIFORM_ENTRIES>;

fn table_entry(at: u32) -> u32 {
    return tables[at].x;
}
