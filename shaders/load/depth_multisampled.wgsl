// The bits of the depth beside a count of IDs, from one sample.
//
// Requires
//   generated: DEPTH_BINDING
//   params.wgsl: params
// Provides: load_depth

@group(0) @binding(DEPTH_BINDING) var depth_source: texture_multisampled_2d<f32>;

fn load_depth(at: vec2<u32>, sample_index: u32) -> u32 {
    return bitcast<u32>(textureLoad(depth_source, params.depth_area.xy + at, i32(sample_index)).x);
}
