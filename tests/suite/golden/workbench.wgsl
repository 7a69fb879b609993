// Triangles in world space under a sun.

struct Vertex {
    @builtin(position) clip: vec4<f32>,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) @interpolate(flat) material: vec4<f32>,
}

// `material` is the colour and the highlight's exponent. EXPOSURE, EYE and TO_CLIP are put in front of this file.
@vertex
fn project(@location(0) position: vec4<f32>, @location(1) normal: vec4<f32>, @location(2) material: vec4<f32>) -> Vertex {
    return Vertex(TO_CLIP * position, position.xyz, normal.xyz, material);
}

@fragment
fn shade(vertex: Vertex) -> @location(0) vec4<f32> {
    const SUN = normalize(vec3(0.5, 0.9, 0.45));
    let normal = normalize(vertex.normal);
    let halfway = normalize(SUN + normalize(EYE - vertex.position));
    let highlight = pow(max(dot(normal, halfway), 0.0), vertex.material.a);
    let light = vertex.material.rgb * (0.15 + 0.8 * max(dot(normal, SUN), 0.0)) + 0.5 * highlight;
    return vec4(EXPOSURE * light, 1.0);
}
