//! A read's commands, gathered before any of them touches the host's encoder.
//!
//! Everything that can fail happens while gathering or in [`Recording::seal`]. So after an error the
//! encoder is as it was.

use std::ops::Range;
use std::sync::Arc;

use super::pipelines::{Pipeline, Pipelines, slot};
use crate::Result;
use crate::device::GuardedDevice;
use crate::device::caps::Caps;
use crate::device::usable::unusable;
use crate::error::ensure;
use crate::format::layout::Rect;
use crate::format::plane::index;
use crate::plan::description::Image;
use crate::staging::pool::{BufferLease, Kind, Pool};

/// Part of a buffer, as a shader sees it.
#[derive(Clone, Debug)]
pub(super) struct Binding {
    buffer: wgpu::Buffer,
    pub bytes: Range<u64>,
}

#[derive(Clone, Debug)]
pub(super) enum Resource {
    Buffer(Binding),
    View(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

/// A rectangle of one image of a texture.
#[derive(Clone, Debug)]
pub(super) struct Patch {
    pub texture: wgpu::Texture,
    pub image: Image,
    pub area: Rect,
}

impl Patch {
    fn start(&self) -> wgpu::TexelCopyTextureInfo<'_> {
        let (texture, Image { level, layer, aspect, .. }) = (&self.texture, &self.image);
        let origin = wgpu::Origin3d { x: self.area.x, y: self.area.y, z: *layer };
        wgpu::TexelCopyTextureInfo { texture, mip_level: *level, origin, aspect: *aspect }
    }

    pub fn extent(&self) -> wgpu::Extent3d {
        wgpu::Extent3d { width: self.area.width, height: self.area.height, depth_or_array_layers: 1 }
    }
}

#[derive(Debug)]
pub(super) enum CopyCommand {
    Clear(wgpu::Buffer, Range<u64>),
    Buffer { from: wgpu::Buffer, bytes: Range<u64>, to: wgpu::Buffer, at: u64 },
    Texels { from: Patch, to: wgpu::Buffer, at: u64, stride: Option<u32> },
    Relay { from: Patch, to: wgpu::Texture },
}

impl CopyCommand {
    pub fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        match self {
            Self::Clear(buffer, bytes) => {
                encoder.clear_buffer(buffer, bytes.start, Some(bytes.end - bytes.start))
            }
            Self::Buffer { from, bytes, to, at } => {
                encoder.copy_buffer_to_buffer(from, bytes.start, to, *at, bytes.end - bytes.start);
            }
            Self::Texels { from, to, at, stride } => {
                let layout =
                    wgpu::TexelCopyBufferLayout { offset: *at, bytes_per_row: *stride, rows_per_image: None };
                encoder.copy_texture_to_buffer(
                    from.start(),
                    wgpu::TexelCopyBufferInfo { buffer: to, layout },
                    from.extent(),
                );
            }
            Self::Relay { from, to } => {
                encoder.copy_texture_to_texture(from.start(), to.as_image_copy(), from.extent())
            }
        }
    }
}

#[derive(Debug)]
enum Command<Group> {
    Copy(CopyCommand),
    Dispatch { pipeline: Pipeline, group: Group, workgroups: [u32; 3] },
}

/// A bind group that waits for the parameter buffer.
#[derive(Debug)]
struct Unbound {
    params: Range<u64>,
    resources: Vec<(u32, Resource)>,
}

pub(crate) struct Recording<'a> {
    pub(super) device: &'a GuardedDevice,
    pub(super) pipelines: &'a Pipelines,
    pool: &'a Arc<Pool>,
    commands: Vec<Command<Unbound>>,
    params: Vec<u8>,
    pub(super) views: Vec<((wgpu::Texture, Image), wgpu::TextureView)>,
    /// Depth and stencil that had to be copied whole, for later bands and parts to share.
    pub(super) whole_copies: Vec<((wgpu::Texture, Image), BufferLease)>,
}

impl<'a> Recording<'a> {
    pub fn new(pipelines: &'a Pipelines, pool: &'a Arc<Pool>) -> Self {
        let (commands, params, views, whole_copies) = Default::default();
        Self { device: &pool.device, pipelines, pool, commands, params, views, whole_copies }
    }

