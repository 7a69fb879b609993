// Gathers the red channel of a layer.
//
// Requires
//   generated: INPUT_BINDING, Scalar
//   load/nearest.wgsl: point_in_texel, nearest_sampler
//   params.wgsl: params
// Provides: source, load

@group(0) @binding(INPUT_BINDING) var source: texture_2d_array<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    return textureGather(0, source, nearest_sampler, point_in_texel(at), params.layer).wwww;
}
