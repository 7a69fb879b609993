@group(0) @binding(2) var source: texture_2d<Scalar>;

fn load(at: vec2<i32>, sample_index: u32) -> vec4<Scalar> {
    return textureLoad(source, at, 0);
}
