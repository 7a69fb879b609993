// Samples the floats of a 2D texture.
//
// Requires
//   generated: INPUT_BINDING
//   load/nearest.wgsl: nearest_sampler, point_in_texel
// Provides: source, load

@group(0) @binding(INPUT_BINDING) var source: texture_2d<f32>;

fn load(at: vec2<i32>, nth: u32) -> vec4<f32> {
    return textureSampleLevel(source, nearest_sampler, point_in_texel(at), 0.0);
}
