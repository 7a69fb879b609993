// The fragment stages that follow a mesh's own vertex stage. Each keeps only the fragments that lie on the surface which a
// reference depth texture holds. So whatever made that depth decides what shows, and no material needs to be understood.
//
// `Reference`, the type of that texture, and `NORMAL_LOCATION` are put in front of this file.

// `DrawUniform` in pass.rs explains the fields.
struct Draw {
    pixel_from_world: mat4x4<f32>,
    reference_corner: vec2<i32>,
    id: u32,
    has_reference: u32,
}

@group(1) @binding(0) var<uniform> draw: Draw;
@group(1) @binding(1) var reference: Reference;

// How much depth grows from one pixel to the next, across and down.
fn depth_slope(position: vec4<f32>) -> vec2<f32> {
    return vec2(dpdx(position.z), dpdy(position.z));
}

// How far a fragment lies from the reference. Of a multisampled one, sample 0 counts.
fn depth_error(position: vec4<f32>) -> f32 {
    if draw.has_reference == 0u {
        return 0.0;
    }
    return abs(position.z - textureLoad(reference, vec2<i32>(position.xy) + draw.reference_corner, 0).r);
}

// Two pipelines may round a position differently, and so snap a vertex to another fraction of a pixel.
fn is_on_reference(position: vec4<f32>, slope: vec2<f32>) -> bool {
    return depth_error(position) <= position.z * 4e-6 + (abs(slope.x) + abs(slope.y)) / 32.0;
}

struct Identified {
    @location(0) id: u32,
    // Of several meshes that are on the reference, such as a sticker and its wall, the closest to it wins the depth test.
    @builtin(frag_depth) closeness: f32,
}

@fragment
fn id(@builtin(position) position: vec4<f32>) -> Identified {
    if !is_on_reference(position, depth_slope(position)) {
        discard;
    }
    return Identified(draw.id, 1.0 / (1.0 + depth_error(position) / (position.z * 1e-6 + 1e-20)));
}

// The bits of the unit normal in the world, and of the depth. A `given` normal that has no direction gives way to the triangle's.
fn normal_and_depth(position: vec4<f32>, given: vec3<f32>) -> vec4<u32> {
    let slope = depth_slope(position);
    if !is_on_reference(position, slope) {
        discard;
    }
    // The triangle's plane in pixels and depth. Depth is reversed, so its positive side faces the camera.
    let plane = vec4(-slope, 1.0, dot(slope, position.xy) - position.z);
    let normal = select((plane * draw.pixel_from_world).xyz, given, dot(given, given) > 1e-12);
    return bitcast<vec4<u32>>(vec4(normalize(normal), position.z));
}

@fragment
fn vertex_normal(@builtin(position) position: vec4<f32>, @location(NORMAL_LOCATION) normal: vec3<f32>) -> @location(0) vec4<u32> {
    return normal_and_depth(position, normal);
}

@fragment
fn triangle_normal(@builtin(position) position: vec4<f32>) -> @location(0) vec4<u32> {
    return normal_and_depth(position, vec3(0.0));
}
