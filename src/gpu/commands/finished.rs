//! A read's commands once nothing can fail, and their way into an encoder.

use super::command::{self, Command, CopyCommand};
use super::traffic::Traffic;
use crate::staging::buffer::Staging;
use crate::staging::mapper::{MapHandle, Mapper};
use crate::staging::pending_map::InUse;
use crate::staging::proof::Proof;

/// What [`CommandList::finish`](super::list::CommandList::finish) gives. Dropping it leaves no trace.
pub(crate) struct ReadCommands<'a> {
    pub(super) mapper: &'a Mapper,
    pub(super) commands: Vec<Command<wgpu::BindGroup>>,
    /// The barriers that follow the stamp, which is the last thing written.
    pub(super) last_barriers: Vec<CopyCommand>,
    pub(super) passes: u64,
    pub(super) traffic: Traffic,
    pub(super) in_use: InUse,
    pub(super) proof: Proof,
    pub(super) staging: Staging,
}

impl ReadCommands<'_> {
    /// Encodes the commands, the stamp that proves that they ran, and the mapping of their staging buffer.
    /// Every handle to a texture of the host's is dropped here.
    pub fn encode(self, encoder: &mut wgpu::CommandEncoder) -> MapHandle {
        let Self { mapper, commands, last_barriers, passes, traffic, in_use, proof, mut staging } = self;
        let meter = &mapper.pool.device.meter;
        meter.passes_recorded.add(passes);
        meter.dispatches_recorded.add(proof.dispatches.into());
        traffic.add_to(meter);
        staging.encode_start(encoder, proof);
        command::encode(&commands, encoder);
        staging.encode_end(encoder);
        last_barriers.iter().for_each(|barrier| barrier.encode(encoder));
        mapper.map_on_submit(encoder, staging, in_use)
    }
}
