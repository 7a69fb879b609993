// The stencil of a DEPTH_STENCIL read. It comes as a buffer of bytes, since the GL backend cannot
// bind both aspects of a texture at once.
//
// Requires
//   generated: STENCIL_BINDING
//   params.wgsl: Pixel, params
//   several_layers.wgsl or one_layer.wgsl: layer_offset
// Provides: fetch_stencil

@group(0) @binding(STENCIL_BINDING) var<storage, read> stencil_bytes: array<u32>;

fn fetch_stencil(at: vec2<u32>) -> Pixel {
    let first = params.stencil_start + layer_offset().y * u32(abs(params.stencil_pitch)) + layer_offset().x;
    let byte = first + bitcast<u32>(i32(at.y) * params.stencil_pitch) + at.x;
    return vec4((stencil_bytes[byte >> 2u] >> (8u * (byte & 3u))) & 0xffu);
}
