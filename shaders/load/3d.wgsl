// Loads from a slice of a 3D texture.
//
// Requires
//   generated: INPUT_BINDING, Scalar
//   params.wgsl: params
// Provides: load

@group(0) @binding(INPUT_BINDING) var source: texture_3d<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    return textureLoad(source, vec3(at, i32(params.layer + nth)), 0);
}
