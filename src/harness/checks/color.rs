//! Video, streams and the colour options.

use anyhow::{Context, Result, ensure};
use half::f16;
use wgpu::TextureFormat::{Rgba8Unorm, Rgba8UnormSrgb, Rgba16Float};

use super::{Subject, expect_codes, noise};
use crate::capture::{Budget, Capture};
use crate::harness::color::{linear_to_srgb, srgb_to_linear};
use crate::{Request, Srgb, Yuv, YuvMatrix, YuvRange};

/// Odd, so that chroma has edges to repeat.
const WIDTH: u32 = 37;
const HEIGHT: u32 = 11;
const SIZE: [u32; 2] = [WIDTH, HEIGHT];

fn unit(code: u8) -> f64 {
    f64::from(code) / 255.0
}

/// Y, Cb and Cr as planes. `red` and `blue` are their shares of luma.
fn yuv_planes(
    texels: &[u8],
    [red, blue]: [f64; 2],
    [floor, luma_span, chroma_span]: [f64; 3],
) -> [Vec<f64>; 3] {
    let components = |x: u32, y: u32| {
        let at = 4 * (y.min(HEIGHT - 1) * WIDTH + x.min(WIDTH - 1)) as usize;
        let [r, g, b] = [0, 1, 2].map(|channel| unit(texels[at + channel]));
        let luma = red * r + (1.0 - red - blue) * g + blue * b;
        [
            floor + luma_span * luma,
            128.0 + chroma_span * (b - luma) / (2.0 - 2.0 * blue),
            128.0 + chroma_span * (r - luma) / (2.0 - 2.0 * red),
        ]
    };
    let plane = |nth: usize, step: u32| {
        let block = move |x, y| {
            (0..step * step).map(|at| components(x + at % step, y + at / step)[nth]).sum::<f64>()
                / f64::from(step * step)
        };
        (0..HEIGHT)
            .step_by(step as usize)
            .flat_map(|y| (0..WIDTH).step_by(step as usize).map(move |x| block(x, y)))
            .collect()
    };
    [plane(0, 1), plane(1, 2), plane(2, 2)]
}

pub async fn video(subject: &Subject<'_>) -> Result<()> {
    let texels = noise(4 * WIDTH * HEIGHT);
    let texture = subject.texture(Rgba8Unorm, SIZE, &texels).await?;
    let [luma, blue, red] = yuv_planes(&texels, [0.2126, 0.0722], [16.0, 219.0, 224.0]);
    let interleaved = blue.into_iter().zip(red).flat_map(<[f64; 2]>::from);
    expect_codes(
        "NV12",
        subject.read(&texture, Request::nv12()).await?.bytes(),
        luma.into_iter().chain(interleaved),
    )?;
    let pixels =
        subject.read(&texture, Request::i420().yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Full))).await?;
    expect_codes("I420", pixels.bytes(), yuv_planes(&texels, [0.299, 0.114], [0.0, 255.0, 255.0]).concat())
}

/// Three frames of different sizes are in flight at once.
pub async fn capture(subject: &Subject<'_>) -> Result<()> {
    let mut capture = Capture::new(subject.readback, Request::rgb8().route(subject.route), Budget::new());
    for height in 1..=3 {
        let texels = noise(4 * WIDTH * height);
        let (texture, mut encoder) =
            (subject.texture(Rgba8Unorm, [WIDTH, height], &texels).await?, subject.gpu.encoder());
        capture.record(&mut encoder, &texture, texels)?;
        subject.gpu.submit(encoder);
    }
    for sequence in 0..3 {
        let frame = capture.next().await?.context("a frame is missing")?;
        ensure!(frame.sequence() == sequence, "frame {} came in place of {sequence}", frame.sequence());
        let wanted = frame.tag().chunks(4).flat_map(|pixel| &pixel[..3]);
        expect_codes("a frame", frame.pixels().bytes(), wanted.map(|code| f64::from(*code)))?;
    }
    Ok(())
}

/// Applies `change` to R, G and B, given their pixel's alpha.
fn each_color(values: &[f64], change: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    values.chunks(4).flat_map(|pixel| pixel[..3].iter().map(|c| 255.0 * change(*c, pixel[3]))).collect()
}

