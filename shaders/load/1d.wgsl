// Loads from a 1D texture.
//
// Requires
//   generated: INPUT_BINDING, Scalar
// Provides: load

@group(0) @binding(INPUT_BINDING) var source: texture_1d<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    return textureLoad(source, at.x, 0);
}
