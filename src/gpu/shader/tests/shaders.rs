//! The shaders that the tests look at.

use std::collections::HashSet;

use wgpu::{TextureFormat, TextureViewDimension as Dimension};

use crate::format::texel::Texel;
use crate::gpu::shader::complexity;
use crate::gpu::shader::final_pass::{FinalPass, WriteMode};
use crate::gpu::shader::program::program;
use crate::gpu::shader::statistics::Gathered;
use crate::gpu::shader::tables::TableKind;
use crate::gpu::shader::tally::{DepthSource, TallyPass};
use crate::gpu::shader::variant::{EntryPoint, PassSource, Shader};
use crate::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::route::access::{Builtin, TextureBinding};
use crate::*;

pub fn parse(shader: &Shader) -> naga::Module {
    let source = shader.source();
    naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{shader}: {}", error.emit_to_string(&source)))
}

pub fn bound(dimension: Dimension, builtin: Builtin) -> PassSource {
    PassSource::Texture(TextureBinding { dimension, builtin })
}

/// The entry point that only packs.
pub fn packing(plan: &Plan, write_mode: WriteMode) -> EntryPoint {
    let output = plan.output.as_ref().map(|output| (output.packing, write_mode));
    EntryPoint::FinalPass(FinalPass { output, statistics: None })
}

/// Adds the shaders of a read, if it is valid. The write modes take turns, and so do the kinds of table.
fn add(shaders: &mut HashSet<Shader>, source: &Description, request: &Request, input: PassSource) {
    use WriteMode::{Carried, Staged, Vectors, Words};
    let Ok(plan) = Plan::new(source, request) else { return };
    let turn = shaders.len();
    let table_kind = if turn.is_multiple_of(3) { TableKind::Uniform } else { TableKind::Texture };
    for plan in plan.range_plan().unwrap().iter().chain([&plan]) {
        shaders.extend(shaders_of(
            plan,
            input,
            [Words, Staged, Vectors, Staged, Carried][turn % 5],
            table_kind,
        ));
    }
}

/// The shader of each pass that the GPU route would run.
pub fn shaders_of(
    plan: &Plan,
    input: PassSource,
    write_mode: WriteMode,
    table_kind: TableKind,
) -> Vec<Shader> {
    let (plan, mut shaders) = (complexity::bounded(plan), Vec::new());
    let final_pass = FinalPass {
        output: plan.output.as_ref().map(|output| (output.packing, write_mode)),
        statistics: Gathered::of(plan.statistics),
    };
    let second_fetches = plan.passes.len() > 1 && plan.fetches_in(1);
    for pass in usize::from(second_fetches)..plan.passes.len() {
        let input = if plan.fetches_in(pass) { input } else { PassSource::EarlierPass };
        let entry_point = if pass + 1 < plan.passes.len() {
            EntryPoint::Intermediate
        } else {
            EntryPoint::FinalPass(final_pass)
        };
        let (mut variant, _) = program(&plan, pass, input, entry_point);
        variant.tables = variant.tables.map(|_| table_kind);
        shaders.push(Shader::Pass(variant));
    }
    shaders
}

fn source(format: TextureFormat) -> Description {
    Description::of(TextureInfo::plain(format, [8, 8]))
}

/// One source for each kind of lane, and for each way of decoding a copied texel.
fn sources() -> Vec<Description> {
    use TextureFormat::*;
    let formats = [
        Rgba8Unorm,
        Rg16Snorm,
        Rgba16Float,
        Rgba32Uint,
        R8Sint,
        Depth24PlusStencil8,
        Bgra8UnormSrgb,
        Rgb10a2Unorm,
        Rgba16Unorm,
        Rg32Float,
        Rg11b10Ufloat,
        Rgb9e5Ufloat,
        Depth16Unorm,
    ];
    let mut indices = source(R16Uint);
    indices.colors[0].color_index = true;
    [indices].into_iter().chain(formats.map(source)).collect()
}

/// Every format and type, from every kind of source.
pub fn every_pair() -> HashSet<Shader> {
    let mut shaders = HashSet::new();
    for source in &sources()[..7] {
        for (nth, (format, ty)) in
            Format::ALL.iter().flat_map(|format| Type::ALL.iter().map(move |ty| (*format, *ty))).enumerate()
        {
            let request = Request::new(format, ty)
                .store(PackStore::new().swap_bytes(nth % 2 == 1))
                .signed_rule(if nth % 3 == 0 { SignedRule::Legacy } else { SignedRule::Modern });
            add(&mut shaders, source, &request, bound(Dimension::D2, Builtin::Load));
        }
    }
    assert!(shaders.len() > 550, "{}", shaders.len());
    shaders
}

