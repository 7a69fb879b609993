//! A frame of a real size, where thousands of workgroups run at once and their order is the GPU's to choose.

use anyhow::{Result, anyhow, ensure};
use wgpu::TextureFormat::Rgba8Unorm;

use super::{Subject, noise};
use crate::harness::conformance::judge::{Slack, compare_bytes};
use crate::{Flow, Format, Imaging, Request, Route, Type};

/// The width is odd, so that rows of RGB and of video share words.
const SIZE: [u32; 2] = [1919, 1080];

pub async fn routes_agree(subject: &Subject<'_>) -> Result<()> {
    let texture = subject.texture(Rgba8Unorm, SIZE, &noise(4 * SIZE[0] * SIZE[1])).await?;
    let statistics = Imaging::new().histogram(256, Flow::PassThrough).minmax(Flow::PassThrough);
    for (name, request, tolerance) in [
        ("tight RGB", Request::rgb8(), None),
        ("padded RGB", Request::new(Format::Rgb, Type::UnsignedByte), None),
        ("NV12", Request::nv12(), None),
        ("floats", Request::top_down(Format::Rgba, Type::Float), None),
        (
            "BGRA with statistics",
            Request::top_down(Format::Bgra, Type::UnsignedByte).imaging(statistics),
            None,
        ),
        ("a thumbnail", Request::rgba8().fit(160, 90), Some(1.0)),
    ] {
        let got = subject.read(&texture, request.clone()).await?.into_owned();
        let wanted = subject.readback.read(&texture, &request.route(Route::Cpu))?.await?;
        let slack = tolerance.map(|tolerance| Slack {
            layout: wanted.layout(),
            offset: 0,
            swap_bytes: false,
            tolerance,
        });
        compare_bytes(got.bytes(), wanted.bytes(), slack)
            .map_err(|how| anyhow!("{name} differs from the CPU route's: {how}"))?;
        let [got, wanted] =
            [&got, &wanted].map(|pixels| (pixels.report().histogram(), pixels.report().minmax()));
        ensure!(got == wanted, "{name}: the histogram or the extremes differ from the CPU route's");
    }
    Ok(())
}