    pub fn caps(&self) -> &'a Caps {
        &self.device.caps
    }

    /// A buffer for commands that are gathered before the lease is dropped.
    pub fn scratch(&self, bytes: u64) -> Result<BufferLease> {
        self.pool.buffer(Kind::Scratch, bytes.next_multiple_of(4))
    }

    /// A binding that takes in `bytes`. It may start a little earlier.
    pub(super) fn bind(&self, buffer: &wgpu::Buffer, bytes: Range<u64>) -> Result<Binding> {
        let (caps, size) = (self.caps(), bytes.end - bytes.start);
        ensure!(
            size <= caps.max_binding_bytes,
            TooLarge,
            "one step of this read needs {size} bytes at once, past the device's \
             max_storage_buffer_binding_size; read a smaller rectangle, or use Route::Cpu"
        );
        let start = bytes.start - bytes.start % caps.storage_alignment;
        Ok(Binding { buffer: buffer.clone(), bytes: start..bytes.end.next_multiple_of(4) })
    }

    pub(super) fn transfer(&mut self, transfer: CopyCommand) {
        self.commands.push(Command::Copy(transfer));
    }

    /// Zeroes the words that `bytes` touch.
    pub fn clear(&mut self, buffer: &wgpu::Buffer, bytes: Range<u64>) {
        if !bytes.is_empty() {
            self.transfer(CopyCommand::Clear(buffer.clone(), words_of(bytes)));
        }
    }

    /// Copies the words that `bytes` touch to the word that `at` lies in.
    pub fn copy(&mut self, from: &wgpu::Buffer, bytes: Range<u64>, to: &wgpu::Buffer, at: u64) {
        if !bytes.is_empty() {
            self.transfer(CopyCommand::Buffer {
                from: from.clone(),
                bytes: words_of(bytes),
                to: to.clone(),
                at: at & !3,
            });
        }
    }

    /// Has `gather` fill the first `bytes` of a buffer that shaders can write, and that ends up in
    /// `staging`. Many small reads then share one compute pass and one copy.
    pub fn gathering(
        &mut self,
        staging: &wgpu::Buffer,
        bytes: u64,
        gather: impl FnOnce(&mut Self, &wgpu::Buffer) -> Result<()>,
    ) -> Result<()> {
        let scratch = self.scratch(bytes)?;
        gather(self, &scratch.buffer)?;
        self.copy(&scratch.buffer, 0..bytes, staging, 0);
        Ok(())
    }

    pub(super) fn dispatch(
        &mut self,
        pipeline: Pipeline,
        params: &[u8],
        resources: Vec<(u32, Resource)>,
        workgroups: [u32; 3],
    ) {
        let start = self.params.len() as u64;
        let end = start + (params.len() as u64).next_multiple_of(16);
        self.params.extend_from_slice(params);
        self.params.resize(index(end.next_multiple_of(self.caps().uniform_alignment.max(64))), 0);
        self.commands.push(Command::Dispatch {
            pipeline,
            group: Unbound { params: start..end, resources },
            workgroups,
        });
    }

    /// Uploads the parameters, to a buffer that is this read's alone, and makes the bind groups.
    pub fn seal(self) -> Result<Sealed> {
        let Self { device, pool, commands, params: bytes, .. } = self;
        let mut params =
            (!bytes.is_empty()).then(|| pool.buffer(Kind::Params, bytes.len() as u64)).transpose()?;
        let bind = |command, params: Option<&BufferLease>| match command {
            Command::Copy(transfer) => Some(Command::Copy(transfer)),
            Command::Dispatch { pipeline, group, workgroups } => {
                let group = Unbound::bind(group, &device.raw, &pipeline, &params?.buffer);
                Some(Command::Dispatch { pipeline, group, workgroups })
            }
        };
        let commands = match &mut params {
            None => commands.into_iter().filter_map(|command| bind(command, None)).collect(),
            Some(params) => {
                let bound = device.catch_errors(|| {
                    params.upload(&bytes);
                    commands.into_iter().filter_map(|command| bind(command, Some(params))).collect()
                });
                bound.inspect_err(|_| params.discard()).map_err(unusable)?
            }
        };
        Ok(Sealed { commands, params })
    }
}

fn words_of(bytes: Range<u64>) -> Range<u64> {
    bytes.start & !3..bytes.end.next_multiple_of(4)
}

impl Unbound {
    fn bind(mut self, device: &wgpu::Device, pipeline: &Pipeline, params: &wgpu::Buffer) -> wgpu::BindGroup {
        self.resources
            .push((slot::PARAMS, Resource::Buffer(Binding { buffer: params.clone(), bytes: self.params })));
        let entries = self.resources.iter().map(|(binding, resource)| wgpu::BindGroupEntry {
            binding: *binding,
            resource: match resource {
                Resource::View(view) => wgpu::BindingResource::TextureView(view),
                Resource::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
                Resource::Buffer(Binding { buffer, bytes }) => {
                    wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                        buffer,
                        offset: bytes.start,
                        size: wgpu::BufferSize::new(bytes.end - bytes.start),
                    })
                }
            },
        });
        let entries: Vec<_> = entries.collect();
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.layout,
            entries: &entries,
        })
    }
}

/// Commands that cannot fail any more.
pub(crate) struct Sealed {
    commands: Vec<Command<wgpu::BindGroup>>,
    params: Option<BufferLease>,
}

impl Sealed {
    /// Gives the parameter buffer, which must be kept until the commands have run.
    pub fn encode(self, encoder: &mut wgpu::CommandEncoder) -> Option<BufferLease> {
        let is_dispatch = |command: &Command<_>| matches!(command, Command::Dispatch { .. });
        for run in self.commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
            if let [Command::Copy(transfer)] = run {
                transfer.encode(encoder);
                continue;
            }
            let descriptor = wgpu::ComputePassDescriptor { label: Some("readback"), timestamp_writes: None };
            let mut pass = encoder.begin_compute_pass(&descriptor);
            for command in run {
                if let Command::Dispatch { pipeline, group, workgroups: [x, y, z] } = command {
                    pass.set_pipeline(&pipeline.compute);
                    pass.set_bind_group(0, group, &[]);
                    pass.dispatch_workgroups(*x, *y, *z);
                }
            }
        }
        self.params
    }
}
