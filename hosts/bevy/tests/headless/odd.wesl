// Every stage of the materials in materials.rs. Each use of it turns one of them on.

import bevy_pbr::render::{mesh_functions, view_transformations::position_world_to_clip};

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
}

fn to_world(vertex: Vertex) -> vec3<f32> {
    return (mesh_functions::get_world_from_local(vertex.instance) * vec4(vertex.position, 1.0)).xyz;
}

@if(ONLY_POSITION)
@vertex
fn vertex(vertex: Vertex) -> @builtin(position) vec4<f32> {
    return position_world_to_clip(to_world(vertex));
}

// It cuts away what lies below y = 0.
@if(RETURNS_COLOR)
@fragment
fn fragment(@if(PREPASS_PIPELINE) @location(4) prepass: vec4<f32>, @if(!PREPASS_PIPELINE) @location(0) main: vec4<f32>) -> @location(0) vec4<f32> {
    @if(PREPASS_PIPELINE)
    let y = prepass.y;
    @else
    let y = main.y;
    if y < 0.0 {
        discard;
    }
    return vec4(1.0, 0.0, 0.0, 1.0);
}

@if(ONLY_DISCARDS)
@fragment
fn fragment(@location(4) world_position: vec4<f32>) {
    if world_position.y < 0.0 {
        discard;
    }
}

@if(USES_IMMEDIATES)
var<immediate> unused: u32;

// The plugin's pipelines have no immediate data.
@if(USES_IMMEDIATES)
@vertex
fn vertex(vertex: Vertex) -> @builtin(position) vec4<f32> {
    _ = unused;
    return position_world_to_clip(to_world(vertex));
}

@if(USES_IMMEDIATES)
@fragment
fn fragment() -> @location(0) vec4<f32> {
    return vec4(1.0);
}

@if(READS_TOO_MUCH)
@group(3) @binding(0) var<storage> values: array<vec4<f32>, 64>;

@if(READS_TOO_MUCH)
@fragment
fn fragment() {
    if values[63].x > 0.0 {
        discard;
    }
}
