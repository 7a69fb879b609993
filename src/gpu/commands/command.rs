//! The commands of a read, as data, and how they go into an encoder.

use std::ops::Range;

use super::traffic::{Traffic, texel_bytes};
use crate::format::layout::Rect;
use crate::plan::description::Image;

/// A rectangle of some layers of a texture.
#[derive(Clone, Debug)]
pub(crate) struct TextureRegion {
    pub texture: wgpu::Texture,
    pub level: u32,
    pub layer: u32,
    pub layers: u32,
    pub aspect: wgpu::TextureAspect,
    pub area: Rect,
}

impl TextureRegion {
    pub fn of_image(texture: &wgpu::Texture, image: &Image, area: Rect) -> Self {
        Self {
            texture: texture.clone(),
            level: image.level,
            layer: image.layer,
            layers: 1,
            aspect: image.aspect,
            area,
        }
    }

    /// Part of a scratch texture.
    pub fn of_scratch(view: &wgpu::TextureView, area: Rect) -> Self {
        Self {
            texture: view.texture().clone(),
            level: 0,
            layer: 0,
            layers: 1,
            aspect: wgpu::TextureAspect::All,
            area,
        }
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

    fn bytes(&self) -> u64 {
        texel_bytes(self.texture.format(), self.aspect, self.area.pixels() * u64::from(self.layers))
    }

    fn extent(&self) -> wgpu::Extent3d {
        wgpu::Extent3d {
            width: self.area.width,
            height: self.area.height,
            depth_or_array_layers: self.layers,
        }
    }
}

/// A command that needs no pass.
#[derive(Debug)]
pub(crate) enum CopyCommand {
    Clear(wgpu::Buffer, Range<u64>),
    Buffer {
        from: wgpu::Buffer,
        bytes: Range<u64>,
        to: wgpu::Buffer,
        at: u64,
    },
    Texels {
        from: TextureRegion,
        to: wgpu::Buffer,
        at: u64,
        stride: Option<u32>,
    },
    Relay {
        from: TextureRegion,
        to: TextureRegion,
    },
    Fill {
        from: wgpu::Buffer,
        at: u64,
        to: TextureRegion,
    },
    /// Has wgpu set the barrier that takes a buffer to these uses.
    Transition(wgpu::Buffer, wgpu::BufferUses),
}

impl CopyCommand {
    pub fn traffic(&self) -> Traffic {
        let length = |bytes: &Range<u64>| bytes.end - bytes.start;
        match self {
            Self::Transition(..) => Traffic::default(),
            Self::Clear(_, bytes) => Traffic::default().and_writing_on_device(length(bytes)),
            Self::Buffer { bytes, to, .. } => Traffic::reading(length(bytes)).and_writing(length(bytes), to),
            Self::Texels { from, to, .. } => Traffic::reading(from.bytes()).and_writing(from.bytes(), to),
            Self::Relay { from: patch, .. } | Self::Fill { to: patch, .. } => {
                Traffic::reading(patch.bytes()).and_writing_on_device(patch.bytes())
            }
        }
    }

    pub fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        match self {
            Self::Clear(buffer, bytes) => {
                encoder.clear_buffer(buffer, bytes.start, Some(bytes.end - bytes.start))
            }
            Self::Buffer { from, bytes, to, at } => {
                encoder.copy_buffer_to_buffer(from, bytes.start, to, *at, bytes.end - bytes.start);
            }
            Self::Texels { from, to, at, stride } => {
                let rows_per_image = (from.layers > 1).then_some(from.area.height);
                let layout =
                    wgpu::TexelCopyBufferLayout { offset: *at, bytes_per_row: *stride, rows_per_image };
                encoder.copy_texture_to_buffer(
                    from.start(),
                    wgpu::TexelCopyBufferInfo { buffer: to, layout },
                    from.extent(),
                );
            }
            Self::Fill { from, at, to } => {
                let layout =
                    wgpu::TexelCopyBufferLayout { offset: *at, bytes_per_row: None, rows_per_image: None };
                encoder.copy_buffer_to_texture(
                    wgpu::TexelCopyBufferInfo { buffer: from, layout },
                    to.start(),
                    to.extent(),
                );
            }
            Self::Transition(buffer, state) => {
                let transition = wgpu::BufferTransition { buffer, state: *state };
                encoder.transition_resources(std::iter::once(transition), std::iter::empty());
            }
            Self::Relay { from, to } => {
                encoder.copy_texture_to_texture(from.start(), to.start(), from.extent())
            }
        }
    }
}

