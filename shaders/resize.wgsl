// The mean of the area that a pixel covers. Twin: src/cpu/resize/.
//
// The input may be the texture itself, so that no image is stored before it is resized.
//
// Requires
//   generated: input_pixel
//   bits.wgsl: float_bits, floats
//   params.wgsl: Pixel, params
// Provides: resize, resize_2x2, halve, third

// The share of input `nth` in the output that starts at `start`. In these units an input is `output_length`
// long, and an output `input_length`.
fn coverage(nth: u32, start: u32, input_length: u32, output_length: u32) -> f32 {
    let overlap = min((nth + 1u) * output_length, start + input_length) - max(nth * output_length, start);
    return f32(overlap) / f32(input_length);
}

// start / output_size. No GPU divides integers in one step.
fn first_covered(start: vec2<u32>, output_size: vec2<u32>) -> vec2<u32> {
    let near = vec2<u32>(vec2<f32>(start) / vec2<f32>(output_size) + 0.5);
    return near - vec2<u32>(near * output_size > start);
}

// The picture starts at `corner`, and around it is `bar`.
fn resize(at: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, corner: vec2<u32>, bar: Pixel) -> Pixel {
    // Left of the corner or above it, this wraps round to a large number.
    let nth = at + vec2(0u, params.first_row) - corner;
    if any(nth >= output_size) {
        return bar;
    }
    let start = nth * input_size;
    let first = first_covered(start, output_size);
    let end = start + input_size;
    var sum = vec4(0.0);
    // The loops test at their ends, since llvmpipe would run the body of a `for` once more with no lane active.
    var x = first.x;
    loop {
        var column_sum = vec4(0.0);
        var y = first.y;
        loop {
            let value = floats(input_pixel(vec2(x, y - params.first_input_row)));
            column_sum += value * coverage(y, start.y, input_size.y, output_size.y);
            continuing {
                y++;
                break if y * output_size.y >= end.y;
            }
        }
        sum += column_sum * coverage(x, start.x, input_size.x, output_size.x);
        continuing {
            x++;
            break if x * output_size.x >= end.x;
        }
    }
    return float_bits(sum);
}

fn mix_two(first: vec4<f32>, second: vec4<f32>, shares: vec2<f32>) -> vec4<f32> {
    // 0 times infinity would be NaN.
    return first * shares.x + select(vec4(0.0), second * shares.y, shares.y > 0.0);
}

// The same with no loop, where no pixel covers more than two columns and two rows, as from 1080p to 720p.
fn resize_2x2(at: vec2<u32>, input_size: vec2<u32>, output_size: vec2<u32>, corner: vec2<u32>, bar: Pixel) -> Pixel {
    let nth = at + vec2(0u, params.first_row) - corner;
    if any(nth >= output_size) {
        return bar;
    }
    let start = nth * input_size;
    let first = first_covered(start, output_size);
    let overlap = min((first + 1u) * output_size - start, input_size);
    let first_shares = vec2<f32>(overlap) / vec2<f32>(input_size);
    let second_shares = vec2<f32>(input_size - overlap) / vec2<f32>(input_size);
    let a = first - vec2(0u, params.first_input_row);
    let b = a + vec2<u32>(overlap < input_size);
    let down = vec2(first_shares.y, second_shares.y);
    let left = mix_two(floats(input_pixel(a)), floats(input_pixel(vec2(a.x, b.y))), down);
    let right = mix_two(floats(input_pixel(vec2(b.x, a.y))), floats(input_pixel(b)), down);
    return float_bits(mix_two(left, right, vec2(first_shares.x, second_shares.x)));
}

fn halve_column(first: vec2<u32>) -> vec4<f32> {
    return floats(input_pixel(first)) * 0.5 + floats(input_pixel(first + vec2(0u, 1u))) * 0.5;
}

// The commonest ratio, with the same arithmetic and no loop.
fn halve(at: vec2<u32>) -> Pixel {
    let first = 2u * (at + vec2(0u, params.first_row)) - vec2(0u, params.first_input_row);
    return float_bits(halve_column(first) * 0.5 + halve_column(first + vec2(1u, 0u)) * 0.5);
}

// The next commonest, as from 4K to 720p. Its columns are a loop, or video would have 72 loads to compile.
// Every lane of `shares` is a third. A compiler that knew that would factor it out, and round differently.
fn third(at: vec2<u32>, shares: vec4<f32>) -> Pixel {
    let first = 3u * (at + vec2(0u, params.first_row)) - vec2(0u, params.first_input_row);
    var sum = vec4(0.0);
    var column = 0u;
    loop {
        var column_sum = floats(input_pixel(first + vec2(column, 0u))) * shares.x;
        column_sum += floats(input_pixel(first + vec2(column, 1u))) * shares.y;
        column_sum += floats(input_pixel(first + vec2(column, 2u))) * shares.z;
        sum += column_sum * shares.w;
        continuing {
            column++;
            break if column >= 3u;
        }
    }
    return float_bits(sum);
}