pub async fn srgb(subject: &Subject<'_>) -> Result<()> {
    let halves: Vec<_> = (0..1024u16).map(|nth| f16::from_f32((f32::from(nth) / 1000.0).powi(3))).collect();
    let texture = subject.texture(Rgba16Float, [16, 16], bytemuck::cast_slice(&halves)).await?;
    let linear: Vec<_> = halves.iter().map(|half| half.to_f64()).collect();
    let pixels = subject.read(&texture, Request::rgb8().srgb(Srgb::Encode)).await?;
    expect_codes("encoding", pixels.bytes(), each_color(&linear, |c, _| linear_to_srgb(c)))?;

    let codes: Vec<_> = (0..=255).flat_map(|code| [code; 4]).collect();
    let texture = subject.texture(Rgba8UnormSrgb, [16, 16], &codes).await?;
    let stored: Vec<_> = codes.iter().copied().map(unit).collect();
    expect_codes(
        "stored codes",
        subject.read(&texture, Request::rgb8()).await?.bytes(),
        each_color(&stored, |c, _| c),
    )?;
    let pixels = subject.read(&texture, Request::rgb8().srgb(Srgb::Decode)).await?;
    expect_codes("decoding", pixels.bytes(), each_color(&stored, |c, _| srgb_to_linear(c)))
}

/// An sRGB texture that cannot be copied is loaded decoded, and the shader encodes it again. Each code must come back.
pub async fn srgb_load(subject: &Subject<'_>) -> Result<()> {
    let texels = Vec::from_iter((0..=255u8).flat_map(|code| [code, !code, code ^ 0x55, code]));
    let make =
        || subject.gpu.color_texture(Rgba8UnormSrgb, [16, 16], wgpu::TextureUsages::TEXTURE_BINDING, &texels);
    let pixels = subject.read(&subject.gpu.try_making(make).await?, Request::rgba8()).await?;
    expect_codes("loaded codes", pixels.bytes(), texels.iter().copied().map(f64::from))
}

pub async fn alpha(subject: &Subject<'_>) -> Result<()> {
    let texels = noise(4 * WIDTH * HEIGHT);
    let texture = subject.texture(Rgba8Unorm, SIZE, &texels).await?;
    let stored: Vec<_> = texels.iter().copied().map(unit).collect();
    let straight = each_color(&stored, |c, alpha| if alpha > 0.0 { c / alpha } else { 0.0 });
    let pixels = subject.read(&texture, Request::rgba8().unpremultiply(true).opaque(true)).await?;
    expect_codes(
        "unpremultiplying",
        pixels.bytes(),
        straight.chunks(3).flat_map(|rgb| [rgb[0], rgb[1], rgb[2], 255.0]),
    )
}

pub async fn downscale(subject: &Subject<'_>) -> Result<()> {
    const TO: [u32; 2] = [10, 4];
    let texels = noise(4 * WIDTH * HEIGHT);
    // The share of an input pixel in an output pixel, along one axis.
    let share = |axis: usize, input: u32, output: u32| {
        let (from, to) = (SIZE[axis], TO[axis]);
        f64::from(((input + 1) * to).min((output + 1) * from).saturating_sub((input * to).max(output * from)))
            / f64::from(from)
    };
    let stored = (|c| c) as fn(f64) -> f64;
    for (format, decode, encode) in
        [(Rgba8Unorm, stored, stored), (Rgba8UnormSrgb, srgb_to_linear, linear_to_srgb)]
    {
        let mean = |output: u32, channel: u32| {
            let weighted = |input: u32| {
                let value = decode(unit(texels[(4 * input + channel) as usize]));
                value * share(0, input % WIDTH, output % TO[0]) * share(1, input / WIDTH, output / TO[0])
            };
            255.0 * encode((0..WIDTH * HEIGHT).map(weighted).sum())
        };
        let texture = subject.texture(format, SIZE, &texels).await?;
        let pixels = subject.read(&texture, Request::rgb8().downscale(TO[0], TO[1])).await?;
        expect_codes(
            &format!("{format:?}"),
            pixels.bytes(),
            (0..3 * TO[0] * TO[1]).map(|at| mean(at / 3, at % 3)),
        )?;
    }
    Ok(())
}
