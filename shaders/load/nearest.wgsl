// On the GL backend some textures need a sampler. Cubes have no `textureLoad`. Stencil, and on OpenGL ES
// depth, is incomplete without a nearest one, so that loads give 0. A gather reads all of them. Where
// there is none, as on WebGL2, floats can still be sampled.
//
// Requires
//   generated: SAMPLER_BINDING
//   params.wgsl: params
//   the loader: source
// Provides: nearest_sampler, point_in_texel, cube_direction

@group(0) @binding(SAMPLER_BINDING) var nearest_sampler: sampler;

// Off the centre of the texel, which makes it the `w` of a gather with a margin on all sides.
fn point_in_texel(at: vec2<i32>) -> vec2<f32> {
    return (vec2<f32>(at) + 0.875) / vec2<f32>(textureDimensions(source));
}

fn cube_direction(at: vec2<i32>) -> vec3<f32> {
    let on_face = 2.0 * point_in_texel(at) - 1.0;
    let s = on_face.x;
    let t = on_face.y;
    switch params.layer % 6u {
        case 0u: { return vec3(1.0, -t, -s); }
        case 1u: { return vec3(-1.0, -t, s); }
        case 2u: { return vec3(s, 1.0, t); }
        case 3u: { return vec3(s, -1.0, -t); }
        case 4u: { return vec3(s, -t, 1.0); }
        default: { return vec3(-s, -t, -1.0); }
    }
}
