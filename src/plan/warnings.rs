//! Finds what is valid in a request, but usually a mistake: options that cannot apply to it, which GL ignores and
//! the plan does too, and a camera that does not fit its use.

use super::Plan;
use super::conversion::can_dither;
use crate::format::layout::Rect;
use crate::format::texel::Domain;
use crate::format::video::Yuv;
use crate::format::{Class, Storage, Type};
use crate::request::Request;
use crate::request::camera::Camera;
use crate::request::color::{ColorOptions, Resampling, SizeRule};
use crate::request::geometry::{Geometry, Measure};
use crate::request::imaging::{Flow, Imaging};
use crate::request::options::Clamp;

/// A sentence for each likely mistake.
pub(crate) fn warnings(request: &Request, plan: &Plan) -> impl Iterator<Item = &'static str> + use<> {
    let of_camera = request.geometry.measure.as_ref().map(|(measure, camera)| {
        let should_be_projection = *measure == Measure::Distance;
        camera_warnings(camera, request.geometry.reversed_z, plan.image.visible, should_be_projection)
    });
    unused_options(request, plan).chain(of_camera.into_iter().flatten())
}

/// A sentence for each likely mistake in a camera. `reversed_z` is what the caller has said, and `visible` the part of the
/// texture that is read.
pub(crate) fn camera_warnings(
    camera: &Camera,
    reversed_z: Option<bool>,
    visible: Rect,
    should_be_projection: bool,
) -> impl Iterator<Item = &'static str> + use<> {
    // Whatever else seems wrong with a transposed matrix would only mislead.
    let is_by_rows = camera.seems_given_by_rows();
    let contradicted = reversed_z.filter(|said| !is_by_rows && camera.has_reversed_z() == Some(!said));
    let crop = [visible.x, visible.y, visible.width, visible.height].map(f64::from);
    let is_the_crop = |viewport: [f64; 4]| viewport.iter().zip(crop).all(|(a, b)| (a - b).abs() < 1.0);
    let is_moved_twice =
        camera.viewport.is_some_and(|viewport| viewport[..2] != [0.0; 2] && is_the_crop(viewport));
    let mistakes = [
        (
            is_by_rows,
            "the camera's matrix seems to be given by rows, as NumPy and a dataset's index have it, so distances and \
             positions will be wrong; transpose it to give Camera::new four columns",
        ),
        (
            should_be_projection && !is_by_rows && camera.has_view_transform(),
            "Request::view_depth was given projection × view, so its distances are measured along the world's z axis; \
             pass the projection alone",
        ),
        (
            contradicted == Some(true),
            "reversed_z(true) was given with a matrix whose depth grows with distance, so the sky is no background; \
             leave the call out, and the matrix decides",
        ),
        (
            contradicted == Some(false),
            "reversed_z(false) was given with a matrix whose depth falls with distance, so the sky is no background; \
             leave the call out, and the matrix decides",
        ),
        (
            is_moved_twice && crop[..2] != [0.0; 2],
            "Attachment::crop and Camera::viewport name the same part of the texture, but a viewport is measured from \
             the crop's corner, so positions will be wrong; leave out one of the two",
        ),
    ];
    mistakes.into_iter().filter_map(|(is_made, warning)| is_made.then_some(warning))
}

