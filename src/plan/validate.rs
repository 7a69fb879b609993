//! GL's errors, in GL's order: values, enums, the framebuffer, then operations.

use super::description::{Description, Image};
use crate::Result;
use crate::error::{bail, ensure, error};
use crate::format::texel::{Domain, Texel};
use crate::format::{Class, Format, Storage, Type};
use crate::request::Request;
use crate::request::color::{Resampling, Sizing};
use crate::request::geometry::Measure;
use crate::request::inspection::Purpose;
use crate::request::options::{Samples, Srgb};
use crate::request::profile::{Profile, es_pairs};
use crate::request::tensor::Normalization;

/// The checks for `INVALID_VALUE` and `INVALID_ENUM`, which need no framebuffer.
pub(crate) fn arguments(request: &Request) -> Result<(Format, Type)> {
    if let Some([_, _, width, height]) = request.rect {
        ensure!(
            width >= 0 && height >= 0,
            InvalidValue,
            "the rectangle is {width}×{height}; use a width and height of 0 or more"
        );
    }
    request.sizing.iter().try_for_each(Sizing::validate)?;
    request.color.validate()?;
    if let Some(color) = request.bar_color {
        ensure!(
            color.iter().all(|value| value.is_finite()),
            InvalidValue,
            "the bars' colour is {color:?}; use finite numbers"
        );
    }
    request.geometry.validate()?;
    request.normalization.iter().try_for_each(Normalization::validate)?;
    request.store.validate()?;
    request.transfer.validate()?;
    request.imaging.validate()?;
    request.validate_purpose()?;

    let unknown = |what, raw: u32| {
        error!(InvalidEnum, "{raw:#06x} is no pixel {what}; use one that glReadPixels takes")
    };
    let format = request.format.map_err(|raw| unknown("format", raw))?;
    let ty = request.ty.map_err(|raw| unknown("type", raw))?;
    let profile = request.profile;
    for (known, name) in [(profile.has_format(format), format.name()), (profile.has_type(ty), ty.name())] {
        ensure!(
            known,
            InvalidEnum,
            "the {profile:?} profile has no {name}; choose another, or Profile::Full"
        );
    }
    if ty.storage() == Storage::Bitmap || format == Format::DepthStencil {
        ensure!(format.accepts(ty), InvalidEnum, "{}", mismatch(format, ty));
    }
    Ok((format, ty))
}

pub(crate) fn pair(request: &Request, format: Format, ty: Type) -> Result<()> {
    ensure!(
        request.measure() != Some(Measure::Distance) || format == Format::DepthComponent,
        InvalidOperation,
        "Request::view_depth makes distances of depth, and this request reads no plain depth; start from Request::depth or \
         Format::DepthComponent, and for another size add resize and resampling(Resampling::Nearest)"
    );
    ensure!(
        request.measure() != Some(Measure::Distance)
            || matches!(ty, Type::Float | Type::HalfFloat | Type::UnsignedShort),
        InvalidOperation,
        "Type::{ty:?} cannot hold distances; use Type::Float, HalfFloat or UnsignedShort"
    );
    ensure!(
        request.measure() != Some(Measure::Position) || matches!(ty, Type::Float | Type::HalfFloat),
        InvalidOperation,
        "Type::{ty:?} cannot hold positions; use Type::Float or HalfFloat"
    );
    ensure!(format.accepts(ty), InvalidOperation, "{}", mismatch(format, ty));
    ensure!(
        request.normalization.is_none() || (request.reads_color(format) && ty.storage() == Storage::Float),
        InvalidOperation,
        "only colours as floats can be normalised, and this read is Format::{format:?} as Type::{ty:?}; start from Request::tensor"
    );
    ensure!(
        !request.channels_first || (ty.storage().is_scalar() && format.class() != Class::Video),
        InvalidOperation,
        "Format::{format:?} as Type::{ty:?} cannot have a plane for each channel; use a type that is not packed, or leave channels_first off"
    );
    Ok(())
}

/// A sheet has a plan for each level, and its layout depends on its source.
pub(crate) fn is_no_sheet(request: &Request) -> Result<()> {
    ensure!(
        request.purpose != Purpose::Sheet,
        InvalidOperation,
        "a sheet is laid out as it is read, and comes only as Pixels; use Readback::record or Readback::read"
    );
    Ok(())
}

fn mismatch(format: Format, ty: Type) -> String {
    let fitting: Vec<_> = Type::ALL.iter().filter(|ty| format.accepts(**ty)).map(|ty| ty.name()).collect();
    format!("{format} does not go with {ty}; use one of {}", fitting.join(", "))
}

