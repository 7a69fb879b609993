//! Counts the distinct IDs of a rectangle with `shaders/tally.wgsl`.

use super::bindings::slot;
use super::deliver::Target;
use super::params::{TallyParams, narrow};
use super::passes;
use super::recording::{Recording, Resource};
use super::traffic::Traffic;
use super::variant::Shader;
use crate::Result;
use crate::format::mask::Mask;
use crate::plan::Plan;
use crate::source::Source;

/// A hash table for a plan that packs each pixel, with no padding, as one ID of whole words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally(TallyParams);

impl Tally {
    pub fn new(plan: &Plan, most_ids: u32) -> Self {
        let pixels = plan.width().saturating_mul(plan.rows().end);
        let most_ids = most_ids.min(pixels).min(1 << 28);
        // Half empty, so that probes stay short.
        let slots = (2 * most_ids).next_power_of_two();
        Self(TallyParams {
            pixels,
            id_words: plan.layout.bits_per_pixel() / 32,
            slots,
            most_ids,
            mask_start: 0,
        })
    }

    pub fn bytes(self) -> u64 {
        4 + 4 * u64::from(self.0.slots) * u64::from(self.0.id_words + 2)
    }

    /// Lists the commands that leave the table at the start of `buffer`.
    pub fn record(
        self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        plan: &Plan,
        mask: Option<&Mask>,
        buffer: &wgpu::Buffer,
    ) -> Result<()> {
        let (id_bytes, mask_bytes) = (plan.layout.size(), mask.map_or(0, |mask| mask.bytes().len() as u64));
        let ids = recording.scratch(id_bytes + mask_bytes)?;
        let table = recording.scratch(self.bytes())?;
        let input = recording.bind(&ids.buffer, 0..id_bytes + mask_bytes)?;
        let output = recording.bind(&table.buffer, 0..self.bytes())?;
        let target =
            Target { buffer: &ids.buffer, planes: plan.layout.written_planes(), padding_is_free: true };
        passes::record(recording, source, plan, plan.rows(), Some(target), None)?;
        let mut params = self.0;
        if let Some(mask) = mask {
            recording.upload(mask.bytes(), &ids.buffer, id_bytes)?;
            params.mask_start = narrow(id_bytes / 4);
        }
        recording.clear(&table.buffer, 0..self.bytes());
        recording.traffic += Traffic::reading(id_bytes + mask_bytes).and_writing(self.bytes(), &table.buffer);
        recording.dispatch(
            &Shader::Tally,
            bytemuck::bytes_of(&params),
            vec![(slot::INPUT, Resource::Buffer(input)), (slot::OUTPUT, Resource::Buffer(output))],
            Shader::Tally.workgroups([self.0.pixels, 1], 1),
        )?;
        recording.copy(&table.buffer, 0..self.bytes(), buffer, 0);
        Ok(())
    }

    /// Each ID with its count, or `None` if there were too many.
    pub fn decode(self, bytes: &[u8]) -> Option<Vec<(Vec<u32>, u32)>> {
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(bytes);
        let claimed = words[1..].chunks_exact(self.0.id_words as usize + 2).filter(|slot| slot[0] != 0);
        (words[0] <= self.0.most_ids).then(|| claimed.map(|slot| (slot[2..].to_vec(), slot[1])).collect())
    }
}
