// What every assembled shader shares. `src/gpu/shader.rs` puts constants and three short
// functions (`pixel`, `finish`, `stencil`) in front of the files that a variant needs.

// Four 32-bit lanes, R, G, B and A. Floats travel as their bits, so that nothing but real
// arithmetic meets a driver's rounding or its handling of NaN.
alias Pixel = vec4<u32>;

// Mirrors `Params` in src/gpu/params.rs, which explains the fields.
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
    args: array<vec4<u32>, 43>,
}

@group(0) @binding(0) var<uniform> params: Params;

const DOMAIN_UNORM = 0u;
const DOMAIN_SNORM = 1u;
const DOMAIN_FLOAT = 2u;
const DOMAIN_UINT = 3u;
const DOMAIN_SINT = 4u;
const DOMAIN_INDEX = 5u;
