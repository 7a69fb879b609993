//! Inspections and summaries. They count on NaN and infinities coming through a load as they are.

use anyhow::{Context, Result, ensure};
use wgpu::TextureFormat::{R8Uint, R16Float, Rgba32Float};

use super::{Subject, expect_codes};
use crate::Request;

pub async fn inspect(subject: &Subject<'_>) -> Result<()> {
    let values = [-20.0, 5.0, 80.0, f32::NAN, f32::NEG_INFINITY].map(half::f16::from_f32);
    let floats = subject.texture(R16Float, [5, 1], bytemuck::cast_slice(&values)).await?;
    let wanted = [[0.0; 3], [63.75; 3], [255.0; 3], [255.0, 0.0, 255.0], [0.0, 255.0, 255.0]];
    let opaque = |[r, g, b]: [f64; 3]| [r, g, b, 255.0];
    expect_codes(
        "floats",
        subject.read(&floats, Request::inspect()).await?.bytes(),
        wanted.into_iter().flat_map(opaque),
    )?;

    let ids = subject.read(&subject.texture(R8Uint, [2, 1], &[0, 1]).await?, Request::inspect()).await?;
    expect_codes("IDs", ids.bytes(), [[0.0; 3], [204.0, 176.0, 153.0]].into_iter().flat_map(opaque))
}

pub async fn summary(subject: &Subject<'_>) -> Result<()> {
    let mut texels = vec![[0.5f32, -3.0, 1e30, 1.0]; 300 * 9];
    texels[2 * 300 + 7] = [f32::NAN, 4.0, f32::INFINITY, 1.0];
    texels[8 * 300 + 299] = [f32::NAN, -9.0, 1e30, 1.0];
    let texture = subject.texture(Rgba32Float, [300, 9], bytemuck::cast_slice(&texels)).await?;
    let result = subject.read(&texture, Request::summary()).await?;
    let found = result.report().summary().context("there is no summary")?;
    let channels = Vec::from_iter(found.channels().iter().map(|it| (it.min, it.max, it.nans, it.infinities)));
    let wanted = [(0.5, 0.5, 2, 0), (-9.0, 4.0, 0, 0), (1e30, 1e30, 0, 1), (1.0, 1.0, 0, 0)];
    ensure!(
        channels == wanted && found.first_non_finite() == Some([7, 2, 0]),
        "{found}, expected {wanted:?} at (7, 2)"
    );
    Ok(())
}
