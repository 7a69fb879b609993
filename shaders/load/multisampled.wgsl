// Loads one sample.
//
// Requires
//   generated: INPUT_BINDING, Scalar
// Provides: load

@group(0) @binding(INPUT_BINDING) var source: texture_multisampled_2d<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    return textureLoad(source, at, i32(nth));
}
