// Stands in for several_layers.wgsl where a dispatch takes one layer.
//
// Requires
// Provides: start_layer, layer_in_run, layer_offset

fn start_layer(z: u32) -> u32 {
    return z;
}

fn layer_in_run() -> u32 {
    return 0u;
}

fn layer_offset() -> vec3<u32> {
    return vec3(0u);
}