/// The image that a class of formats reads, and for `DEPTH_STENCIL` the stencil beside it.
pub(crate) fn images(description: &Description, class: Class) -> Result<(Image, Option<Image>)> {
    Ok(match class {
        Class::Stencil => (description.stencil_image()?, None),
        Class::Depth => (description.depth_image()?, None),
        Class::DepthStencil => {
            let (depth, stencil) = (description.depth_image()?, description.stencil_image()?);
            let shape = |image: &Image| (image.visible, image.tiles, image.stack.unwrap_or(1));
            ensure!(
                shape(&depth) == shape(&stencil),
                InvalidOperation,
                "depth {depth} and stencil {stencil} differ in size, crop, tiles or count of layers; read them one at a time"
            );
            (depth, Some(stencil))
        }
        _ => (description.color_image()?, None),
    })
}

/// The checks for `INVALID_OPERATION` between a request and the image that it reads.
pub(crate) fn source(request: &Request, format: Format, ty: Type, image: &Image) -> Result<()> {
    samples(request, format, image)?;
    let (class, texel) = (request.class(format), image.texel);
    ensure!(
        class != Class::ColorIndex || texel.domain == Domain::Index,
        InvalidOperation,
        "{image} is no colour-index buffer; read it as colour, or declare it with Attachment::color_index"
    );
    match (class == Class::Integer, texel.is_integer()) {
        (true, false) if request.is_gl_state => {
            bail!(InvalidOperation, "{image} holds no integers; use a format without _INTEGER")
        }
        (false, true) if request.is_gl_state => {
            bail!(InvalidOperation, "{image} holds integers; use an _INTEGER format, not {format}")
        }
        (true, false) => bail!(
            InvalidOperation,
            "{image} holds no integers; use a format without Integer in its name, or Request::rgba8"
        ),
        (false, true) => bail!(
            InvalidOperation,
            "{image} holds integers; use Request::inspect to see it, or Request::top_down(Format::{:?}, Type::{:?}) to read it",
            texel.format,
            texel.ty
        ),
        _ => {}
    }
    if request.profile == Profile::Es {
        let pairs = es_pairs(texel);
        ensure!(
            pairs.contains(&(format, ty)),
            InvalidOperation,
            "ES does not read {image} as {format}/{ty}; use {}",
            Vec::from_iter(pairs.iter().map(|(format, ty)| format!("{format}/{ty}"))).join(" or ")
        );
    }
    let color_options = request.srgb != Srgb::Keep
        || request.divides_by_alpha()
        || request.opaque
        || request.bar_color.is_some()
        || request.color.are_for_colors_only();
    let reads_rgba = request.reads_color(format) && texel.domain != Domain::Index;
    ensure!(
        !color_options || reads_rgba,
        InvalidOperation,
        "colour space, alpha and bar_color options are for RGBA colours, not Format::{format:?} from {image}; leave them off"
    );
    ensure!(
        request.sizing.is_none() || request.resampling == Resampling::Nearest || reads_rgba,
        InvalidOperation,
        "the mean of IDs, indices, stencil or depth belongs to no object; resize {image} with Resampling::Nearest"
    );
    Ok(())
}

/// The policy that a request for any texture has for an image's samples, unless it leaves that open. A mean counts as
/// open, since code that is handed such a request sets it as it would for a screenshot.
pub(crate) fn chosen_samples(request: &Request, image: &Image) -> Result<Option<Samples>> {
    let (Texel { format, ty, .. }, chosen) =
        (image.texel, request.samples.filter(|it| *it != Samples::Average));
    chosen.map_or(Ok(()), |chosen| samples(&Request::new(format, ty).samples(chosen), format, image))?;
    Ok(chosen)
}

fn samples(request: &Request, format: Format, image: &Image) -> Result<()> {
    let count = image.samples();
    match request.samples {
        _ if count == 1 => {}
        None => {
            let has_a_mean = request.reads_color(format)
                && !image.texel.is_integer()
                && image.texel.domain != Domain::Index;
            let usual = if has_a_mean { "Samples::Average" } else { "Samples::One(0)" };
            bail!(
                InvalidOperation,
                "{image} has {count} samples; choose how to read them with Request::samples, such as {usual}"
            )
        }
        Some(Samples::One(index)) => {
            ensure!(
                index < count,
                InvalidOperation,
                "{image} has no sample {index}; choose one below {count}"
            );
        }
        Some(Samples::Average) => {
            ensure!(
                request.reads_color(format) && image.texel.domain != Domain::Index,
                InvalidOperation,
                "the mean of IDs, indices, stencil or depth belongs to no object; read {image} with Samples::One"
            );
        }
        Some(Samples::Min | Samples::Max) => {
            ensure!(
                matches!(request.class(format), Class::Depth | Class::DepthStencil),
                InvalidOperation,
                "Samples::Min and Samples::Max are for depth; read {image} with Samples::One"
            );
        }
    }
    Ok(())
}
