// Joins the two pictures of normals into one of length 1, stored as n / 2 + 1/2 as Bevy's prepass does.

// As the mesh has them, with the depth, in the bits of floats. The background is 0.
@group(0) @binding(0) var of_geometry: texture_2d<u32>;
// As the material's prepass has written them, with any normal map. Where it has written none, they are 1/2.
@group(0) @binding(1) var of_material: texture_2d<f32>;

@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {
    return vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn join(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let pixel = vec2<i32>(position.xy);
    let geometry = bitcast<vec4<f32>>(textureLoad(of_geometry, pixel, 0));
    let material = 2.0 * textureLoad(of_material, pixel, 0).xyz - 1.0;
    let is_mesh = geometry.w > 0.0;
    let normal = select(geometry.xyz, normalize(material), is_mesh && dot(material, material) > 1e-3);
    return vec4(0.5 * normal + 0.5, f32(is_mesh));
}
