//! Lists the dispatches of a plan's passes, and whatever each needs as its input.

use std::ops::Range;

use bytemuck::Zeroable;
use wgpu::TextureViewDimension as Dimension;

use super::dispatch::Dispatch;
use crate::Result;
use crate::format::plane::{bands_within, rows_in};
use crate::format::table_data::TableData;
use crate::gpu::cache::tables::fit_a_uniform_buffer;
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::resource::{Binding, Resource};
use crate::gpu::commands::scratch::Scratch;
use crate::gpu::commands::traffic::{Traffic, texel_bytes};
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::final_pass::FinalPass;
use crate::gpu::shader::limits::check_shader;
use crate::gpu::shader::params::{PassParams, narrow};
use crate::gpu::shader::program::{CallArguments, program};
use crate::gpu::shader::statistics;
use crate::gpu::shader::tables::TableKind;
use crate::gpu::shader::variant::{EntryPoint, PassSource, Shader, Variant};
use crate::gpu::texels::bound::BoundTexels;
use crate::gpu::texels::draw;
use crate::plan::Plan;
use crate::route::access::{BindKind, TextureBinding};
use crate::route::caps::Caps;
use crate::route::texels::{Extraction, Texels, widest_stride};
use crate::source::Source;

use super::list_extraction;

/// A pixel between two passes is four floats.
pub(super) const PIXEL_BYTES: u64 = 16;

pub(crate) struct Passes<'a> {
    caps: Caps,
    source: &'a Source<'a>,
    plan: &'a Plan,
    /// How the first pass binds the texture. With `None` it reads a copy of the texels, in a buffer.
    texture: Option<BindKind>,
    /// The part of a band that each scratch buffer may take.
    pub share: u64,
}

/// A dispatch and the scratch that it reads.
pub(crate) struct PassInput {
    pub dispatch: Dispatch,
    scratch: Vec<Scratch>,
    bound: Option<BoundTexels>,
}

impl<'a> Passes<'a> {
    pub fn new(caps: Caps, source: &'a Source<'a>, plan: &'a Plan) -> Self {
        let texture = first_binding(&caps, plan);
        let reads_a_copy = !matches!(texture, Some(BindKind::Direct(_)));
        let buffers = plan.passes.len() + usize::from(reads_a_copy) + usize::from(plan.stencil.is_some());
        Self { caps, source, plan, texture, share: caps.scratch_budget() / buffers as u64 }
    }

    /// Splits `rows` of a pass into bands of at most `most_rows`, whose input fits its share. A run is one band.
    pub fn bands(&self, pass: usize, rows: Range<u32>, most_rows: u32, granule: u32) -> Vec<Range<u32>> {
        if !self.plan.run.is_single() || self.plan.rows_are_layers {
            return vec![rows];
        }
        let input_rows = |band: &Range<u32>| self.plan.input_rows(pass, band).len() as u64;
        bands_within(rows, most_rows, granule, self.most_input_rows(pass).into(), input_rows)
    }

    /// How many rows of a pass's input fit a share of the scratch.
    fn most_input_rows(&self, pass: usize) -> u32 {
        let plan = self.plan;
        if !plan.fetches_in(pass) {
            return rows_in(self.share, u64::from(plan.passes[pass - 1].size[0]) * PIXEL_BYTES);
        }
        let extracted = plan.images().skip(usize::from(matches!(self.texture, Some(BindKind::Direct(_)))));
        let strides = extracted.map(|image| widest_stride(&self.caps, image, plan.layout.area));
        strides.max().map_or(u32::MAX, |stride| rows_in(self.share, stride))
    }

    /// Lists whatever must come before `rows` of a pass can be made.
    pub fn input(&self, list: &mut CommandList<'_>, pass: usize, rows: &Range<u32>) -> Result<PassInput> {
        let size = [self.plan.passes[pass].size[0], rows.end - rows.start];
        let params = PassParams {
            size,
            first_row: rows.start,
            run_length: self.plan.run.length,
            ..PassParams::zeroed()
        };
        let resources = Vec::with_capacity(6);
        let dispatch = Dispatch {
            pass,
            input: PassSource::EarlierPass,
            params,
            resources,
            traffic: Traffic::default(),
            samples: 1,
        };
        let mut input = PassInput { dispatch, scratch: Vec::new(), bound: None };
        match pass {
            0 => self.add_texels(list, &mut input, rows)?,
            _ => {
                let needed = self.plan.input_rows(pass, rows);
                input.dispatch.params.first_input_row = needed.start;
                match self.plan.fetches_in(pass) {
                    true => self.add_texels(list, &mut input, &needed)?,
                    false => self.add_earlier_pass(list, &mut input, &needed)?,
                }
            }
        }
        Ok(input)
    }

