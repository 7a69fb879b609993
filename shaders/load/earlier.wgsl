// A pixel of the pass before.
//
// Requires
//   generated: INPUT_BINDING
//   params.wgsl: Pixel, params
//   several_layers.wgsl or one_layer.wgsl: layer_offset
// Provides: earlier_pixel

// Rows of `params.input_pitch` pixels.
@group(0) @binding(INPUT_BINDING) var<storage, read> earlier: array<Pixel>;

fn earlier_pixel(at: vec2<u32>) -> Pixel {
    return earlier[(layer_offset().y + at.y) * u32(params.input_pitch) + at.x];
}
