// Takes the pixels of a block of video in loops, for the reason that rolled.wgsl gives.
//
// Requires
//   generated: BLOCK_HEIGHT, BLOCK_WIDTH, LEFT_SITED, write_planes
//   video.wgsl: Codes, Quad, codes_of, rgb
// Provides: take_block

struct Row {
    before: vec4<i32>,
    quad: Quad,
}

// Each new pixel moves the others one place to the left.
fn row_from(x: u32, y: u32) -> Row {
    var row = Row();
    var nth = select(1u, 0u, LEFT_SITED);
    loop {
        let p = rgb(max(x + nth, 1u) - 1u, y, nth > 0u);
        let q = row.quad;
        row = Row(vec4(q.r.x, q.g.x, q.b.x, 0), Quad(vec4(q.r.yzw, p.r), vec4(q.g.yzw, p.g), vec4(q.b.yzw, p.b)));
        continuing {
            nth++;
            break if nth > 4u;
        }
    }
    return row;
}

fn codes_from(x: u32, y: u32) -> Codes {
    var upper = Row();
    var lower = Row();
    var nth = 0u;
    loop {
        lower = row_from(x, y + nth);
        if nth == 0u {
            upper = lower;
        }
        continuing {
            nth++;
            break if nth >= BLOCK_HEIGHT;
        }
    }
    return codes_of(upper.quad, lower.quad, upper.before + lower.before, x, y);
}

fn take_block(block: vec2<u32>) {
    var left = Codes();
    var right = Codes();
    var column = 0u;
    loop {
        right = codes_from(BLOCK_WIDTH * block.x + column, BLOCK_HEIGHT * block.y);
        if column == 0u {
            left = right;
        }
        continuing {
            column += 4u;
            break if column >= BLOCK_WIDTH;
        }
    }
    write_planes(block, left, right);
}
