@group(0) @binding(2) var source: texture_2d_array<Scalar>;

fn load(at: vec2<i32>, sample_index: u32) -> vec4<Scalar> {
    return textureGather(0, source, nearest, gather_point(at), params.layer).wwww;
}
