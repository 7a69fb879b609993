// Moves each vertex up by 0.6, in the main pass and in the prepass.

import bevy_pbr::render::{mesh_functions, view_transformations::position_world_to_clip};
@if(PREPASS_PIPELINE)
import bevy_pbr::prepass::io::{Vertex, VertexOutput};
@if(!PREPASS_PIPELINE)
import bevy_pbr::render::forward_io::{Vertex, VertexOutput};

@vertex
fn vertex(vertex: Vertex) -> VertexOutput {
    var out: VertexOutput;
    let world_from_local = mesh_functions::get_world_from_local(vertex.instance_index);
    out.world_position = world_from_local * vec4(vertex.position + vec3(0.0, 0.6, 0.0), 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.instance_index = vertex.instance_index;
    @if(!PREPASS_PIPELINE || NORMAL_PREPASS)
    out.world_normal = vec3(0.0, 0.0, 1.0);
    return out;
}