/// `Group` is the bind group, or what it will be made of.
#[derive(Debug)]
pub(crate) enum Command<Group> {
    Copy(CopyCommand),
    Dispatch {
        pipeline: wgpu::ComputePipeline,
        group: Group,
        workgroups: [u32; 3],
    },
    /// Covers `area` of `target`, and may clear the rest.
    Draw {
        pipeline: wgpu::RenderPipeline,
        group: Group,
        target: wgpu::TextureView,
        area: Rect,
    },
}

impl<Group> Command<Group> {
    /// `None` if `bind` gives that.
    pub fn with_group<Bound>(self, bind: impl FnOnce(Group) -> Option<Bound>) -> Option<Command<Bound>> {
        Some(match self {
            Self::Copy(copy) => Command::Copy(copy),
            Self::Dispatch { pipeline, group, workgroups } => {
                Command::Dispatch { pipeline, group: bind(group)?, workgroups }
            }
            Self::Draw { pipeline, group, target, area } => {
                Command::Draw { pipeline, group: bind(group)?, target, area }
            }
        })
    }
}

/// The runs of commands that share a pass: dispatches that follow one another, and such draws to one target.
/// Each copy is a run of its own.
fn runs(commands: &[Command<wgpu::BindGroup>]) -> impl Iterator<Item = &[Command<wgpu::BindGroup>]> {
    commands.chunk_by(|first, second| match (first, second) {
        (Command::Dispatch { .. }, Command::Dispatch { .. }) => true,
        (Command::Draw { target: first, .. }, Command::Draw { target: second, .. }) => first == second,
        _ => false,
    })
}

pub(super) fn count_passes(commands: &[Command<wgpu::BindGroup>]) -> u64 {
    runs(commands).filter(|run| !matches!(run, [Command::Copy(_)])).count() as u64
}

pub(super) fn encode(commands: &[Command<wgpu::BindGroup>], encoder: &mut wgpu::CommandEncoder) {
    for run in runs(commands) {
        match &run[0] {
            Command::Copy(copy) => copy.encode(encoder),
            Command::Draw { target, .. } => encode_draws(run, begin_render_pass(encoder, target)),
            Command::Dispatch { .. } => encode_dispatches(run, encoder),
        }
    }
}

fn encode_draws(draws: &[Command<wgpu::BindGroup>], mut pass: wgpu::RenderPass<'_>) {
    for command in draws {
        if let Command::Draw { pipeline, group, area, .. } = command {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, group, &[]);
            pass.set_scissor_rect(area.x, area.y, area.width, area.height);
            pass.draw(0..3, 0..1);
        }
    }
}

fn encode_dispatches(dispatches: &[Command<wgpu::BindGroup>], encoder: &mut wgpu::CommandEncoder) {
    let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
        label: Some("readback compute pass"),
        timestamp_writes: None,
    });
    for command in dispatches {
        if let Command::Dispatch { pipeline, group, workgroups: [x, y, z] } = command {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, group, &[]);
            pass.dispatch_workgroups(*x, *y, *z);
        }
    }
}

fn begin_render_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    view: &wgpu::TextureView,
) -> wgpu::RenderPass<'a> {
    let ops =
        wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), store: wgpu::StoreOp::Store };
    let attachment = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("readback render pass"),
        color_attachments: &[Some(attachment)],
        ..Default::default()
    })
}
