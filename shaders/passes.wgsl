// The entry point of a pass that another one reads. Twin: src/cpu/passes.rs.
//
// Requires
//   generated: OUTPUT_BINDING, WORKGROUP_X, WORKGROUP_Y, pixel
//   params.wgsl: Pixel, params
//   proof.wgsl: prove
//   several_layers.wgsl or one_layer.wgsl: layer_in_run, start_layer
// Provides: main

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> pixels: array<Pixel>;

@compute @workgroup_size(WORKGROUP_X, WORKGROUP_Y)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    prove(id);
    start_layer(id.z);
    if all(id.xy < params.size) {
        let first = params.output_start.x + layer_in_run() * params.run_output_step;
        pixels[first + id.y * params.size.x + id.x] = pixel(id.xy);
    }
}
