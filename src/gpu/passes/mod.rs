//! Lists the commands of a plan's passes, in bands of rows.

mod dispatch;
mod output;
pub mod output_rows;
mod runner;
pub mod runs;
pub mod tail;
pub mod tally;
mod write_mode;

use std::borrow::Cow;
use std::ops::Range;

use self::output::OutputWriter;
use self::output_rows::{OutputRows, Padding};
use crate::Result;
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::resource::Binding;
use crate::gpu::shader::complexity;
use crate::gpu::shader::final_pass::FinalPass;
use crate::gpu::shader::occupancy;
use crate::gpu::shader::statistics;
use crate::gpu::shader::statistics::Gathered;
use crate::gpu::texels::copy;
use crate::gpu::texels::draw;
use crate::plan::Plan;
use crate::route::access::BindKind;
use crate::route::texels::{Extraction, Texels};
use crate::source::Source;

use self::runner::Passes;

/// Lists the commands that pack `rows` into `output`, and that leave their statistics at a place in a
/// buffer.
pub(crate) fn list_passes(
    list: &mut CommandList<'_>,
    source: &Source<'_>,
    plan: &Plan,
    rows: Range<u32>,
    mut output: Option<OutputRows<'_>>,
    statistics_to: Option<(&wgpu::Buffer, u64)>,
) -> Result<()> {
    if let Some(plan) = plan.with_layers_as_rows()
        && let Some(as_rows) = output.as_ref().and_then(OutputRows::with_layers_as_rows)
    {
        return list_passes(list, source, &plan, plan.rows(), Some(as_rows), statistics_to);
    }
    let totals_bytes = statistics::bytes(plan.statistics);
    let shared_totals = list.range.clone().filter(|_| plan.statistics.is_summary());
    let scratch =
        statistics_to.filter(|_| shared_totals.is_none()).map(|_| list.scratch(totals_bytes)).transpose()?;
    scratch.iter().for_each(|scratch| list.clear(&scratch.buffer, scratch.bytes(totals_bytes)));
    let own_totals = scratch.as_ref().map(|scratch| list.bind(&scratch.buffer, scratch.bytes(totals_bytes)));
    let totals = own_totals.transpose()?.or(shared_totals);
    let is_bound = matches!(list.caps.bind_kind(&plan.image), Ok(BindKind::Direct(_)));
    let from_light = is_bound.then(|| plan.with_loaded_light()).flatten();
    // A software adapter has a few threads, which any dispatch fills.
    let may_spread = !list.caps.software && has_four_storage_buffers(list);
    for plan in from_light.as_ref().unwrap_or(plan).for_each_sample() {
        let plan = if may_spread { occupancy::spread(&plan) } else { Cow::Borrowed(&*plan) };
        list_bands(list, source, &complexity::bounded(&plan), rows.clone(), output.take(), totals.as_ref())?;
    }
    if let (Some(totals), Some((buffer, at))) = (totals, statistics_to) {
        list.copy(&totals.buffer, totals.bytes, buffer, at);
    }
    Ok(())
}

fn list_bands(
    list: &mut CommandList<'_>,
    source: &Source<'_>,
    plan: &Plan,
    rows: Range<u32>,
    output: Option<OutputRows<'_>>,
    totals: Option<&Binding>,
) -> Result<()> {
    let passes = Passes::new(list.caps, source, plan);
    let last = plan.passes.len() - 1;
    let mut statistics_only = FinalPass { output: None, statistics: Gathered::of(plan.statistics) };
    let writer = output.zip(plan.output.as_ref()).map(|(rows, output)| {
        let statistics = statistics_only.statistics.take_if(|_| can_gather_while_packing(list, plan));
        OutputWriter::new(list, plan, rows, output.packing, statistics)
    });
    let writer = writer.transpose()?;

    let most_rows = writer.as_ref().map_or(u32::MAX, |writer| writer.most_rows(&list.caps, passes.share));
    for band in passes.bands(last, rows.clone(), most_rows, plan.row_granule()) {
        let input = passes.input(list, last, &band)?;
        if let Some(writer) = &writer {
            let written = writer.start_band(list, &(band.start - rows.start..band.end - rows.start))?;
            for (dispatch, final_pass) in writer.dispatches(list, &written, &input.dispatch)? {
                passes.dispatch_final(list, dispatch, final_pass, totals)?;
            }
            writer.finish_band(list, written);
            if let Some(final_pass) = writer.compiled_ahead {
                passes.compile_ahead(list, &input.dispatch, final_pass);
            }
        }
        if statistics_only.statistics.is_some() {
            passes.dispatch_final(list, input.dispatch.clone(), statistics_only, totals)?;
        }
    }
    writer.into_iter().for_each(|writer| writer.finish(list));
    Ok(())
}

/// Whether one dispatch can pack and gather statistics, so that its input is read once.
fn can_gather_while_packing(list: &CommandList<'_>, plan: &Plan) -> bool {
    has_four_storage_buffers(list) && statistics::windows(plan.statistics) == 1
}

/// Whether a shader can bind an input, the output, the totals and the proof.
fn has_four_storage_buffers(list: &CommandList<'_>) -> bool {
    list.device.limits.max_storage_buffers_per_shader_stage >= 4
}

/// Lists the commands that put raw texels in their place in `buffer`: for the CPU to pack, or for a
/// pass that cannot bind the texture. A dispatch does it as a plan of one pass that changes nothing.
pub(crate) fn list_extraction(
    list: &mut CommandList<'_>,
    source: &Source<'_>,
    texels: &Texels,
    buffer: &wgpu::Buffer,
) -> Result<()> {
    match texels.extraction {
        Extraction::Copy(kind) => copy::list_copy(list, source.texture(&texels.image), texels, kind, buffer),
        Extraction::Draw(kind) => draw::list_draw(list, source.texture(&texels.image), texels, kind, buffer),
        Extraction::Dispatch => {
            let plan = Plan::extraction(&texels.image, texels.area, texels.sample)?;
            let target = OutputRows::of_one_layer(buffer, vec![texels.plane], Padding::Compact);
            list_passes(list, source, &plan, plan.rows(), Some(target), None)
        }
    }
}
