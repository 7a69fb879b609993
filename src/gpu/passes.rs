//! Runs a plan's passes, in bands of rows.

use std::ops::Range;

use bytemuck::Zeroable;
use wgpu::TextureViewDimension as Dimension;

use super::deliver::{Delivery, Target};
use super::params::{Params, narrow};
use super::pipelines::slot;
use super::program::{Product, program};
use super::recording::{Binding, Recording, Resource};
use super::shader::{Input, Shader, View};
use super::statistics;
use super::texels::{Texels, best_copy, widest_stride};
use crate::Result;
use crate::device::usable::unusable;
use crate::format::plane::{Plane, bands};
use crate::plan::description::Image;
use crate::plan::pass::PassKind;
use crate::plan::{Output, Packing, Plan};
use crate::source::Source;
use crate::staging::pool::BufferLease;

/// Four floats.
const PIXEL_BYTES: u64 = 16;

/// Gathers the commands that pack `rows` into `target`, and that leave their statistics at a place
/// in a buffer.
pub(crate) fn record(
    recording: &mut Recording<'_>,
    source: &Source<'_>,
    plan: &Plan,
    rows: Range<u32>,
    target: Option<Target<'_>>,
    statistics_to: Option<(&wgpu::Buffer, u64)>,
) -> Result<()> {
    let passes = Passes::new(recording, source, plan);
    let delivery = target.map(|target| Delivery::new(recording, plan, target)).transpose()?;
    let totals = 0..statistics::bytes(plan.statistics);
    let gathered = statistics_to.map(|_| recording.scratch(totals.end)).transpose()?;
    gathered.iter().for_each(|scratch| recording.clear(&scratch.buffer, totals.clone()));

    let last = plan.passes.len() - 1;
    let deliverable =
        delivery.as_ref().map_or(u32::MAX, |delivery| delivery.most_rows(recording.caps(), passes.share));
    let most = passes.most_rows(recording, last).min(deliverable);
    for band in bands(rows.clone(), most, plan.row_granule()) {
        let feed = passes.feed(recording, last, &band)?;
        if let Some(delivery) = &delivery {
            let within = band.start - rows.start..band.end - rows.start;
            delivery.band(recording, &within, |recording, output, planes| {
                passes.dispatch(recording, &feed.writing(planes), Product::Output, output)
            })?;
        }
        if let Some(scratch) = &gathered {
            let output = recording.bind(&scratch.buffer, totals.clone())?;
            passes.dispatch(recording, &feed.call, Product::Statistics, output)?;
        }
    }
    delivery.into_iter().for_each(|delivery| delivery.finish(recording));
    if let (Some(scratch), Some((buffer, at))) = (gathered, statistics_to) {
        recording.copy(&scratch.buffer, totals, buffer, at);
    }
    Ok(())
}

/// Rows in `bytes`, at `stride` bytes a row.
pub(super) fn rows_in(bytes: u64, stride: u64) -> u32 {
    u32::try_from(bytes / stride).unwrap_or(u32::MAX)
}

struct Passes<'a> {
    source: &'a Source<'a>,
    plan: &'a Plan,
    /// How the first pass binds the texture, unless it reads a copy.
    view: Option<View>,
    /// The part of a band that each scratch buffer may take.
    share: u64,
}

/// A dispatch, but for its output.
#[derive(Clone)]
struct Dispatch {
    pass: usize,
    input: Input,
    params: Params,
    resources: Vec<(u32, Resource)>,
}

/// A call and the scratch that it reads.
struct PassInput {
    call: Dispatch,
    scratch: Vec<BufferLease>,
}

impl PassInput {
    /// The call, with the places of `planes` in its output.
    fn writing(&self, planes: &[Plane]) -> Dispatch {
        let mut call = self.call.clone();
        for (nth, plane) in planes.iter().enumerate() {
            call.params.output_start[nth] = narrow(plane.offset / 4);
            call.params.output_pitch[nth] = if plane.rows > 1 { narrow(plane.stride / 4) } else { 0 };
        }
        call
    }
}

