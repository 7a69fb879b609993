// Writes the number of the mesh that is being drawn. The vertex stage is its material's own, whose group 1 is empty.

@group(1) @binding(0) var<uniform> id: vec4<u32>;

@fragment
fn fragment() -> @location(0) u32 {
    return id.x;
}
