// The mean of the area that a pixel covers. Twin: src/cpu/resize.rs.
//
// Its input may be the texture itself, so that no image is stored before it is resized.
//
// Requires
//   generated: input_pixel
//   bits.wgsl: float_bits, floats
//   params.wgsl: Pixel, params
// Provides: resize, halve, third

// The share of input `nth` in the output that starts at `start`. In these units an input is `output_length`
// long, and an output `input_length`.
fn coverage(nth: u32, start: u32, input_length: u32, output_length: u32) -> f32 {
    let overlap = min((nth + 1u) * output_length, start + input_length) - max(nth * output_length, start);
    return f32(overlap) / f32(input_length);
}

// The picture starts at `corner`, and around it is `bar`.
fn resize(at: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, corner: vec2<u32>, bar: Pixel) -> Pixel {
    // Left of the corner or above it, this wraps round to a large number.
    let nth = at + vec2(0u, params.first_row) - corner;
    if any(nth >= output_size) {
        return bar;
    }
    let start = nth * input_size;
    let first = start / output_size;
    let end = start + input_size;
    var sum = vec4(0.0);
    // The loops test at their ends, since llvmpipe would run the body of a `for` once more with no lane active.
    var y = first.y;
    loop {
        var row_sum = vec4(0.0);
        var x = first.x;
        loop {
            let value = floats(input_pixel(vec2(x, y - params.first_input_row)));
            row_sum += value * coverage(x, start.x, input_size.x, output_size.x);
            continuing {
                x++;
                break if x * output_size.x >= end.x;
            }
        }
        sum += row_sum * coverage(y, start.y, input_size.y, output_size.y);
        continuing {
            y++;
            break if y * output_size.y >= end.y;
        }
    }
    return float_bits(sum);
}

fn halve_row(first: vec2<u32>) -> vec4<f32> {
    return floats(input_pixel(first)) * 0.5 + floats(input_pixel(first + vec2(1u, 0u))) * 0.5;
}

// The commonest ratio, with the same arithmetic and no loop.
fn halve(at: vec2<u32>) -> Pixel {
    let first = 2u * (at + vec2(0u, params.first_row)) - vec2(0u, params.first_input_row);
    return float_bits(halve_row(first) * 0.5 + halve_row(first + vec2(0u, 1u)) * 0.5);
}

// The next commonest, as from 4K to 720p. Its rows are a loop, or video would have 72 loads to compile.
// Every lane of `shares` is a third. A compiler that knew that would factor it out, and round differently.
fn third(at: vec2<u32>, shares: vec4<f32>) -> Pixel {
    let first = 3u * (at + vec2(0u, params.first_row)) - vec2(0u, params.first_input_row);
    var sum = vec4(0.0);
    var row = 0u;
    loop {
        var row_sum = floats(input_pixel(first + vec2(0u, row))) * shares.x;
        row_sum += floats(input_pixel(first + vec2(1u, row))) * shares.y;
        row_sum += floats(input_pixel(first + vec2(2u, row))) * shares.z;
        sum += row_sum * shares.w;
        continuing {
            row++;
            break if row >= 3u;
        }
    }
    return float_bits(sum);
}