    fn add_texels(&self, list: &mut CommandList<'_>, input: &mut PassInput, rows: &Range<u32>) -> Result<()> {
        let (plan, PassInput { dispatch, scratch, bound }) = (self.plan, input);
        let Dispatch { params, resources, traffic, .. } = dispatch;
        let (area, run) = if plan.rows_are_layers {
            (plan.layout.area, plan.run_of(rows.end))
        } else {
            (plan.area_of(rows), plan.run)
        };
        let (image, sample) = (plan.image, plan.samples().start);
        let texels = area.pixels() * plan.samples().len() as u64 * u64::from(run.length);
        let [across, down] = run.steps_in_copy(area);
        let binds_texture_layers = self.texture.is_some() && run.texture_layers() > 1;
        params.run_input_steps = if binds_texture_layers { [0, 0, 1] } else { [across, down, 0] };
        params.run_columns = run.columns;
        *traffic = Traffic::reading(
            plan.images().map(|image| texel_bytes(image.texture.format, image.aspect, texels)).sum(),
        );
        let (first, step) = if plan.is_bottom_up() { (area.height - 1, -1) } else { (0, 1) };
        // Gives the first row's byte, and the bytes from row to row.
        let mut through_buffer = |list: &mut CommandList<'_>, image, slot| -> Result<_> {
            let texels = Texels::of_run(&self.caps, image, (run, area), sample, 0);
            let bytes = texels.plane.end();
            let copy = list.scratch(bytes)?;
            list_extraction(list, self.source, &texels.moved_by(copy.start), &copy.buffer)?;
            resources.push((slot, Resource::Buffer(list.bind(&copy.buffer, copy.bytes(bytes))?)));
            scratch.push(copy);
            Ok((narrow(texels.plane.row(first).start), narrow(texels.plane.stride).cast_signed() * step))
        };
        if let Some((stencil, _)) = &plan.stencil {
            (params.stencil_start, params.stencil_pitch) = through_buffer(list, stencil, slot::STENCIL)?;
        }
        let Some(texture) = self.texture else {
            (params.input_start, params.input_pitch) = through_buffer(list, &image, slot::INPUT)?;
            dispatch.input = PassSource::Buffer;
            return Ok(());
        };
        dispatch.input = PassSource::Texture(texture.binding());
        let bound = bound.insert(BoundTexels::new(
            list,
            self.source.texture(&plan.image),
            &image,
            run.covering(area),
            texture,
        )?);
        draw::list_decoding_draw(list, &plan.image, texture, bound)?;
        bound.set_origin(params, first, step, sample);
        resources.append(&mut bound.resources);
        Ok(())
    }

    fn add_earlier_pass(
        &self,
        list: &mut CommandList<'_>,
        input: &mut PassInput,
        needed: &Range<u32>,
    ) -> Result<()> {
        let Dispatch { pass, params, resources, traffic, .. } = &mut input.dispatch;
        let earlier = *pass - 1;
        let [width, _] = self.plan.passes[earlier].size;
        let layers = u64::from(self.plan.run.length);
        let bytes_of = |rows: &Range<u32>| u64::from(width) * rows.len() as u64 * layers * PIXEL_BYTES;
        let height = needed.end - needed.start;
        let bytes = bytes_of(needed);
        *traffic = Traffic::reading(bytes);
        let scratch = list.scratch(bytes)?;
        let pixels = list.bind(&scratch.buffer, scratch.bytes(bytes))?;
        for band in self.bands(earlier, needed.clone(), u32::MAX, 1) {
            let PassInput { mut dispatch, scratch: _scratch, bound: _bound } =
                self.input(list, earlier, &band)?;
            dispatch.params.output_start[0] = (band.start - needed.start) * width;
            dispatch.params.run_output_step = width * height;
            dispatch.writes(slot::OUTPUT, pixels.clone(), bytes_of(&band));
            self.dispatch(list, dispatch, EntryPoint::Intermediate)?;
        }
        // The layers of a run lie one below another.
        (params.input_pitch, params.run_columns, params.run_input_steps) =
            (width.cast_signed(), 1, [0, height, 0]);
        resources.push((slot::INPUT, Resource::Buffer(pixels)));
        input.scratch.push(scratch);
        Ok(())
    }

    /// Lists a dispatch of the last pass. Any statistics that it gathers are added to `totals`.
    pub fn dispatch_final(
        &self,
        list: &mut CommandList<'_>,
        mut dispatch: Dispatch,
        final_pass: FinalPass,
        totals: Option<&Binding>,
    ) -> Result<()> {
        if let Some(totals) = totals.filter(|_| final_pass.statistics.is_some()) {
            dispatch.writes(slot::TOTALS, totals.clone(), statistics::bytes(self.plan.statistics));
        }
        self.dispatch(list, dispatch, EntryPoint::FinalPass(final_pass))
    }

    /// Compiles a shader that a later read may need. If the device refuses it, that read will find out.
    pub fn compile_ahead(&self, list: &CommandList<'_>, dispatch: &Dispatch, final_pass: FinalPass) {
        let (shader, _) = self.shader(list, dispatch, EntryPoint::FinalPass(final_pass));
        drop(list.pipelines.get(&Shader::Pass(shader)));
    }

    fn shader(
        &self,
        list: &CommandList<'_>,
        dispatch: &Dispatch,
        entry_point: EntryPoint,
    ) -> (Variant, CallArguments) {
        let (mut variant, arguments) = program(self.plan, dispatch.pass, dispatch.input, entry_point);
        variant.tables = variant.tables.map(|_| table_kind(list, &variant, &arguments.tables));
        (variant, arguments)
    }

    pub fn dispatch(
        &self,
        list: &mut CommandList<'_>,
        dispatch: Dispatch,
        entry_point: EntryPoint,
    ) -> Result<()> {
        let (variant, arguments) = self.shader(list, &dispatch, entry_point);
        let Dispatch { mut params, mut resources, traffic, samples, .. } = dispatch;
        (params.arguments, params.histogram_bins) = (arguments.vectors, self.plan.statistics.bins);
        if let Some(kind) = variant.tables {
            resources.push((slot::TABLES, list.tables(kind, arguments.tables)?));
        }
        if variant.binds_range {
            resources.extend(list.range.clone().map(|range| (slot::RANGE, Resource::Buffer(range))));
        }
        let gathers = matches!(entry_point, EntryPoint::FinalPass(FinalPass { statistics: Some(_), .. }));
        let rounds = if gathers { statistics::windows(self.plan.statistics) } else { samples };
        list.traffic += traffic.read_again(rounds - 1);
        let shader = Shader::Pass(variant);
        params.blocks = shader.blocks(params.size);
        if let EntryPoint::FinalPass(final_pass) = entry_point {
            params.blocks[0] = params.blocks[0].max(final_pass.blocks_for(params.output_room));
        }
        list.dispatch(
            &shader,
            &params,
            resources,
            shader.workgroups(params.blocks, rounds * self.plan.run.length),
        )
    }
}

