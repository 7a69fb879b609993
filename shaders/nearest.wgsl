// The input under a pixel's centre. Its lanes pass as they are, whatever they hold. Twin: src/cpu/nearest.rs.
//
// The picture starts at `corner`, and around it is `bar`. `bottom_up` is 1 if rows are counted upwards. A centre on an
// edge then takes the earlier row, which is the lower.
//
// Requires
//   generated: input_pixel, input_stencil
//   params.wgsl: Pixel, params
// Provides: nearest, nearest_stencil

// Left of the corner or above it, this wraps round to a large number.
fn place_in_picture(at: vec2<u32>, corner: vec2<u32>) -> vec2<u32> {
    return at + vec2(0u, params.first_row) - corner;
}

fn nearest_input(place: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, bottom_up: u32) -> vec2<u32> {
    return ((2u * place + 1u) * input_size - vec2(0u, bottom_up)) / (2u * output_size) - vec2(0u, params.first_input_row);
}

fn nearest(
    at: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, corner: vec2<u32>, bar: Pixel, bottom_up: u32,
) -> Pixel {
    let place = place_in_picture(at, corner);
    if any(place >= output_size) {
        return bar;
    }
    return input_pixel(nearest_input(place, input_size, output_size, bottom_up));
}

// The same for the stencil that is read beside depth.
fn nearest_stencil(
    at: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, corner: vec2<u32>, bar: Pixel, bottom_up: u32,
) -> Pixel {
    let place = place_in_picture(at, corner);
    if any(place >= output_size) {
        return bar;
    }
    return input_stencil(nearest_input(place, input_size, output_size, bottom_up));
}
