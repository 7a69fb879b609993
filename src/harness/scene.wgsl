struct Object {
    model: mat4x4<f32>,
    color: vec4<f32>,
}

struct Frame {
    view_projection: mat4x4<f32>,
    eye: vec3<f32>,
    highlighted: u32,
    objects: array<Object, 4>,
}

@group(0) @binding(0) var<uniform> frame: Frame;

const SUN = normalize(vec3(0.5, 0.9, 0.45));

struct Vertex {
    @builtin(position) clip: vec4<f32>,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) @interpolate(flat) object: u32,
}

@vertex
fn place(@location(0) position: vec3<f32>, @location(1) normal: vec3<f32>, @builtin(instance_index) object: u32) -> Vertex {
    let model = frame.objects[object].model;
    let world = model * vec4(position, 1.0);
    return Vertex(frame.view_projection * world, world.xyz, (model * vec4(normal, 0.0)).xyz, object);
}

// A soft shadow, as if each object were a ball.
fn sunlight(position: vec3<f32>) -> f32 {
    var light = 1.0;
    for (var object = 1u; object < 4u; object++) {
        let miss = length(cross(frame.objects[object].model[3].xyz - position, SUN));
        light *= mix(0.25, 1.0, smoothstep(0.5, 1.15, miss));
    }
    return light;
}

struct Targets {
    @location(0) color: vec4<f32>,
    @location(1) id: u32,
}

@fragment
fn shade(vertex: Vertex) -> Targets {
    let id = vertex.object + 1u;
    let normal = normalize(vertex.normal);
    var albedo = frame.objects[vertex.object].color.rgb;
    var sun = max(dot(normal, SUN), 0.0);
    if vertex.object == 0u {
        let tile = vec2<i32>(floor(vertex.position.xz));
        albedo *= select(1.0, 0.6, ((tile.x + tile.y) & 1) == 1);
        sun *= sunlight(vertex.position);
    }
    let sky = vec3(0.16, 0.19, 0.26) * (0.7 + 0.3 * normal.y);
    let gleam = pow(max(dot(normal, normalize(SUN + normalize(frame.eye - vertex.position))), 0.0), 70.0);
    let color = albedo * (sky + 0.85 * sun) + 0.6 * gleam * sun;
    return Targets(vec4(mix(color, vec3(1.0, 0.95, 0.6), select(0.0, 0.45, id == frame.highlighted)), 1.0), id);
}
