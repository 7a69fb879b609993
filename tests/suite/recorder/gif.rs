//! In a GIF, what stands still has its right colour and keeps it.

use super::*;

#[test]
fn in_a_gif_from_a_still_camera_what_does_not_change_stays_the_same() {
    needs!(Ffmpeg);
    let (path, [width, height]) = (folder("still-gif").join("a.gif"), [160, 90]);
    // A square whose colours the first frame lacks crosses a sky, which then gives way to another.
    let pixel = |nth: u32, x: u32, y: u32| match (x.wrapping_sub(3 * nth), y.wrapping_sub(60)) {
        (0..12, 0..12) if nth > 0 => [255, 8 * nth, 10 * (y - 60), 255],
        _ if nth < 25 => [40 + y, 90 + x / 2, 230 - y, 255],
        _ => [200, 30 + y, x / 2, 255],
    };
    let texels = |nth| {
        Vec::from_iter((0..width * height).flat_map(|at| pixel(nth, at % width, at / width).map(|c| c as u8)))
    };
    let frames = Vec::from_iter(
        (0..30).map(|nth| texture(TextureFormat::Rgba8UnormSrgb, [width, height], &texels(nth))),
    );
    assert_eq!(record_all(&path, Video::new(width, height).fps(25).ffmpeg("no-such-ffmpeg"), &frames), "GIF");

    let decoded = decode_file(&path, "-pix_fmt rgba");
    let shown = Vec::from_iter(decoded.as_chunks::<4>().0.chunks((width * height) as usize));
    assert_eq!(shown.len(), 30);
    for nth in 0..30 {
        let [before, now] = [nth.max(1) - 1, nth].map(|nth| texels(nth as u32));
        for (at, (before, now)) in before.chunks(4).zip(now.chunks(4)).enumerate() {
            assert!(
                before != now || shown[nth.max(1) - 1][at] == shown[nth][at],
                "pixel {at} flickers in frame {nth}"
            );
            assert!(
                shown[nth][at].iter().zip(now).all(|(got, wanted)| got.abs_diff(*wanted) <= 13),
                "pixel {at} of frame {nth}"
            );
        }
    }
    assert!(path.metadata().unwrap().len() < 16_000, "{}", path.metadata().unwrap().len());
}

/// Records 160×90 frames of `pixel(nth, x, y)`, and gives the file's size and each frame as it is shown.
fn as_gif(frames: u32, pixel: impl Fn(u32, u32, u32) -> [u32; 3]) -> (u64, Vec<Vec<[u8; 3]>>) {
    let path = folder(&format!("gif-of-{frames}")).join("a.gif");
    let texels = |nth| {
        (0..160 * 90)
            .map(|at| pixel(nth, at % 160, at / 160))
            .map(|[r, g, b]| [r, g, b, 255].map(|c| c.min(255) as u8))
            .collect::<Vec<_>>()
    };
    let frames = Vec::from_iter(
        (0..frames).map(|nth| texture(TextureFormat::Rgba8UnormSrgb, [160, 90], &texels(nth))),
    );
    record_all(&path, Video::new(160, 90).fps(25), &frames);
    let decoded = decode_file(&path, "-pix_fmt rgb24");
    (path.metadata().unwrap().len(), decoded.as_chunks().0.chunks(160 * 90).map(<[_]>::to_vec).collect())
}

#[test]
fn in_a_gif_a_pixel_that_stands_still_settles_on_its_best_colour() {
    needs!(Ffmpeg);
    for step in [1, 5] {
        let (_, shown) =
            as_gif(6, |nth, _, y| [40 + y / 30 * 60 + if y == 7 && nth >= 2 { step } else { 0 }; 3]);
        assert_eq!(
            [shown[1][160 * 7], shown[2][160 * 7], shown[5][160 * 8 - 1]].map(|color| u32::from(color[0])),
            [40, 40 + step, 40 + step]
        );
    }

    // A fade ends for all pixels at once, or for each in its turn. A dot keeps moving.
    let scene = |x, y| [40 + y, 90 + x / 2, 230 - y];
    let fades: [fn(u32, u32) -> u32; 2] = [|c, nth| c + (255 - c) * nth.min(30) / 30, |c, nth| c + 8 * nth];
    for fade in fades {
        let pixel = |nth, x, y| if [x, y] == [nth, 0] { [0; 3] } else { scene(x, y).map(|c| fade(c, nth)) };
        let [(bytes, shown), (bytes_held, _)] = [32, 60].map(|frames| as_gif(frames, pixel));
        assert!(shown[30][160..].iter().all(|color| *color == [255; 3]));
        assert!(bytes < 30 * 160 * 90 / 2 && bytes_held < bytes + 28 * 50, "{bytes}, {bytes_held}");
    }
}
