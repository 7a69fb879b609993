// The bit of the destination at which a row of a plane starts.
//
// Requires
//   params.wgsl: params
//   several_layers.wgsl or one_layer.wgsl: layer_in_run
// Provides: row_start

fn row_start(plane: u32, row: u32) -> u32 {
    return params.output_start[plane] + layer_in_run() * params.run_output_step + row * params.output_pitch[plane];
}
