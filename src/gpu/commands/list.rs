//! A read's commands, listed before any of them touches the host's encoder.
//!
//! Everything that can fail happens while they are listed or in [`CommandList::finish`]. So after an error
//! the encoder is as it was, and the read can be tried another way.

use std::ops::Range;
use std::sync::Arc;

use super::barriers;
use super::command::{Command, CopyCommand, count_passes};
use super::finished::ReadCommands;
use super::host_images::HostImages;
use super::resource::{Binding, Resource};
use super::schedule::Schedule;
use super::scratch::{Scratch, ScratchSpace, ScratchTexels};
use super::traffic::Traffic;
use crate::device::GuardedDevice;
use crate::device::disposal::Disposal;
use crate::device::driver::Work;
use crate::device::usable::unusable;
use crate::format::layout::Rect;
use crate::format::padding::{PixelPlaces, gaps};
use crate::format::plane::index;
use crate::format::table_data::TableData;
use crate::gpu::cache::pipelines::{Pipeline, Pipelines, RawPipeline};
use crate::gpu::cache::tables::DeviceTables;
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::limits::require;
use crate::gpu::shader::params::{PARAMS_BYTES, PassParams};
use crate::gpu::shader::tables::TableKind;
use crate::gpu::shader::variant::Shader;
use crate::route::caps::Caps;
use crate::staging::buffer::Staging;
use crate::staging::mapper::Mapper;
use crate::staging::pending_map::InUse;
use crate::staging::pool::{BufferLease, Kind, TextureShape};
use crate::staging::proof::Proof;
use crate::{Error, ErrorKind, Result};

/// A bind group that waits for the parameter buffer.
#[derive(Debug)]
pub(super) struct Unbound {
    layout: wgpu::BindGroupLayout,
    params: Range<u64>,
    resources: Vec<(u32, Resource)>,
}

pub(crate) struct CommandList<'a> {
    /// What the read's route was chosen with, which may be less than the device has.
    pub caps: Caps,
    pub(crate) device: &'a GuardedDevice,
    pub(crate) pipelines: &'a Arc<Pipelines>,
    mapper: &'a Mapper,
    /// The buffer that the commands fill, and that is mapped after them.
    staging: Staging,
    /// During [`with_zeroed_padding`](Self::with_zeroed_padding): the bytes of the staging buffer that commands overwrite.
    overwritten: Option<Vec<Range<u64>>>,
    /// A buffer of the host's that the commands fill, and that the host may map after them.
    pub mapped_by_host: Option<wgpu::Buffer>,
    proof: Proof,
    pub(super) commands: Schedule<Unbound>,
    scratch: ScratchSpace<'a>,
    /// Copies are counted as they are listed. Code that lists a shader adds that shader's traffic itself.
    pub(crate) traffic: Traffic,
    params: Vec<u8>,
    uploads: Vec<BufferLease>,
    disposals: Vec<Disposal>,
    pub(super) images: HostImages,
    /// For an inspection that must find its range: the totals that the summaries of all its layers and levels add to,
    /// and that its pictures then read.
    pub range: Option<Binding>,
}

impl<'a> CommandList<'a> {
    /// An empty list, with a staging buffer of `staging_bytes` for its commands to fill.
    pub fn new(
        caps: Caps,
        pipelines: &'a Arc<Pipelines>,
        mapper: &'a Mapper,
        staging_bytes: u64,
    ) -> Result<Self> {
        let (proof, commands, traffic, params, uploads, disposals, images) = Default::default();
        Ok(Self {
            staging: mapper.staging(staging_bytes)?,
            scratch: ScratchSpace::new(&mapper.pool, caps.scratch_budget()),
            caps,
            device: &mapper.pool.device,
            pipelines,
            mapper,
            proof,
            commands,
            traffic,
            params,
            uploads,
            disposals,
            images,
            overwritten: None,
            mapped_by_host: None,
            range: None,
        })
    }

    pub fn staging_buffer(&self) -> wgpu::Buffer {
        self.staging.buffer().clone()
    }

    /// Has `list_section` list the commands of each item, and [interleaves](super::schedule) them. No section may
    /// read or write a word that another one writes, unless both merge their bits with atomics.
    pub fn interleave<T>(
        &mut self,
        items: impl ExactSizeIterator<Item = T>,
        mut list_section: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let count = items.len();
        for (nth, item) in items.enumerate() {
            if nth > 0 && self.scratch.try_start_next_section((count - nth) as u64) {
                self.commands.start_section();
            } else {
                self.commands.barrier();
                self.scratch.start_first_section();
            }
            list_section(self, item)?;
        }
        self.commands.barrier();
        Ok(())
    }

