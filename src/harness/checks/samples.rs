//! Multisampled sources.

use anyhow::Result;
use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8UnormSrgb};

use super::{Subject, expect_codes};
use crate::harness::color::linear_to_srgb;
use crate::harness::multisampled::{DEPTHS, draw};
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
