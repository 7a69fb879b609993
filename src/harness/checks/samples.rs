//! Multisampled sources.

use anyhow::{Result, ensure};
use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8UnormSrgb};

use super::{Subject, expect_codes};
use crate::harness::color::linear_to_srgb;
use crate::harness::multisampled::{DEPTHS, draw};
use crate::pick::{Cursor, Marquee, Picker, Targets};
use crate::{Format, Request, Samples, Type};

async fn expect_all(
    subject: &Subject<'_>,
    texture: &wgpu::Texture,
    format: Format,
    samples: Samples,
    wanted: f64,
) -> Result<()> {
    let pixels =
        subject.read(texture, Request::top_down(format, Type::UnsignedByte).samples(samples)).await?;
    expect_codes(&format!("{format} by {samples:?}"), pixels.bytes(), [wanted; 15])
}

pub async fn color(subject: &Subject<'_>) -> Result<()> {
    let [color, ids, _] = subject.gpu.try_making(|| draw(subject.gpu, Rgba8UnormSrgb, Depth32Float)).await?;
    expect_all(subject, &color, Format::Green, Samples::Average, 255.0 * linear_to_srgb(0.25)).await?;
    expect_all(subject, &color, Format::Green, Samples::One(3), 255.0).await?;
    expect_all(subject, &ids, Format::RedInteger, Samples::One(2), 30.0).await
}

pub async fn depth(subject: &Subject<'_>) -> Result<()> {
    let [.., both] =
        subject.gpu.try_making(|| draw(subject.gpu, Rgba8UnormSrgb, Depth24PlusStencil8)).await?;
    for (samples, nth) in [(Samples::One(3), 3), (Samples::Min, 1), (Samples::Max, 2)] {
        expect_all(subject, &both, Format::DepthComponent, samples, 255.0 * f64::from(DEPTHS[nth])).await?;
    }
    expect_all(subject, &both, Format::StencilIndex, Samples::One(1), 20.0).await
}

/// Each sample shows another object.
pub async fn objects(subject: &Subject<'_>) -> Result<()> {
    let [_, ids, depth] = subject.gpu.try_making(|| draw(subject.gpu, Rgba8UnormSrgb, Depth32Float)).await?;
    let (targets, mut encoder) = (Targets::new().ids(&ids).depth(&depth), subject.gpu.encoder());
    let marquee = Marquee::new(Cursor::physical(1.0, 1.0), Cursor::physical(4.0, 2.0)).every_sample(true);
    let pending =
        Picker::new(subject.readback).with_route(subject.route).objects(&mut encoder, &targets, &marquee)?;
    subject.gpu.submit(encoder);
    let found = pending.await?;
    let is_right = (1..).zip(DEPTHS).zip(&found).all(|((nth, depth), object)| {
        let has_depth =
            object.depth_range().is_some_and(|range| range.iter().all(|end| (end - depth).abs() < 1e-6));
        has_depth && (object.id().get(), object.pixels(), object.bounds()) == (10 * nth, 8, [1, 1, 4, 2])
    });
    ensure!(found.len() == 4 && is_right, "expected an object for each sample, and got {found:?}");
    Ok(())
}