impl<'a> Passes<'a> {
    fn new(recording: &Recording<'_>, source: &'a Source<'a>, plan: &'a Plan) -> Self {
        let (caps, image) = (recording.caps(), &plan.image);
        // A load decodes sRGB, and hardware does that less exactly than a copy keeps the codes.
        let copy_is_safer = image.texel.srgb && best_copy(caps, image, plan.layout.area).is_some();
        let view = caps.binding_dimension(image).ok().filter(|_| !copy_is_safer).map(|dimension| View {
            dimension,
            multisampled: image.samples() > 1,
            gathered: matches!(dimension, Dimension::Cube | Dimension::CubeArray)
                || (caps.gl && image.aspect == wgpu::TextureAspect::StencilOnly),
        });
        let buffers = plan.passes.len() + usize::from(view.is_none()) + usize::from(plan.stencil.is_some());
        // The pool rounds sizes up, so some room is left for that.
        Self { source, plan, view, share: caps.band_bytes / 16 * 15 / buffers as u64 }
    }

    /// The most rows of a pass whose input fits its share. At least one.
    fn most_rows(&self, recording: &Recording<'_>, pass: usize) -> u32 {
        let plan = self.plan;
        let most = if let Some(earlier) = pass.checked_sub(1) {
            let [width, height] = plan.passes[earlier].size;
            plan.passes[pass].rows_from(rows_in(self.share, u64::from(width) * PIXEL_BYTES), height)
        } else {
            let copied = self.view.is_none().then_some(&plan.image).into_iter();
            let copied = copied.chain(plan.stencil.iter().map(|(stencil, _)| stencil));
            let strides = copied.map(|image| widest_stride(recording.caps(), image, plan.layout.area));
            strides.max().map_or(u32::MAX, |stride| rows_in(self.share, stride))
        };
        most.max(1)
    }

    /// Gathers whatever must come before `rows` of a pass can be made.
    fn feed(&self, recording: &mut Recording<'_>, pass: usize, rows: &Range<u32>) -> Result<PassInput> {
        let size = [self.plan.passes[pass].size[0], rows.end - rows.start];
        let params = Params { size, first_row: rows.start, ..Params::zeroed() };
        let call = Dispatch { pass, input: Input::EarlierPass, params, resources: Vec::with_capacity(6) };
        let mut feed = PassInput { call, scratch: Vec::new() };
        match pass {
            0 => self.feed_texels(recording, &mut feed, rows)?,
            _ => self.feed_earlier_pass(recording, &mut feed, rows)?,
        }
        Ok(feed)
    }

