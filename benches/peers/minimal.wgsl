// The quickest shaders that we could write for one read each. They take a whole Rgba8Unorm texture
// whose width is a multiple of 8 and whose height is even, and they trust the driver's rounding.

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> words: array<u32>;

override WIDTH: u32;
override HEIGHT: u32;

fn rgb(x: u32, y: u32) -> vec3<f32> {
    return textureLoad(source, vec2(x, y), 0).rgb;
}

// Adding 2^23 rounds, and is quicker than a conversion.
fn rounded(values: vec4<f32>) -> vec4<u32> {
    return bitcast<vec4<u32>>(values + 8388608.0) & vec4(0xffu);
}

fn bytes(x: u32, y: u32) -> u32 {
    let code = rounded(vec4(rgb(x, y) * 255.0, 0.0));
    return code.r | (code.g << 8u) | (code.b << 16u);
}

fn rgb8_block(id: vec2<u32>) {
    if id.x >= WIDTH / 4u || id.y >= HEIGHT {
        return;
    }
    let x = 4u * id.x;
    let a = bytes(x, id.y);
    let b = bytes(x + 1u, id.y);
    let c = bytes(x + 2u, id.y);
    let d = bytes(x + 3u, id.y);
    let at = 3u * (id.y * (WIDTH / 4u) + id.x);
    words[at] = a | (b << 24u);
    words[at + 1u] = (b >> 8u) | (c << 16u);
    words[at + 2u] = (c >> 16u) | (d << 8u);
}

fn fields(x: u32, y: u32) -> u32 {
    let field = rounded(vec4(rgb(x, y) * vec3(31.0, 63.0, 31.0), 0.0));
    return (field.r << 11u) | (field.g << 5u) | field.b;
}

fn rgb565_block(id: vec2<u32>) {
    if id.x >= WIDTH / 4u || id.y >= HEIGHT {
        return;
    }
    let x = 4u * id.x;
    let at = 2u * (id.y * (WIDTH / 4u) + id.x);
    words[at] = fields(x, id.y) | (fields(x + 1u, id.y) << 16u);
    words[at + 1u] = fields(x + 2u, id.y) | (fields(x + 3u, id.y) << 16u);
}

fn word(values: vec4<f32>) -> u32 {
    let code = rounded(values);
    return code.x | (code.y << 8u) | (code.z << 16u) | (code.w << 24u);
}

// Stores four pixels' luma, and gives the sums of their two pairs.
fn luma(x: u32, y: u32) -> mat2x3<f32> {
    let pixels = mat4x3(rgb(x, y), rgb(x + 1u, y), rgb(x + 2u, y), rgb(x + 3u, y));
    words[(y * WIDTH + x) / 4u] = word(vec3(65.481, 128.553, 24.966) * pixels + 16.0);
    return mat2x3(pixels[0] + pixels[1], pixels[2] + pixels[3]);
}

fn nv12_block(id: vec2<u32>) {
    if id.x >= WIDTH / 4u || id.y >= HEIGHT / 2u {
        return;
    }
    let sums = luma(4u * id.x, 2u * id.y) + luma(4u * id.x, 2u * id.y + 1u);
    let u = vec3(-37.797, -74.203, 112.0) / 4.0 * sums;
    let v = vec3(112.0, -93.786, -18.214) / 4.0 * sums;
    words[(HEIGHT + id.y) * (WIDTH / 4u) + id.x] = word(vec4(u.x, v.x, u.y, v.y) + 128.0);
}

// On lavapipe it is quickest for a few invocations to walk far: here along 1,024 pixels.
const STEPS = 32u;

fn block_at(group: vec3<u32>, local: vec3<u32>, step: u32) -> vec2<u32> {
    return vec2(8u * (STEPS * group.x + step), 2u * group.y) + local.xy;
}

@compute @workgroup_size(8, 2)
fn rgb8(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    for (var step = 0u; step < STEPS && 32u * (STEPS * group.x + step) < WIDTH; step++) {
        rgb8_block(block_at(group, local, step));
    }
}

@compute @workgroup_size(8, 2)
fn rgb565(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    for (var step = 0u; step < STEPS && 32u * (STEPS * group.x + step) < WIDTH; step++) {
        rgb565_block(block_at(group, local, step));
    }
}

@compute @workgroup_size(8, 2)
fn nv12(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_id) local: vec3<u32>) {
    for (var step = 0u; step < STEPS && 32u * (STEPS * group.x + step) < WIDTH; step++) {
        nv12_block(block_at(group, local, step));
    }
}
