//! A cropped attachment is read just as a texture of that part alone would be.

use wgpu::TextureFormat::{Depth32Float, Rgba8Unorm};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::*;

use crate::pick::{ask, count};
use crate::support::*;

/// Colour and depth, of 5×4 pixels at (3, 1) in an image of 11×7: cropped, and by themselves.
fn twins() -> [[Attachment; 2]; 2] {
    let colors: Vec<u32> = bytemuck::pod_collect_to_vec(&noise(1, 4 * 11 * 7));
    let textures = |size, colors: &[u32]| {
        let depths = Vec::from_iter(colors.iter().map(|color| (color >> 24) as f32 / 256.0));
        [
            texture(Rgba8Unorm, size, colors),
            GPU.depth_stencil_texture(Depth32Float, size, READABLE, &depths, &[]),
        ]
    };
    let part = Vec::from_iter(colors.chunks(11).skip(1).take(4).flat_map(|row| &row[3..8]).copied());
    [
        textures([11, 7], &colors).map(|whole| Attachment::new(&whole).crop(3, 1, 5, 4)),
        textures([5, 4], &part).map(|part| Attachment::new(&part)),
    ]
}

const LENS: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, 0.5, 0.0]];

#[test]
fn reads_see_just_the_crop() {
    let twins = twins().map(|[color, depth]| Framebuffer::new().color(color).depth(depth));
    for request in [
        Request::rgba8(),
        Request::new(Format::Rgb, Type::UnsignedByte).rect(-2, 1, 9, 9),
        Request::rgb8().rect(9, 9, 2, 2),
        Request::i420().fit(4, 4),
        Request::depth(),
        Request::positions(LENS).rect(1, 1, 3, 2).origin(Origin::LowerLeft),
    ] {
        for route in ROUTES {
            let [cropped, alone] = twins.each_ref().map(|source| read(source, &request.clone().route(route)));
            assert_eq!(cropped.layout().clipped(), alone.layout().clipped());
            assert_near(cropped.bytes(), &alone, if request == Request::depth() { 0.0 } else { 1e-6 });
        }
    }
}

#[test]
fn picks_see_just_the_crop() {
    let cursors = [[0.0, 0.0], [4.5, 3.5], [5.0, 1.0], [-1.0, 2.0]].map(|[x, y]| Cursor::physical(x, y));
    let picker = Picker::new(&READBACK);
    let [cropped, alone] = twins().map(|[ids, depth]| {
        let targets = Targets::new().ids(ids).depth(depth);
        let answer =
            ask(&GPU, &picker, &targets, &Query::at_each(cursors).camera(Camera::new(LENS))).unwrap();
        (answer, count(&GPU, &picker, &targets, Marquee::new(cursors[3], cursors[2])).unwrap())
    });
    assert!(alone.0.hits().iter().map(Option::is_some).eq([true, true, false, false]) && alone.1.len() == 10);
    assert_eq!(cropped, alone);
}

#[test]
fn a_crop_that_leaves_the_texture_is_named() {
    let whole = Attachment::new(&noisy(&GPU, 1, [4, 4]).0);
    for [x, y, width, height] in [[1, 0, 4, 4], [0, 0, 4, 0], [0, u32::MAX, 1, 2]] {
        let read = READBACK.read(whole.clone().crop(x, y, width, height), &Request::rgba8());
        assert_fails(read, ErrorKind::InvalidFramebufferOperation, "within 4×4");
    }
}
