//! Validation and the CPU route: any request gives an error or pixels, and touches nothing else.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::arbitrary::{self, Unstructured};
use wgpu_readback::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

const SIZE: [u32; 2] = [70, 5];
const ROOM: usize = 1 << 14;

/// The bands are small, so that their seams are met.
static RIG: LazyLock<(Readback, Vec<wgpu::Texture>)> = LazyLock::new(|| {
    let gpu = Gpu::open().unwrap();
    let noise =
        |bytes: u32| (0..bytes).map(|at| (at.wrapping_mul(0x9E37_79B9) >> 23) as u8).collect::<Vec<_>>();
    let colors = COLOR_FORMATS.map(|format| {
        gpu.color_texture(format, SIZE, READABLE, &noise(350 * format.block_copy_size(None).unwrap()))
    });
    let depths = DEPTH_STENCIL_FORMATS
        .map(|format| gpu.depth_stencil_texture(format, SIZE, READABLE, &[0.3, 1.0], &noise(9)));
    (
        Readback::with_config(&gpu.device, &gpu.queue, Config::new().band_bytes(4000)),
        colors.into_iter().chain(depths).collect(),
    )
});

/// Mostly small, sometimes anything.
fn number(u: &mut Unstructured<'_>) -> arbitrary::Result<i32> {
    if u.ratio(15, 16)? { Ok(u.int_in_range(0..=79)? - u.int_in_range(0..=1)? * 4) } else { u.arbitrary() }
}

fn floats(u: &mut Unstructured<'_>, count: usize) -> arbitrary::Result<Vec<f32>> {
    (0..count).map(|_| u.arbitrary()).collect()
}

/// Adds one option. One that its constructor refuses is left out.
fn option(
    u: &mut Unstructured<'_>,
    request: Request,
    transfer: &mut Transfer,
    imaging: &mut Imaging,
) -> arbitrary::Result<Request> {
    let (old_transfer, old_imaging) = (transfer.clone(), imaging.clone());
    let (size, channel) = (u.int_in_range(1..=8)?, *u.choose(&Channel::ALL)?);
    let base = *u.choose(&[BaseFormat::Alpha, BaseFormat::Luminance, BaseFormat::Intensity])?;
    let flow = *u.choose(&[Flow::PassThrough, Flow::Sink])?;
    match u.int_in_range(0..=25)? {
        0 => return Ok(request.rect(number(u)?, number(u)? % 7, number(u)?, number(u)?)),
        1 => {
            let store = PackStore::new()
                .alignment(size as i32)
                .row_length(number(u)?)
                .skip_rows(number(u)?)
                .skip_pixels(number(u)?);
            return Ok(request.store(store.swap_bytes(u.arbitrary()?).lsb_first(u.arbitrary()?)));
        }
        2 => return Ok(request.origin(Origin::UpperLeft).clamp(Clamp::Off)),
        3 => return Ok(request.row_order(RowOrder::TopDown).signed_rule(SignedRule::Legacy)),
        4 => return Ok(request.profile(*u.choose(&[Profile::Legacy, Profile::Core, Profile::Es])?)),
        5 => return Ok(request.srgb(*u.choose(&[Srgb::Encode, Srgb::Decode])?)),
        6 if u.arbitrary()? => {
            return Ok(request.straight_alpha(*u.choose(&[
                Blending::Auto,
                Blending::Linear,
                Blending::Encoded,
            ])?));
        }
        6 => return Ok(request.unpremultiply(u.arbitrary()?).opaque(u.arbitrary()?)),
        7 => return Ok(request.downscale(number(u)? as u32, size as u32)),
        8 => {
            return Ok(request.yuv(
                Yuv::default()
                    .siting(*u.choose(&[ChromaSiting::Center, ChromaSiting::Left])?)
                    .strides([number(u)?, number(u)?, number(u)?].map(|stride| stride as u32)),
            ));
        }
        9 => *transfer = old_transfer.scale(u.arbitrary()?).bias(u.arbitrary()?).depth_scale(u.arbitrary()?),
        10 => {
            *transfer =
                old_transfer.index_shift(number(u)?).index_offset(number(u)?).map_stencil(u.arbitrary()?)
        }
        11 => {
            if let Ok(map) = Table::new(&floats(u, size)?) {
                *transfer = old_transfer
                    .map_color(true)
                    .color_map(channel, map.clone())
                    .index_to_color_map(channel, map);
            }
        }
        12 => {
            *imaging =
                ColorTable::new(base, &floats(u, size)?).into_iter().fold(old_imaging, Imaging::color_table)
        }
        13 | 14 => {
            let (height, color) = (u.int_in_range(1..=7)?, u.arbitrary()?);
            let filter = match u.arbitrary()? {
                true => Filter::new(base, size as u32, height as u32, &floats(u, size * height)?),
                false => Filter::separable(base, &floats(u, size)?, &floats(u, height)?),
            };
            let border = *u.choose(&[Border::Reduce, Border::Replicate, Border::Constant(color)])?;
            *imaging = filter
                .map(|filter| filter.border(border))
                .into_iter()
                .fold(old_imaging, Imaging::convolution);
        }
        15 => *imaging = old_imaging.color_matrix(u.arbitrary()?),
        16 => *imaging = old_imaging.histogram(size as u32, flow),
        17 => *imaging = old_imaging.minmax(flow),
        18 => {
            let sized = *u.choose(&[Request::resize, Request::fit])?;
            return Ok(sized(request, number(u)? as u32, 2 * size as u32));
        }
        19 => {
            use ColorSpace::*;
            let spaces = [Linear, Srgb, DisplayP3, Bt2100Pq, Bt2100Hlg];
            return Ok(request.color_space(*u.choose(&spaces)?, *u.choose(&spaces)?));
        }
        20 => return Ok(request.resampling(Resampling::Nearest)),
        21 => return Ok(request.channels_first(true)),
        22 => return Ok(request.dither(true)),
        23 => return Ok(request.tone_map_first(true)),
        24 => return Ok(request.normalize::<4>(u.arbitrary()?, u.arbitrary()?)),
        _ => {
            let tone_map = *u.choose(&[ToneMap::Clip, ToneMap::Reinhard, ToneMap::PbrNeutral])?;
            return Ok(request.exposure(u.arbitrary()?).tone_map(tone_map));
        }
    }
    Ok(request)
}

