//! Every stage runs on both routes, and its twins agree.

use wgpu::TextureFormat::{Depth32Float, R8Uint, Rgba8Snorm, Rgba8Unorm, Rgba16Unorm, Rgba32Float};

use crate::format::texel::Domain;
use crate::harness::conformance::judge::{Slack, compare_bytes};
use crate::harness::conformance::run::rounding;
use crate::plan::Plan;
use crate::plan::stage::{Indexing, Stage};
use crate::source::Source;
use crate::testing::{noisy, readback};
use crate::*;

/// Pairs each kind of stage with a read that has it. A kind that is left out does not compile.
macro_rules! every_stage {
    ($($kind:pat => ($format:expr, $request:expr),)+) => {{
        let _names_every_stage = |stage: &Stage| match stage { $($kind => {})+ };
        [$((stringify!($kind), (|stage| matches!(stage, $kind)) as fn(&Stage) -> bool, $format, $request)),+]
    }};
}

#[test]
fn every_stage_gives_the_same_pixels_on_both_routes() {
    let floats = |format| Request::new(format, Type::Float);
    let table = Table::new(&[0.9, 0.1, 0.5, 0.3]).unwrap();
    let maps = Channel::ALL
        .into_iter()
        .fold(Transfer::new().map_color(true), |maps, channel| maps.color_map(channel, table.clone()));
    let mapped = |transfer| Request::rgba8().transfer(transfer);
    let indices = |transfer| Request::new(Format::ColorIndex, Type::UnsignedShort).transfer(transfer);
    let index_map = IndexTable::new(&[7, 1, 900, 3]).unwrap();
    let matrix = [[0.5, 0.1, 0.0, 0.2], [0.3, 0.2, 0.1, 0.0], [0.0, 0.4, 0.6, 0.1], [0.1, 0.0, 0.2, 0.7]];

    let lens = [[1.0, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, -1.1, -1.0], [0.0, 0.0, -0.55, 0.0]];

    let reads = every_stage! {
        Stage::ToFloat(Domain::Index) => (R8Uint, floats(Format::ColorIndex)),
        Stage::ToFloat(_) => (Rgba8Snorm, floats(Format::Rgba)),
        Stage::UnormToFloatBelow => (Rgba16Unorm, Request::new(Format::Rgb, Type::UnsignedInt5999Rev)),
        Stage::Curve(_) => (Rgba32Float, Request::rgba8().srgb(Srgb::Encode)),
        Stage::CurveUnderAlpha(_) => (Rgba32Float, Request::inspect()),
        Stage::Spline(_) => (Rgba32Float, floats(Format::Rgb).color_space(ColorSpace::Bt2100Pq, ColorSpace::Bt2100Hlg)),
        Stage::DecodeCodes(_) => (Rgba8Unorm, floats(Format::Rgba).srgb(Srgb::Decode)),
        Stage::MakeFinite => (Rgba32Float, floats(Format::Rgba).output_space(ColorSpace::Linear)),
        Stage::ClampLight { .. } => (Rgba32Float, floats(Format::Rgba).output_space(ColorSpace::ExtendedSrgb).exposure(900.0).tone_map_first(true)),
        Stage::Dither(_) => (Rgba32Float, Request::rgba8().dither(true)),
        Stage::Reinhard => (Rgba32Float, Request::rgba8().tone_map(ToneMap::Reinhard)),
        Stage::PbrNeutral => (Rgba32Float, Request::rgba8().tone_map(ToneMap::PbrNeutral)),
        Stage::Premultiply { keeps_glow: true } => (Rgba8Unorm, Request::rgba8().tone_map(ToneMap::Reinhard).premultiplied_alpha(Blending::Encoded)),
        Stage::Premultiply { .. } => (Rgba8Unorm, Request::rgba8().exposure(0.5).straight_alpha(Blending::Encoded)),
        Stage::Unpremultiply { .. } => (Rgba8Unorm, Request::rgba8().unpremultiply(true)),
        Stage::SetAlpha(_) => (Rgba8Unorm, Request::rgba8().opaque(true)),
        Stage::PaintBars { .. } => (Rgba8Unorm, Request::rgba8().fit(7, 9).bar_color([0.1, 0.5, 0.9])),
        Stage::ScaleBias(_) => (Rgba8Unorm, mapped(Transfer::new().scale([0.5, 2.0, -1.0, 0.3]).bias([0.1, 0.0, 1.0, 0.2]))),
        Stage::Lookup(Indexing::Code, _) => (Rgba8Unorm, mapped(maps.clone())),
        Stage::Lookup(Indexing::ExactFloat, _) => (Rgba32Float, mapped(maps.clone())),
        Stage::Lookup(Indexing::Float, _) => (Rgba32Float, mapped(maps.clone().scale([0.5; 4]))),
        Stage::Lookup(Indexing::Index, _) => (R8Uint, indices(Transfer::new().map_color(true).index_map(index_map))),
        Stage::ShiftOffset(_) => (R8Uint, indices(Transfer::new().index_shift(3).index_offset(-5))),
        Stage::KeepBits(_) => (Rgba8Unorm, Request { kept_bits: Some([15, 240, 0, 129]), ..Request::rgba8() }),
        Stage::Matrix(_) => (Rgba8Unorm, Request::rgba8().imaging(Imaging::new().color_matrix(matrix))),
        Stage::ClampUnit => (Rgba32Float, floats(Format::Rgba).clamp(Clamp::On)),
        Stage::ClampSigned => (Rgba32Float, Request::new(Format::Rgba, Type::Short)),
        Stage::ClampCodes => (Rgba8Snorm, Request::rgba8()),
        Stage::Distance(..) => (Depth32Float, Request::depth().view_depth(lens)),
        Stage::Position(_) => (Depth32Float, Request::positions(lens)),
        Stage::RoundToShort => (Depth32Float, Request::new(Format::DepthComponent, Type::UnsignedShort).view_depth(lens).distance_scale(900.0)),
        Stage::MarkNonFinite { .. } => (Rgba32Float, Request::inspect().opaque(true)),
        Stage::Stretch(_) => (Rgba32Float, Request::inspect().inspect_range(0.9, -0.1)),
        Stage::ColorIntegers { .. } => (R8Uint, Request::inspect()),
        Stage::Show => (Rgba8Unorm, Request::inspect()),
        Stage::DropBackground => (Depth32Float, Request::inspect()),
        Stage::Luminance => (Rgba32Float, floats(Format::Luminance)),
        Stage::LuminanceOfCodes => (Rgba8Unorm, Request::new(Format::Luminance, Type::UnsignedShort)),
    };
    let readback = readback();
    for (name, is_wanted, format, request) in reads {
        let source =
            Framebuffer::from(Attachment::new(&noisy(format, [16, 9])).color_index(format == R8Uint));
        let plan = Plan::new(&Source::new(&source).description, &request).unwrap();
        let of_range = plan.range_plan().unwrap().map_or(Vec::new(), |range| range.statistics_stages);
        let stages =
            plan.passes.iter().flat_map(|pass| &pass.stages).chain(&plan.output.as_ref().unwrap().stages);
        assert!(stages.chain(&of_range).any(is_wanted), "the read for {name} has no such stage");

        let [on_gpu, on_cpu] = [Route::Gpu, Route::Cpu]
            .map(|route| readback.read(&source, &request.clone().route(route)).unwrap().wait().unwrap());
        let layout = on_cpu.layout();
        let slack = Slack { layout, offset: 0, swap_bytes: false, tolerance: rounding(layout.ty()) };
        assert_eq!(compare_bytes(on_gpu.bytes(), on_cpu.bytes(), Some(slack)), Ok(()), "{name}");
    }
}
