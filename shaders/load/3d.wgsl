@group(0) @binding(2) var source: texture_3d<Scalar>;

fn load(at: vec2<i32>, sample_index: u32) -> vec4<Scalar> {
    return textureLoad(source, vec3(at, i32(params.layer)), 0);
}