    fn feed_texels(
        &self,
        recording: &mut Recording<'_>,
        feed: &mut PassInput,
        rows: &Range<u32>,
    ) -> Result<()> {
        let (plan, PassInput { call, scratch }) = (self.plan, feed);
        let (area, sample) = (plan.area_of(rows), plan.samples().start);
        let (first, step) = if plan.is_bottom_up() { (area.height - 1, -1) } else { (0, 1) };
        let mut copy = |recording: &mut Recording<'_>, image, slot| -> Result<_> {
            let texels = Texels::new(recording.caps(), image, area, sample, 0);
            let lease = recording.scratch(texels.plane.end())?;
            texels.record(recording, self.source, &lease.buffer)?;
            call.resources
                .push((slot, Resource::Buffer(recording.bind(&lease.buffer, 0..texels.plane.end())?)));
            scratch.push(lease);
            Ok((narrow(texels.plane.row(first).start), narrow(texels.plane.stride).cast_signed() * step))
        };
        if let Some((stencil, _)) = &plan.stencil {
            (call.params.stencil_start, call.params.stencil_pitch) = copy(recording, stencil, slot::STENCIL)?;
        }
        let Some(view) = self.view else {
            (call.params.input_start, call.params.input_pitch) = copy(recording, &plan.image, slot::INPUT)?;
            call.input = Input::Buffer;
            return Ok(());
        };
        call.input = Input::Texture(view);
        call.params.origin = [area.x, area.y + first].map(u32::cast_signed);
        (call.params.row_step, call.params.sample_index, call.params.layer) =
            (step, sample, plan.image.layer);
        call.resources.push((
            slot::INPUT,
            Resource::View(view_of(recording, self.source, &plan.image, view.dimension)?),
        ));
        call.resources.extend(
            view.gathered.then(|| (slot::SAMPLER, Resource::Sampler(recording.pipelines.sampler().clone()))),
        );
        Ok(())
    }

    fn feed_earlier_pass(
        &self,
        recording: &mut Recording<'_>,
        feed: &mut PassInput,
        rows: &Range<u32>,
    ) -> Result<()> {
        let call = &mut feed.call;
        let (pass, earlier) = (&self.plan.passes[call.pass], call.pass - 1);
        let [width, height] = self.plan.passes[earlier].size;
        let needed = pass.input_rows(rows, height);
        let bytes = u64::from(width) * u64::from(needed.end - needed.start) * PIXEL_BYTES;
        let lease = recording.scratch(bytes)?;
        let pixels = recording.bind(&lease.buffer, 0..bytes)?;
        for band in bands(needed.clone(), self.most_rows(recording, earlier), 1) {
            let mut before = self.feed(recording, earlier, &band)?;
            before.call.params.output_start[0] = (band.start - needed.start) * width;
            self.dispatch(recording, &before.call, Product::Intermediate, pixels.clone())?;
        }
        if let PassKind::Convolve(filter) = &pass.kind {
            (call.params.origin, call.params.row_step) = ([filter.left, filter.first_row], filter.row_step);
        }
        (call.params.input_start, call.params.input_pitch) = (needed.start, width.cast_signed());
        call.resources.push((slot::INPUT, Resource::Buffer(pixels)));
        feed.scratch.push(lease);
        Ok(())
    }

    fn dispatch(
        &self,
        recording: &mut Recording<'_>,
        call: &Dispatch,
        product: Product,
        output: Binding,
    ) -> Result<()> {
        let Dispatch { pass, input, mut params, mut resources } = call.clone();
        let (variant, arguments) = program(self.plan, pass, input, product);
        params.args[..arguments.args.len()].copy_from_slice(&arguments.args);
        if variant.reads_tables {
            resources.push((slot::TABLES, Resource::View(recording.pipelines.tables(&arguments.tables)?)));
        }
        resources.push((slot::OUTPUT, Resource::Buffer(output)));

        // The pixels of one workgroup, as each entry point has it.
        let ([across, down], windows) = match product {
            Product::Intermediate => ([32, 2], 1),
            Product::Statistics => ([statistics::TILE; 2], statistics::windows(self.plan.statistics)),
            Product::Output
                if let Some(Output { packing: Packing::Planar(planar), .. }) = &self.plan.output =>
            {
                ([32 * planar.block()[0], 2 * planar.block()[1]], 1)
            }
            Product::Output if self.plan.layout.bits_per_pixel() == 1 => ([32 * 32, 2], 1),
            Product::Output => ([32 * 4, 2], 1),
        };
        let workgroups = [params.size[0].div_ceil(across), params.size[1].div_ceil(down), windows];
        let pipeline = recording.pipelines.get(&Shader::Pass(variant))?;
        recording.dispatch(pipeline, bytemuck::bytes_of(&params), resources, workgroups);
        Ok(())
    }
}

fn view_of(
    recording: &mut Recording<'_>,
    source: &Source<'_>,
    image: &Image,
    dimension: Dimension,
) -> Result<wgpu::TextureView> {
    let key = (source.texture(image).clone(), *image);
    if let Some((_, view)) = recording.views.iter().find(|(viewed, _)| *viewed == key) {
        return Ok(view.clone());
    }
    // Any other view takes in every layer, and the shader picks one.
    let one_layer = dimension == Dimension::D2;
    let descriptor = wgpu::TextureViewDescriptor {
        dimension: Some(dimension),
        usage: Some(wgpu::TextureUsages::TEXTURE_BINDING),
        aspect: image.aspect,
        base_mip_level: image.level,
        mip_level_count: Some(1),
        base_array_layer: if one_layer { image.layer } else { 0 },
        array_layer_count: one_layer.then_some(1),
        ..wgpu::TextureViewDescriptor::default()
    };
    let view =
        recording.device.catch_errors(|| source.texture(image).create_view(&descriptor)).map_err(unusable)?;
    recording.views.push((key, view.clone()));
    Ok(view)
}
