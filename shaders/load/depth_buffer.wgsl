// The bits of the depth beside a count of IDs, from tight rows of floats that an earlier dispatch has written.
//
// Requires
//   generated: DEPTH_BINDING
//   params.wgsl: params
// Provides: load_depth

@group(0) @binding(DEPTH_BINDING) var<storage, read> depth_source: array<u32>;

fn load_depth(at: vec2<u32>, sample_index: u32) -> u32 {
    return depth_source[at.y * params.depth_area.z + at.x];
}
