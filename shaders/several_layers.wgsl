// A dispatch takes a run of layers, one for each z. See src/plan/layer_run.rs.
//
// Requires
//   params.wgsl: params
// Provides: start_layer, layer_in_run, layer_offset

var<private> own_layer: u32;
var<private> own_offset: vec3<u32>;

// Gives what is left of z, which counts the windows of a histogram.
fn start_layer(z: u32) -> u32 {
    own_layer = z % params.run_length;
    own_offset = vec3(own_layer % params.run_columns, own_layer / params.run_columns, own_layer) * params.run_input_steps;
    return z / params.run_length;
}

fn layer_in_run() -> u32 {
    return own_layer;
}

// The columns, the rows downwards and the texture's layers from the input of the run's first layer to this one's.
fn layer_offset() -> vec3<u32> {
    return own_offset;
}
