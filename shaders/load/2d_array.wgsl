// Loads from a layer of a texture that is bound whole.
//
// Requires
//   generated: INPUT_BINDING, Scalar
//   params.wgsl: params
// Provides: load

@group(0) @binding(INPUT_BINDING) var source: texture_2d_array<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    return textureLoad(source, at, params.layer + nth, 0);
}
