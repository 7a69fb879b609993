// Stands in for the depth of a count of IDs that has no depth target.
//
// Requires
// Provides: load_depth

fn load_depth(at: vec2<u32>, sample_index: u32) -> u32 {
    return 0u;
}
