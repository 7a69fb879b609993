// The entry point of a pass that another one reads. Twin: src/cpu/passes.rs.

@group(0) @binding(5) var<storage, read_write> pixels: array<Pixel>;

@compute @workgroup_size(32, 2)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if all(id.xy < params.size) {
        pixels[params.output_start.x + id.y * params.size.x + id.x] = pixel(id.xy);
    }
}
