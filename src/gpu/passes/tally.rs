//! Counts the distinct IDs of a rectangle with `shaders/tally.wgsl`.

use super::runner::Passes;
use crate::Result;
use crate::format::encoding::Encoding;
use crate::format::mask::Mask;
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::resource::Resource;
use crate::gpu::commands::traffic::Traffic;
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::variant::EntryPoint;
use crate::plan::Plan;
use crate::source::Source;

/// The hash table that counts IDs. The plan has one pass, and packs each pixel as one ID of whole words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    encoding: Encoding,
    slots: u32,
    most_ids: u32,
}

impl Tally {
    /// `None` if the plan gives no pixels to count.
    pub fn new(plan: &Plan, most_ids: u32) -> Option<Self> {
        let encoding = plan.output.as_ref().filter(|_| !plan.rows().is_empty())?.packing.encoding();
        let most_ids = most_ids.min(plan.width().saturating_mul(plan.rows().end)).min(1 << 28);
        // Half empty, so that probes stay short.
        let slots = (2 * most_ids).next_power_of_two();
        Some(Self { encoding, slots, most_ids })
    }

    fn id_words(self) -> u32 {
        self.encoding.pixel_bits() / 32
    }

    pub fn bytes(self) -> u64 {
        4 + 4 * u64::from(self.slots) * u64::from(self.id_words() + 2)
    }

    /// Lists the commands that leave the table at the start of `buffer`.
    pub fn list_commands(
        self,
        list: &mut CommandList<'_>,
        source: &Source<'_>,
        plan: &Plan,
        mask: Option<&Mask>,
        buffer: &wgpu::Buffer,
    ) -> Result<()> {
        let table = list.scratch_buffer(self.bytes())?;
        let output = list.bind(&table.buffer, 0..self.bytes())?;
        list.clear(&table.buffer, 0..self.bytes());
        // A marquee and a lasso share their shader, so there is always a buffer for a mask.
        let mask_bytes = mask.map_or(4, |mask| mask.bytes().len() as u64);
        let chosen = list.scratch_buffer(mask_bytes)?;
        mask.map_or(Ok(()), |mask| list.upload(mask.bytes(), &chosen.buffer, 0))?;

        // Not in bands, since any pixel may be compared with any other.
        let passes = Passes::new(list.caps, source, plan);
        let input = passes.input(list, 0, &plan.rows())?;
        let mut dispatch = input.dispatch.clone();
        let params = &mut dispatch.params;
        (params.tally_slots, params.most_ids, params.has_mask) =
            (self.slots, self.most_ids, mask.is_some().into());
        dispatch.resources.push((slot::MASK, Resource::Buffer(list.bind(&chosen.buffer, 0..mask_bytes)?)));
        dispatch.traffic += Traffic::reading(mask_bytes);
        dispatch.writes(slot::OUTPUT, output, self.bytes());
        passes.dispatch(list, dispatch, EntryPoint::Tally(self.encoding))?;
        list.copy(&table.buffer, 0..self.bytes(), buffer, 0);
        Ok(())
    }

    /// Each ID with its count, or `None` if there were too many.
    pub fn decode(self, bytes: &[u8]) -> Option<Vec<(Vec<u32>, u32)>> {
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(bytes);
        let claimed = words[1..].chunks_exact(self.id_words() as usize + 2).filter(|slot| slot[0] != 0);
        (words[0] <= self.most_ids).then(|| claimed.map(|slot| (slot[2..].to_vec(), slot[1])).collect())
    }
}