    /// Has `list_pixels` list the commands that put pixels at `places` in the staging buffer, and zeroes the bytes that
    /// those commands leave out. Clearing all of it instead would send the result over the bus twice.
    pub fn with_zeroed_padding(
        &mut self,
        places: PixelPlaces,
        list_pixels: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let size = places.size;
        if self.staging.expect_padded_result(places) {
            return list_pixels(self);
        }
        self.overwritten = Some(Vec::new());
        list_pixels(self)?;
        let mut overwritten = self.overwritten.take().unwrap_or_default();
        overwritten.sort_unstable_by_key(|bytes| bytes.start);
        // A clear takes whole words, which may hold pixels too, so it must come first.
        let clears = gaps(overwritten.into_iter(), size)
            .map(|gap| CopyCommand::Clear(self.staging.buffer().clone(), words_of(gap)))
            .inspect(|clear| self.traffic += clear.traffic());
        self.commands.push_first(clears);
        Ok(())
    }

    /// Notes that a command sets every bit of these bytes. Copies between buffers are noted as they are listed.
    pub fn note_written(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) {
        if let Some(overwritten) = &mut self.overwritten
            && buffer == self.staging.buffer()
        {
            overwritten.push(bytes);
        }
    }

    pub fn scratch(&mut self, bytes: u64) -> Result<Scratch> {
        self.scratch.bytes(bytes)
    }

    pub(crate) fn scratch_texels(&mut self, shape: TextureShape) -> Result<ScratchTexels> {
        self.scratch.texels(shape)
    }

    /// A scratch buffer that is not shared, so that its bytes start at 0. It serves until the lease is dropped.
    pub fn scratch_buffer(&mut self, bytes: u64) -> Result<BufferLease> {
        let lease = self.mapper.pool.buffer(Kind::Scratch, bytes.next_multiple_of(4))?;
        lease.disposal().postpone_with(&mut self.disposals);
        Ok(lease)
    }

    pub(crate) fn tables(&mut self, kind: TableKind, tables: Vec<TableData>) -> Result<Resource> {
        let DeviceTables { resource, disposal } = self.pipelines.tables(kind, tables)?;
        disposal.postpone_with(&mut self.disposals);
        Ok(resource)
    }

    /// A binding that takes in `bytes`. It may start a little earlier.
    pub(crate) fn bind(&self, buffer: &wgpu::Buffer, bytes: Range<u64>) -> Result<Binding> {
        let size = bytes.end - bytes.start;
        if size > self.caps.max_binding_bytes {
            let message = format!(
                "one step of this read needs {size} bytes at once, past the device's \
                 max_storage_buffer_binding_size; read a smaller rectangle"
            );
            return Err(Error::refusal(ErrorKind::TooLarge, "max_storage_buffer_binding_size", message));
        }
        let start = bytes.start - bytes.start % self.caps.storage_alignment;
        Ok(Binding { buffer: buffer.clone(), bytes: start..bytes.end.next_multiple_of(4) })
    }

    pub(crate) fn push(&mut self, copy: CopyCommand) {
        self.traffic += copy.traffic();
        self.commands.push(Command::Copy(copy));
    }

    /// Adds a copy from a texture of the host's, if that is usable.
    pub(crate) fn copy_from_host(&mut self, texture: &wgpu::Texture, copy: CopyCommand) -> Result<()> {
        self.device.check_texture(texture, |encoder| copy.encode(encoder))?;
        self.push(copy);
        Ok(())
    }

    /// Zeroes the words that `bytes` touch.
    pub fn clear(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) {
        if !bytes.is_empty() {
            self.push(CopyCommand::Clear(buffer.clone(), words_of(bytes)));
        }
    }

    /// Copies the words that `bytes` touch to the word that `at` lies in.
    pub fn copy(&mut self, from: &wgpu::Buffer, bytes: Range<u64>, to: &wgpu::Buffer, at: u64) {
        if !bytes.is_empty() {
            let (bytes, at) = (words_of(bytes), at & !3);
            self.note_written(to, at..at + bytes.end - bytes.start);
            self.push(CopyCommand::Buffer { from: from.clone(), bytes, to: to.clone(), at });
        }
    }

    /// Puts whole words at `at`. They wait in a buffer that is this read's alone, since the queue writes before
    /// any command of the submit runs.
    pub(crate) fn upload(&mut self, words: &[u8], to: &wgpu::Buffer, at: u64) -> Result<()> {
        let lease = self.mapper.pool.buffer(Kind::Upload, words.len() as u64)?;
        self.device.write_buffer(&lease.buffer, 0, words)?;
        self.copy(&lease.buffer, 0..words.len() as u64, to, at);
        self.uploads.push(lease);
        Ok(())
    }

