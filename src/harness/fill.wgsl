// Fills depth and stencil, which mostly cannot be copied to. The stencil value of a draw is its
// instance, and it touches only the pixels that are to get that value.

@group(0) @binding(0) var contents: texture_2d<u32>; // the depth's bits, the stencil

struct Vertex {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) stencil: u32,
}

@vertex
fn cover(@builtin(vertex_index) corner: u32, @builtin(instance_index) stencil: u32) -> Vertex {
    return Vertex(vec4(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0), stencil);
}

fn wanted_depth(vertex: Vertex) -> f32 {
    let wanted = textureLoad(contents, vec2<i32>(vertex.position.xy), 0);
    if wanted.y != vertex.stencil {
        discard;
    }
    return bitcast<f32>(wanted.x);
}

@fragment
fn with_depth(vertex: Vertex) -> @builtin(frag_depth) f32 {
    return wanted_depth(vertex);
}

@fragment
fn without_depth(vertex: Vertex) {
    _ = wanted_depth(vertex);
}
