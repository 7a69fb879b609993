//! Checks the host's textures and buffers before a read uses them.
//!
//! wgpu would find one that is destroyed, mapped or another device's only when the host finishes or
//! submits its encoder, and throw the whole frame away. It has no query for any of this, so each check
//! is a harmless call that fails in just that case. A browser tells too late, and is not asked.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::Ordering::Relaxed;

use wgpu::{BufferUsages, TextureUsages};

use super::GuardedDevice;
use crate::error::error;
use crate::{Error, Result};

/// The error for a texture or buffer of the host's that wgpu will not take.
pub(crate) fn unusable(raised: wgpu::Error) -> Error {
    match raised {
        wgpu::Error::OutOfMemory { .. } => {
            error!(OutOfMemory, "the device is out of memory; call Readback::trim")
        }
        _ => refused(&raised),
    }
}

fn refused(cause: &dyn std::fmt::Display) -> Error {
    error!(
        InvalidOperation,
        "a texture or buffer of this read is destroyed, mapped, invalid or another device's; pass a usable one. {cause}"
    )
}

fn says_destroyed(error: &dyn std::fmt::Display) -> bool {
    error.to_string().contains("has been destroyed")
}

impl GuardedDevice {
    /// For a texture that `copy` reads. One that is bound is checked by making its bind group.
    pub fn check_texture(
        &self,
        texture: &wgpu::Texture,
        copy: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<()> {
        if self.caps.browser {
            return Ok(());
        }
        // A rehearsal is slow, so its outcome is remembered.
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(texture);
        let known = &self.own_textures[(hash % 32) as usize];
        if known.load(Relaxed) != hash {
            self.rehearse(copy)?;
            known.store(hash, Relaxed);
        }

        // Whether it is destroyed shows in making a view. If it can have none, one of no levels is
        // asked for: wgpu looks at the texture before it refuses that.
        let has_views =
            texture.usage().intersects(TextureUsages::TEXTURE_BINDING | TextureUsages::RENDER_ATTACHMENT);
        let descriptor =
            wgpu::TextureViewDescriptor { mip_level_count: Some(has_views.into()), ..Default::default() };
        match self.catch_errors(|| drop(texture.create_view(&descriptor))) {
            Err(raised) if says_destroyed(&raised) => Err(unusable(raised)),
            _ => Ok(()),
        }
    }

    /// For a buffer that is copied from, perhaps to `spare`.
    pub fn check_source_buffer(&self, buffer: &wgpu::Buffer, spare: &wgpu::Buffer) -> Result<()> {
        self.check_buffer(buffer)?;
        self.rehearse(|encoder| encoder.copy_buffer_to_buffer(buffer, 0, spare, 0, buffer.size().min(4) & !3))
    }

    /// Records a copy into an encoder that is thrown away. That shows whose its source is, and whether the
    /// backend will copy it.
    fn rehearse(&self, copy: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<()> {
        if self.caps.browser {
            return Ok(());
        }
        let record = || {
            let mut encoder = self.raw.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
            copy(&mut encoder);
            drop(encoder.finish());
        };
        self.catch_errors(record).map_err(unusable)
    }

    pub fn check_buffer(&self, buffer: &wgpu::Buffer) -> Result<()> {
        if self.caps.browser {
            return Ok(());
        }
        if buffer.usage().contains(BufferUsages::COPY_DST) {
            // Writing nothing fails if the buffer is another device's, mapped or about to be.
            self.catch_errors(|| self.queue.write_buffer(buffer, 0, &[])).map_err(unusable)?;
        }
        // Any other refusal is about the mode or the range of a mapping that exists.
        match buffer.get_mapped_range(0..buffer.size().min(4) & !3).map_err(|cause| cause.to_string()) {
            Err(cause) if cause.contains("not mapped") => Ok(()),
            Err(cause) if says_destroyed(&cause) || cause.contains("invalid") => Err(refused(&cause)),
            _ => Err(error!(InvalidOperation, "the buffer is mapped; unmap it before a read uses it")),
        }
    }
}