fn check(mut u: Unstructured<'_>) -> arbitrary::Result<()> {
    let (readback, textures) = &*RIG;
    let source = Attachment::new(u.choose(textures)?).color_index(u.ratio(1, 8)?);
    let (format, any_type) = (*u.choose(Format::ALL)?, u.ratio(1, 16)?);
    let types: Vec<_> = Type::ALL.iter().filter(|ty| any_type || format.accepts(**ty)).collect();
    let request = match u.int_in_range(0..=15)? {
        0 => Request::summary(),
        1 => Request::inspect(),
        2 => Request::inspect().inspect_range(u.arbitrary()?, u.arbitrary()?),
        _ => Request::new(format, **u.choose(&types)?),
    };
    let mut request = request.route(Route::Cpu);
    let (mut transfer, mut imaging) = (Transfer::new(), Imaging::new());
    for _ in 0..u.int_in_range(0..=7)? {
        request = option(&mut u, request, &mut transfer, &mut imaging)?;
    }
    let request = request.transfer(transfer).imaging(imaging);

    let mut banded = vec![0x5A; ROOM];
    let mut whole = banded.clone();
    match readback.read_into(&source, &request, &mut banded) {
        Ok(report) => {
            let pixels = readback.read(&source, &request).unwrap().wait().unwrap();
            pixels.copy_into(&mut whole).unwrap();
            assert_eq!((report.layout(), report.histogram()), (pixels.layout(), pixels.report().histogram()));
            drop(pixels.write_png(std::io::sink()));
        }
        Err(error) => assert!(
            error.gl_name().starts_with("GL_INVALID") && error.kind() != ErrorKind::Unsupported,
            "{error}"
        ),
    }
    assert!(banded == whole, "{request:?}");
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _out_of_bytes = check(Unstructured::new(bytes));
});
