// Samples the floats of a face of a cube.
//
// Requires
//   generated: INPUT_BINDING
//   load/nearest.wgsl: cube_direction, nearest_sampler
// Provides: source, load

@group(0) @binding(INPUT_BINDING) var source: texture_cube<f32>;

fn load(at: vec2<i32>, nth: u32) -> vec4<f32> {
    return textureSampleLevel(source, nearest_sampler, cube_direction(at), 0.0);
}
