// The entry point of a pass that another one reads. Twin: src/cpu/passes.rs.
//
// Requires
//   generated: OUTPUT_BINDING, WORKGROUP_X, WORKGROUP_Y, pixel
//   params.wgsl: Pixel, params
//   proof.wgsl: prove
// Provides: main

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> pixels: array<Pixel>;

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    if all(id.xy < params.size) {
        pixels[params.output_start.x + id.y * params.size.x + id.x] = pixel(id.xy);
    }
}