    pub(crate) fn dispatch(
        &mut self,
        shader: &Shader,
        params: &PassParams,
        mut resources: Vec<(u32, Resource)>,
        workgroups: [u32; 3],
    ) -> Result<()> {
        let limits = &self.device.limits;
        require!(limits.max_compute_workgroups_per_dimension >= workgroups.into_iter().max().unwrap_or(0))?;
        let counter = Binding { buffer: self.staging.dispatch_counter().clone(), bytes: 0..4 };
        resources.push((slot::PROOF, Resource::Buffer(counter)));
        if let Some((RawPipeline::Compute(pipeline), group)) =
            self.prepare(Work::Dispatch, shader, params, resources)?
        {
            self.commands.push(Command::Dispatch { pipeline, group, workgroups });
        }
        self.proof.dispatches += 1;
        Ok(())
    }

    /// Draws `area` of `target`.
    pub(crate) fn draw(
        &mut self,
        shader: &Shader,
        params: &PassParams,
        resources: Vec<(u32, Resource)>,
        target: &wgpu::TextureView,
        area: Rect,
    ) -> Result<()> {
        if let Some((RawPipeline::Render(pipeline), group)) =
            self.prepare(Work::Draw, shader, params, resources)?
        {
            self.commands.push(Command::Draw { pipeline, group, target: target.clone(), area });
        }
        Ok(())
    }

    /// A word for a draw to write. The read fails unless that reaches byte `at` of its staging buffer.
    pub(crate) fn expect_token(&mut self, at: u64) -> u32 {
        let token = self.device.driver.new_token();
        self.proof.tokens.push((at, token));
        token
    }

    fn pipeline(&self, shader: &Shader) -> Result<Pipeline> {
        match self.caps.may_compile {
            true => self.pipelines.get(shader),
            false => self.pipelines.get_without_waiting(shader),
        }
    }

    /// Gives a shader's pipeline and bind group, unless a test has the work left out.
    fn prepare(
        &mut self,
        work: Work,
        shader: &Shader,
        params: &PassParams,
        resources: Vec<(u32, Resource)>,
    ) -> Result<Option<(RawPipeline, Unbound)>> {
        self.device.driver.check_runs(work)?;
        #[cfg(test)]
        if self.device.driver.is_sabotaged[work as usize].load(std::sync::atomic::Ordering::Relaxed) {
            return Ok(None);
        }
        let pipeline = self.pipeline(shader)?;
        let start = self.params.len() as u64;
        let end = start + PARAMS_BYTES;
        self.params.extend_from_slice(bytemuck::bytes_of(params));
        self.params.resize(index(end.next_multiple_of(self.caps.uniform_alignment.max(64))), 0);
        Ok(Some((pipeline.raw, Unbound { layout: pipeline.layout, params: start..end, resources })))
    }

    /// Uploads the parameters, to a buffer that is this read's alone, and makes the bind groups.
    pub fn finish(self) -> Result<ReadCommands<'a>> {
        let Self {
            caps,
            device,
            mapper,
            staging,
            proof,
            commands,
            scratch,
            traffic,
            params: bytes,
            uploads,
            mut disposals,
            mapped_by_host,
            ..
        } = self;
        scratch.release(&mut disposals);
        let mut params =
            (!bytes.is_empty()).then(|| mapper.pool.buffer(Kind::Params, bytes.len() as u64)).transpose()?;
        let bind = |params: Option<&BufferLease>| {
            let bind = |command: Command<Unbound>| {
                command.with_group(|group| Some(group.bind(&device.raw, &params?.buffer)))
            };
            commands.into_commands().filter_map(bind).collect::<Vec<_>>()
        };
        let commands = match &mut params {
            None => bind(None),
            Some(params) => {
                let bound = device.catch_errors(|| {
                    params.upload(&bytes);
                    bind(Some(params))
                });
                bound.inspect_err(|_| params.set_reusable(false)).map_err(unusable)?
            }
        };
        let commands = barriers::before_buffer_copies(&caps, commands, staging.dispatch_counter());
        let mapped = std::iter::once(staging.buffer()).chain(&mapped_by_host);
        let last_barriers = barriers::before_mapping(&caps, mapped);
        let passes = count_passes(&commands);
        caps.check_passes(passes)?;
        let in_use = InUse { params, uploads, disposals };
        Ok(ReadCommands { mapper, commands, last_barriers, passes, traffic, in_use, proof, staging })
    }
}

fn words_of(bytes: Range<u64>) -> Range<u64> {
    bytes.start & !3..bytes.end.next_multiple_of(4)
}

impl Unbound {
    fn bind(mut self, device: &wgpu::Device, params: &wgpu::Buffer) -> wgpu::BindGroup {
        self.resources
            .push((slot::PARAMS, Resource::Buffer(Binding { buffer: params.clone(), bytes: self.params })));
        let entries: Vec<_> =
            self.resources.iter().map(|(slot, resource)| resource.as_entry(*slot)).collect();
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("readback bind group"),
            layout: &self.layout,
            entries: &entries,
        })
    }
}
