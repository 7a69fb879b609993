// What every pass and draw shares: its pixel type and its parameters.
//
// Requires
//   generated: ARGUMENT_VECTORS, PARAMS_BINDING
// Provides: Pixel, params

// Four 32-bit lanes, R, G, B and A. Floats travel as their bits, so that nothing but real
// arithmetic meets a driver's rounding or its handling of NaN.
alias Pixel = vec4<u32>;

// Mirrors `PassParams` in src/gpu/shader/params.rs, which explains the fields. A test compares the two.
struct Params {
    size: vec2<u32>,
    first_row: u32,
    layer: u32,
    origin: vec2<i32>,
    row_step: i32,
    sample_index: u32,
    input_start: u32,
    input_pitch: i32,
    stencil_start: u32,
    stencil_pitch: i32,
    output_start: vec4<u32>,
    output_pitch: vec4<u32>,
    output_bits: vec4<u32>,
    output_room: vec4<u32>,
    histogram_bins: u32,
    token: u32,
    first_input_row: u32,
    tally_slots: u32,
    max_ids: u32,
    has_mask: u32,
    blocks: vec2<u32>,
    depth_area: vec4<u32>,
    run_input_steps: vec3<u32>,
    run_columns: u32,
    run_length: u32,
    run_output_step: u32,
    padding: vec2<u32>,
    arguments: array<vec4<u32>, ARGUMENT_VECTORS>,
}

@group(0) @binding(PARAMS_BINDING) var<uniform> params: Params;