pub fn every_input_stage_and_entry_point() -> HashSet<Shader> {
    let plain = [
        (Format::Rgba, Type::Float),
        (Format::Rgb, Type::UnsignedInt5999Rev),
        (Format::RgInteger, Type::Int),
        (Format::DepthComponent, Type::Int),
        (Format::StencilIndex, Type::Float),
    ];
    let plain = plain.map(|(format, ty)| Request::new(format, ty));
    let inputs =
        [Dimension::D1, Dimension::D2Array, Dimension::D3].map(|dimension| bound(dimension, Builtin::Load));
    let gathered = [Dimension::D2, Dimension::D2Array, Dimension::Cube, Dimension::CubeArray]
        .map(|dimension| bound(dimension, Builtin::Gather));
    let mut shaders = HashSet::new();
    for (nth, source) in sources().iter().enumerate() {
        for input in inputs.into_iter().chain(gathered).filter(|_| nth < 7).chain([PassSource::Buffer]) {
            plain.iter().for_each(|request| add(&mut shaders, source, request, input));
        }
    }

    let table = ColorTable::new(BaseFormat::Rgb, &[0.5; 6]).unwrap();
    let imaging = Imaging::new().color_table(table).color_matrix([[0.5; 4]; 4]).minmax(Flow::PassThrough);
    let filtered = imaging
        .clone()
        .convolution(Filter::separable(BaseFormat::Alpha, &[0.5; 2], &[0.5; 2]).unwrap())
        .histogram(2, Flow::PassThrough);
    let maps = Transfer::new().map_color(true).map_stencil(true).index_shift(1);
    let arithmetic = maps.clone().scale([2.0; 4]).depth_bias(0.5);
    let requests = [
        Request::rgba8(),
        Request::nv12(),
        Request::new(Format::DepthStencil, Type::UnsignedInt248),
        Request::new(Format::ColorIndex, Type::Bitmap),
    ];
    for (source, request) in
        sources().iter().take(8).flat_map(|source| requests.iter().map(move |request| (source, request)))
    {
        for request in [
            request.clone().transfer(maps.clone()).imaging(imaging.clone()),
            request.clone().transfer(arithmetic.clone()).imaging(filtered.clone()),
            request.clone().srgb(Srgb::Encode).unpremultiply(true).opaque(true).downscale(3, 3),
        ] {
            add(&mut shaders, source, &request, PassSource::Buffer);
        }
    }

    let left = Yuv::default().siting(ChromaSiting::Left);
    for (video, source) in [Request::i420(), Request::i444(), Request::uyvy(), Request::p010()]
        .into_iter()
        .zip(sources()[1..4].iter().cycle())
    {
        let graded = video.yuv(left).color_space(ColorSpace::Bt2100Hlg, ColorSpace::Bt2100Pq);
        for request in [
            graded.clone().tone_map(ToneMap::Reinhard).fit(9, 20),
            graded.tone_map(ToneMap::PbrNeutral).resize(4, 4),
        ] {
            add(&mut shaders, source, &request, bound(Dimension::D2, Builtin::Load));
        }
    }

    for format in [
        TextureFormat::Rgba8UnormSrgb,
        TextureFormat::Rgba16Float,
        TextureFormat::R16Uint,
        TextureFormat::Depth24PlusStencil8,
    ] {
        let source = Description::of(TextureInfo { samples: 4, ..TextureInfo::plain(format, [8, 8]) });
        for samples in [Samples::Average, Samples::One(1), Samples::Min, Samples::Max] {
            plain.iter().for_each(|request| {
                add(
                    &mut shaders,
                    &source,
                    &request.clone().samples(samples),
                    bound(Dimension::D2, Builtin::LoadSample),
                )
            });
        }
    }
    let sinks = [Imaging::new().histogram(4096, Flow::Sink), Imaging::new().minmax(Flow::Sink)];
    for sink in sinks {
        add(
            &mut shaders,
            &sources()[1],
            &Request::rgba8().imaging(sink),
            bound(Dimension::D2, Builtin::Load),
        );
    }
    let lens = crate::request::imaging::IDENTITY;
    let distances = [Type::Float, Type::UnsignedShort]
        .map(|ty| Request::new(Format::DepthComponent, ty).view_depth(lens));
    for format in [TextureFormat::Depth16Unorm, TextureFormat::Depth32Float] {
        for request in distances.iter().chain([&Request::positions(lens)]) {
            add(&mut shaders, &source(format), request, bound(Dimension::D2, Builtin::Load));
        }
    }
    add(&mut shaders, &sources()[1], &Request::nv12().rect(0, 0, 6, 6).resize(2, 2), PassSource::Buffer);
    add(
        &mut shaders,
        &sources()[1],
        &Request::rgb8().fit(3, 5).resampling(Resampling::Nearest),
        PassSource::Buffer,
    );
    let nearest = |request: Request| request.fit(3, 5).resampling(Resampling::Nearest);
    let four_samples = TextureInfo { samples: 4, ..TextureInfo::plain(TextureFormat::Rgba16Float, [8, 8]) };
    let mapped_first = Request::transparent().tone_map(ToneMap::Reinhard).tone_map_first(true).resize(3, 3);
    add(
        &mut shaders,
        &Description::of(four_samples),
        &mapped_first,
        bound(Dimension::D2, Builtin::LoadSample),
    );
    for (source, request) in [
        (&sources()[3], mapped_first),
        (&sources()[3], Request::screenshot().dither(true)),
        (&sources()[3], Request::nv12().yuv(left).dither(true)),
        (&sources()[3], Request::uyvy().dither(true)),
        (&sources()[3], Request::tensor(3, 3).normalize([0.5; 3], [0.5; 3])),
        (&sources()[3], Request::rgba8().channels_first(true)),
        (&sources()[3], Request::rgba8().fit(3, 5).bar_color([0.5; 3])),
        (&sources()[5], nearest(Request::new(Format::RedInteger, Type::Int))),
        (&sources()[6], nearest(Request::new(Format::DepthStencil, Type::UnsignedInt248))),
        (&sources()[2], Request::summary()),
        (&sources()[2], Request::inspect()),
        (&sources()[3], Request::inspect().fit(3, 5)),
        (&sources()[5], Request::inspect()),
        (&sources()[6], Request::inspect()),
        (&sources()[6], nearest(Request::positions(lens).channels_first(true))),
    ] {
        let before = shaders.len();
        add(&mut shaders, source, &request, bound(Dimension::D2, Builtin::Load));
        assert!(shaders.len() > before, "{request:?}");
    }
    let blur = Imaging::new().convolution(Filter::new(BaseFormat::Luminance, 3, 3, &[0.1; 9]).unwrap());
    for request in [Request::rgb8(), Request::nv12(), Request::rgba8().resize(5, 5)] {
        add(&mut shaders, &sources()[1], &request.imaging(blur.clone()), bound(Dimension::D2, Builtin::Load));
    }
    let (colors, integers) = (Request::rgba8(), Request::new(Format::RgbaInteger, Type::UnsignedInt));
    let (loaded, multisampled) =
        (bound(Dimension::D2, Builtin::Load), bound(Dimension::D2, Builtin::LoadSample));
    for (format, request, input, finds_extents, depth) in [
        (TextureFormat::Rgba8Unorm, &colors, PassSource::Buffer, false, None),
        (TextureFormat::Rgba32Uint, &integers, loaded, false, None),
        (TextureFormat::Rgba32Uint, &integers, loaded, true, None),
        (TextureFormat::Rgba32Uint, &integers, loaded, true, Some(DepthSource::Texture)),
        (TextureFormat::Rgba8Unorm, &colors, multisampled, true, Some(DepthSource::MultisampledTexture)),
        (TextureFormat::Rgba8Unorm, &colors, PassSource::Buffer, true, Some(DepthSource::Buffer)),
    ] {
        let plan = Plan::new(&source(format), request).unwrap();
        let tally =
            TallyPass { encoding: plan.output.as_ref().unwrap().packing.encoding(), finds_extents, depth };
        shaders.insert(Shader::Pass(program(&plan, 0, input, EntryPoint::Tally(tally)).0));
    }
    let srgb = |request| Plan::new(&source(TextureFormat::Rgba8UnormSrgb), &request).unwrap();
    let run = |request| srgb(request).in_layers(&(0..8)).into_owned();
    let as_rows = run(Request::rgb8()).with_layers_as_rows().unwrap();
    for (plan, input) in [
        (&run(Request::tensor(8, 8)), bound(Dimension::D2Array, Builtin::Load)),
        (&run(Request::rgb8().resize(5, 5).imaging(blur)), PassSource::Buffer),
        (&as_rows, PassSource::Buffer),
        (&as_rows, bound(Dimension::D3, Builtin::Load)),
        (&as_rows, bound(Dimension::D2Array, Builtin::Load)),
        (
            &srgb(Request::i420().resize(6, 6)).with_loaded_light().unwrap(),
            bound(Dimension::D2, Builtin::Load),
        ),
    ] {
        shaders.extend(shaders_of(plan, input, WriteMode::Words, TableKind::Texture));
    }
    shaders.extend(draws());
    assert!(shaders.len() > 150, "{}", shaders.len());
    shaders
}

/// Every texel from a 2D texture, and a float by each other way that WebGL2 has.
pub fn draws() -> Vec<Shader> {
    let draw = |texel, dimension, builtin| Shader::Draw(texel, TextureBinding { dimension, builtin });
    let texels =
        COLOR_FORMATS.map(Texel::color).into_iter().chain(DEPTH_STENCIL_FORMATS.map(Texel::depth)).flatten();
    let depth = Texel::depth(TextureFormat::Depth24Plus).unwrap();
    let sampled = [Dimension::D2, Dimension::D2Array, Dimension::Cube]
        .map(|dimension| draw(depth, dimension, Builtin::Sample));
    let loaded = [Dimension::D2Array, Dimension::D3].map(|dimension| draw(depth, dimension, Builtin::Load));
    texels.map(|texel| draw(texel, Dimension::D2, Builtin::Load)).chain(sampled).chain(loaded).collect()
}
