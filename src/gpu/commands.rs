//! The commands of a read, as data, and how they go into an encoder.

use std::ops::Range;

use super::pipelines::Pipeline;
use crate::format::layout::Rect;

/// A rectangle of one image of a texture.
#[derive(Clone, Debug)]
pub(super) struct Patch {
    pub texture: wgpu::Texture,
    pub level: u32,
    pub layer: u32,
    pub aspect: wgpu::TextureAspect,
    pub area: Rect,
}

impl Patch {
    /// The top left of a plain 2D texture.
    pub fn corner_of(texture: wgpu::Texture, [width, height]: [u32; 2]) -> Self {
        let area = Rect { x: 0, y: 0, width, height };
        Self { texture, level: 0, layer: 0, aspect: wgpu::TextureAspect::All, area }
    }

    fn start(&self) -> wgpu::TexelCopyTextureInfo<'_> {
        let origin = wgpu::Origin3d { x: self.area.x, y: self.area.y, z: self.layer };
        wgpu::TexelCopyTextureInfo {
            texture: &self.texture,
            mip_level: self.level,
            origin,
            aspect: self.aspect,
        }
    }

    pub fn extent(&self) -> wgpu::Extent3d {
        wgpu::Extent3d { width: self.area.width, height: self.area.height, depth_or_array_layers: 1 }
    }
}

/// A command that needs no pass.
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

/// `Group` is the bind group, or what it will be made of.
#[derive(Debug)]
pub(super) enum Command<Group> {
    Copy(CopyCommand),
    Dispatch { pipeline: Pipeline, group: Group, workgroups: [u32; 3] },
}

/// Dispatches that follow one another share a pass.
pub(super) fn encode(commands: &[Command<wgpu::BindGroup>], encoder: &mut wgpu::CommandEncoder) {
    let is_dispatch = |command: &Command<_>| matches!(command, Command::Dispatch { .. });
    for run in commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
        if let [Command::Copy(copy)] = run {
            copy.encode(encoder);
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
}