/// A sentence for each option that is set and changes nothing.
fn unused_options(request: &Request, plan: &Plan) -> impl Iterator<Item = &'static str> + use<> {
    let (format, ty) = (plan.layout.format(), plan.layout.ty());
    let (transfer, imaging, class) = (&request.transfer, &request.imaging, request.class(format));
    let (reads_color, geometry, measure) =
        (request.reads_color(format), &request.geometry, request.measure());
    let from_indices = plan.image.texel.domain == Domain::Index;
    let reads_rgba = reads_color && !from_indices;
    let reads_depth = matches!(class, Class::Depth | Class::DepthStencil) && measure.is_none();
    let reads_stencil = matches!(class, Class::Stencil | Class::DepthStencil);
    let may_have_bars = request.sizing.is_some_and(|sizing| sizing.rule == SizeRule::Fit);
    let wants_statistics = imaging.histogram.is_some() || imaging.minmax.is_some();
    let has_color_maps = transfer.color_maps.iter().any(Option::is_some);

    // Whether it is set, whether it applies, and what to say if it is set in vain.
    let options = [
        (
            wants_statistics,
            reads_color,
            "Imaging::histogram and Imaging::minmax are ignored: they apply to colours, not to depth, stencil, indices or integers",
        ),
        (
            changes_pixels(imaging),
            reads_color,
            "the tables, filter and matrix of Request::imaging are ignored: they apply to colours, not to depth, stencil, indices or integers",
        ),
        (
            imaging.minmax.is_some(),
            !matches!(imaging.histogram, Some((_, Flow::Sink))),
            "Imaging::minmax is ignored: the histogram before it is a sink; give that Flow::PassThrough",
        ),
        (
            !imaging.post_convolution.is_identity(),
            imaging.filter.is_some(),
            "the post-convolution scale and bias are ignored: there is no Imaging::convolution",
        ),
        (
            !transfer.color.is_identity(),
            reads_rgba,
            "Transfer::scale and Transfer::bias are ignored: they apply to RGBA colours; depth has depth_scale and depth_bias",
        ),
        (
            !transfer.depth.is_identity(),
            reads_depth,
            "Transfer::depth_scale and Transfer::depth_bias are ignored: they apply to depth, not to colours, distances or positions",
        ),
        (
            geometry.reversed_z == Some(true),
            measure.is_some() || (reads_depth && may_have_bars),
            "Request::reversed_z is ignored: it applies to Request::view_depth, Request::positions and the bars of Request::fit",
        ),
        (
            (geometry.scale, geometry.background) != (Geometry::NONE.scale, Geometry::NONE.background),
            measure == Some(Measure::Distance),
            "Request::distance_scale and Request::background_distance are ignored: they apply to Request::view_depth",
        ),
        (
            geometry.along_ray || geometry.max_distance.is_finite(),
            measure == Some(Measure::Distance),
            "Request::along_ray and Request::max_distance are ignored: they apply to Request::view_depth",
        ),
        (
            request.inspect_range.is_some(),
            plan.stretch().is_some(),
            "Request::inspect_range is ignored: it applies to Request::inspect, of anything but integers or stencil",
        ),
        (
            request.inspects() && ColorOptions { to: None, ..request.color }.are_for_colors_only(),
            plan.stretch().is_none() && !from_indices && !plan.image.texel.is_integer(),
            "Request::source_space, Request::exposure and Request::tone_map are ignored: this inspection shows no colours, but a range or integers",
        ),
        (
            request.straight_alpha.is_some() && !request.inspects() && format.has_alpha(),
            !request.opaque,
            "Request::straight_alpha and Request::premultiplied_alpha leave no transparency: the request is opaque, as \
             Request::screenshot is; start from Request::transparent, or add opaque(false)",
        ),
        (
            request.tone_map_first,
            reads_rgba && request.delivered_space().is_some(),
            "Request::tone_map_first is ignored: it applies to colours that have a space, as in Request::screenshot",
        ),
        (
            request.dither,
            reads_color && can_dither(format, ty),
            "Request::dither is ignored: it applies to video, and to colours in unsigned types of up to 16 bits a channel",
        ),
        (
            (transfer.index_shift, transfer.index_offset) != (0, 0),
            from_indices || reads_stencil,
            "Transfer::index_shift and Transfer::index_offset are ignored: the read is not of stencil or colour indices",
        ),
        (
            has_color_maps,
            transfer.map_color && reads_rgba,
            "Transfer::color_map is ignored: it needs map_color(true), and a read of RGBA colours",
        ),
        (
            transfer.index_map.is_some(),
            transfer.map_color && class == Class::ColorIndex,
            "Transfer::index_map is ignored: it needs map_color(true), and the format ColorIndex",
        ),
        (
            transfer.stencil_map.is_some(),
            transfer.map_stencil && reads_stencil,
            "Transfer::stencil_map is ignored: it needs map_stencil(true), and a read of stencil",
        ),
        (
            transfer.index_to_color_maps.iter().any(Option::is_some),
            from_indices && reads_color,
            "Transfer::index_to_color_map is ignored: it applies where a colour-index buffer is read as colours",
        ),
        // Where a map is set too, its own sentence says it.
        (
            transfer.map_color && !has_color_maps && transfer.index_map.is_none(),
            reads_rgba || class == Class::ColorIndex,
            "Transfer::map_color is ignored: the read is neither of RGBA colours nor in the format ColorIndex",
        ),
        (
            transfer.map_stencil && transfer.stencil_map.is_none(),
            reads_stencil,
            "Transfer::map_stencil is ignored: the read is not of stencil",
        ),
        (
            request.clamp != Clamp::default(),
            reads_color,
            "Request::clamp is ignored: it applies to colours, and depth is always clamped",
        ),
        (
            request.signed_rule.is_some(),
            ty.storage() == Storage::Signed && (reads_color || reads_depth),
            "Request::signed_rule is ignored: it applies to colours and depth in the types Byte, Short and Int",
        ),
        (
            (request.store.image_height != 0 && !request.channels_first) || request.store.skip_images != 0,
            plan.image.stack.is_some(),
            "PackStore::image_height and PackStore::skip_images are ignored: they apply to Attachment::layers and Attachment::tiles",
        ),
        (
            request.store.lsb_first,
            ty == Type::Bitmap,
            "PackStore::lsb_first is ignored: it applies to Type::Bitmap",
        ),
        (
            request.resampling != Resampling::default(),
            request.sizing.is_some(),
            "Request::resampling is ignored: it applies to Request::resize, Request::fit and Request::downscale",
        ),
        (
            request.bar_color.is_some(),
            may_have_bars,
            "Request::bar_color is ignored: it applies to Request::fit",
        ),
        (
            request.yuv != Yuv::default(),
            class == Class::Video,
            "Request::yuv is ignored: it applies to video formats, such as Request::nv12",
        ),
    ];
    let is_checked = !request.is_gl_state;
    options
        .into_iter()
        .filter_map(move |(is_set, applies, warning)| (is_checked && is_set && !applies).then_some(warning))
}

fn changes_pixels(imaging: &Imaging) -> bool {
    imaging.tables.iter().any(Option::is_some)
        || imaging.filter.is_some()
        || imaging.matrix.is_some()
        || !imaging.post_matrix.is_identity()
}