/// How the first pass binds the texture. With `None` it reads a copy of the texels.
pub(super) fn first_binding(caps: &Caps, plan: &Plan) -> Option<BindKind> {
    let image = &plan.image;
    // A load decodes sRGB, and hardware does that less exactly than a copy keeps the codes.
    let copy_is_safer = image.texel.srgb
        && !plan.is_approximate
        && Extraction::choose(caps, image, plan.layout.area).is_copy();
    let takes_texture_layers = plan.rows_are_layers || plan.run.texture_layers() > 1;
    match caps.bind_kind(image).ok().filter(|_| !copy_is_safer)? {
        BindKind::Direct(binding) if takes_texture_layers && binding.dimension == Dimension::D2 => {
            Some(BindKind::Direct(TextureBinding { dimension: Dimension::D2Array, ..binding }))
        }
        kind => Some(kind),
    }
}

/// The kind of table depends on the device and the read alone, so that the same read always runs the same shader.
fn table_kind(list: &CommandList<'_>, variant: &Variant, tables: &[TableData]) -> TableKind {
    let limits = &list.device.limits;
    let with_uniform = || Shader::Pass(Variant { tables: Some(TableKind::Uniform), ..variant.clone() });
    let suits_uniform = list.caps.llvmpipe
        && fit_a_uniform_buffer(tables, limits)
        && check_shader(&with_uniform(), limits).is_ok();
    if suits_uniform { TableKind::Uniform } else { TableKind::Texture }
}
