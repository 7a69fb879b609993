// Takes the pixels of a block of video side by side.
//
// Requires
//   generated: BLOCK_HEIGHT, BLOCK_WIDTH, LEFT_SITED, write_planes
//   video.wgsl: Codes, Quad, codes_of, rgb
// Provides: take_block

fn quad(x: u32, y: u32) -> Quad {
    let a = rgb(x, y, true);
    let b = rgb(x + 1u, y, true);
    let c = rgb(x + 2u, y, true);
    let d = rgb(x + 3u, y, true);
    return Quad(vec4(a.r, b.r, c.r, d.r), vec4(a.g, b.g, c.g, d.g), vec4(a.b, b.b, c.b, d.b));
}

fn codes_from(x: u32, y: u32) -> Codes {
    let upper = quad(x, y);
    var lower = upper;
    var before = vec4(0);
    if LEFT_SITED {
        before = rgb(max(x, 1u) - 1u, y, false);
    }
    var below = before;
    if BLOCK_HEIGHT == 2u {
        lower = quad(x, y + 1u);
        if LEFT_SITED {
            below = rgb(max(x, 1u) - 1u, y + 1u, false);
        }
    }
    return codes_of(upper, lower, before + below, x, y);
}

fn take_block(block: vec2<u32>) {
    let x = BLOCK_WIDTH * block.x;
    let y = BLOCK_HEIGHT * block.y;
    let left = codes_from(x, y);
    var right = left;
    if BLOCK_WIDTH == 8u {
        right = codes_from(x + 4u, y);
    }
    write_planes(block, left, right);
}
