// Gathers from a face of an array of cubes.
//
// Requires
//   generated: INPUT_BINDING, Scalar
//   load/nearest.wgsl: cube_direction, nearest_sampler
//   params.wgsl: params
// Provides: source, load

@group(0) @binding(INPUT_BINDING) var source: texture_cube_array<Scalar>;

fn load(at: vec2<i32>, nth: u32) -> vec4<Scalar> {
    let direction = cube_direction(at);
    let cube = params.layer / 6u;
    return vec4(
        textureGather(0, source, nearest_sampler, direction, cube).w,
        textureGather(1, source, nearest_sampler, direction, cube).w,
        textureGather(2, source, nearest_sampler, direction, cube).w,
        textureGather(3, source, nearest_sampler, direction, cube).w,
    );
}
