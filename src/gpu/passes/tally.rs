//! Counts the distinct IDs of a rectangle with `shaders/tally.wgsl`.

use super::dispatch::Dispatch;
use super::list_passes;
use super::output_rows::{OutputRows, Padding};
use super::runner::Passes;
use crate::Result;
use crate::format::layout::Rect;
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::resource::Resource;
use crate::gpu::commands::traffic::{Traffic, texel_bytes};
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::tally::{DepthSource, TallyPass};
use crate::gpu::shader::variant::EntryPoint;
use crate::plan::Plan;
use crate::plan::tally::{Extent, IdTotals, Tally};
use crate::route::access::{BindKind, Builtin, TextureBinding};
use crate::route::caps::Caps;
use crate::source::Source;
use crate::staging::pool::BufferLease;

/// A read of one pass, and what it reads.
pub(crate) type PlannedRead<'a> = (&'a Source<'a>, &'a Plan);

/// The hash table in which the device counts IDs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TallyTable {
    pass: TallyPass,
    slots: u32,
    max_ids: u32,
}

impl TallyTable {
    /// `ids` packs each pixel as one ID of whole words, and `depth` as a float. `None` if there are no pixels to count.
    pub fn new(caps: &Caps, tally: &Tally, ids: &Plan, depth: Option<&Plan>) -> Option<Self> {
        let encoding = ids.output.as_ref().filter(|_| !ids.rows().is_empty())?.packing.encoding();
        let samples = ids.width().saturating_mul(ids.rows().end).saturating_mul(tally.samples);
        let max_ids = tally.max_ids.min(samples).min(1 << 28);
        let depth = depth.map(|plan| depth_source(caps, plan));
        // Half empty, so that probes stay short.
        let slots = (2 * max_ids).next_power_of_two();
        Some(Self { pass: TallyPass { encoding, finds_extents: tally.wants_extents, depth }, slots, max_ids })
    }

    pub fn bytes(self) -> u64 {
        4 + 4 * u64::from(self.slots) * u64::from(self.pass.slot_words())
    }

    /// Lists the commands that leave the table at the start of the staging buffer.
    pub fn list_commands(
        self,
        list: &mut CommandList<'_>,
        tally: &Tally,
        (source, plan): PlannedRead<'_>,
        depth: Option<PlannedRead<'_>>,
    ) -> Result<()> {
        let table = list.scratch_buffer(self.bytes())?;
        let output = list.bind(&table.buffer, 0..self.bytes())?;
        list.clear(&table.buffer, 0..self.bytes());
        // A marquee and a lasso share their shader, so there is always a buffer for a mask.
        let mask_bytes = tally.mask.as_ref().map_or(4, |mask| mask.bytes().len() as u64);
        let chosen = list.scratch_buffer(mask_bytes)?;
        if let Some(mask) = &tally.mask {
            list.upload(mask.bytes(), &chosen.buffer, 0)?;
        }

        // Not in bands, since any pixel may be compared with any other.
        let passes = Passes::new(list.caps, source, plan);
        let input = passes.input(list, 0, &plan.rows())?;
        let mut dispatch = Dispatch { samples: tally.samples, ..input.dispatch.clone() };
        let params = &mut dispatch.params;
        (params.tally_slots, params.max_ids, params.has_mask) =
            (self.slots, self.max_ids, tally.mask.is_some().into());
        dispatch.resources.push((slot::MASK, Resource::Buffer(list.bind(&chosen.buffer, 0..mask_bytes)?)));
        dispatch.traffic += Traffic::reading(mask_bytes);
        dispatch.writes(slot::OUTPUT, output, self.bytes());
        let _depth_buffer = depth.map(|depth| bind_depth(list, &mut dispatch, depth)).transpose()?;
        passes.dispatch(list, dispatch, EntryPoint::Tally(self.pass))?;
        list.copy(&table.buffer, 0..self.bytes(), &list.staging_buffer(), 0);
        Ok(())
    }

    /// The totals of each ID, or `None` if there were too many IDs.
    pub fn decode(self, bytes: &[u8]) -> Option<Vec<IdTotals>> {
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(bytes);
        let claimed = words[1..].chunks_exact(self.pass.slot_words() as usize).filter(|slot| slot[0] != 0);
        (words[0] <= self.max_ids).then(|| claimed.map(|slot| self.decode_slot(slot)).collect())
    }

    fn decode_slot(self, slot: &[u32]) -> IdTotals {
        let (totals, id_words) = slot.split_at(slot.len() - self.pass.id_words() as usize);
        let extent = match *totals {
            [_, _, min_x, min_y, min_depth, max_x, max_y, max_depth, sum_x, sum_y, high_x, high_y] => {
                Extent {
                    min: [!min_x, !min_y, !min_depth],
                    max: [max_x, max_y, max_depth],
                    sums: [(high_x, sum_x), (high_y, sum_y)]
                        .map(|(high, low)| u64::from(high) << 32 | u64::from(low)),
                }
            }
            _ => Extent::EMPTY,
        };
        let id = std::array::from_fn(|nth| id_words.get(nth).copied().unwrap_or(0));
        IdTotals { id, pixels: totals[1], extent }
    }
}

fn depth_source(caps: &Caps, plan: &Plan) -> DepthSource {
    match caps.bind_kind(&plan.image) {
        Ok(BindKind::Direct(TextureBinding { builtin: Builtin::LoadSample, .. })) => {
            DepthSource::MultisampledTexture
        }
        Ok(BindKind::Direct(TextureBinding {
            builtin: Builtin::Load,
            dimension: wgpu::TextureViewDimension::D2,
        })) => DepthSource::Texture,
        _ => DepthSource::Buffer,
    }
}

/// Gives any scratch buffer that must be kept until the dispatch is listed.
fn bind_depth(
    list: &mut CommandList<'_>,
    dispatch: &mut Dispatch,
    (source, plan): PlannedRead<'_>,
) -> Result<Option<BufferLease>> {
    let (image, area @ Rect { x, y, width, height }) = (&plan.image, plan.layout.area);
    dispatch.params.depth_area = [x, y, width, height];
    if depth_source(&list.caps, plan) != DepthSource::Buffer {
        let view = list.view(source.texture(image), image, wgpu::TextureViewDimension::D2)?;
        dispatch.resources.push((slot::DEPTH, view));
        dispatch.traffic += Traffic::reading(texel_bytes(image.texture.format, image.aspect, area.pixels()));
        return Ok(None);
    }
    let bytes = plan.layout.size();
    let floats = list.scratch_buffer(bytes)?;
    dispatch.resources.push((slot::DEPTH, Resource::Buffer(list.bind(&floats.buffer, 0..bytes)?)));
    dispatch.traffic += Traffic::reading(bytes);
    let rows = OutputRows::of_one_layer(&floats.buffer, plan.layout.planes_of(0, 0), Padding::Compact);
    list_passes(list, source, plan, plan.rows(), Some(rows), None)?;
    Ok(Some(floats))
}
