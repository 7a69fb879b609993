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
        // Whose it is shows in an encoder that is thrown away. That is slow, so it is remembered.
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(texture);
        let known = &self.own_textures[(hash % 32) as usize];
        if known.load(Relaxed) != hash {
            let rehearse = || {
                let mut encoder = self.raw.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
                copy(&mut encoder);
                drop(encoder.finish());
            };
            self.catch_errors(rehearse).map_err(unusable)?;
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

    pub fn check_buffer(&self, buffer: &wgpu::Buffer) -> Result<()> {
        if self.caps.browser || buffer.size() < 4 {
            return Ok(());
        }
        if buffer.usage().contains(BufferUsages::COPY_DST) {
            // Writing nothing fails if the buffer is another device's, mapped or about to be.
            self.catch_errors(|| self.queue.write_buffer(buffer, 0, &[])).map_err(unusable)?;
        }
        match buffer.get_mapped_range(0..4) {
            Err(cause) if says_destroyed(&cause) => Err(refused(&cause)),
            Err(_) if buffer.get_mapped_range_mut(0..4).is_err() => Ok(()),
            _ => Err(error!(InvalidOperation, "the buffer is mapped; unmap it before reading into it")),
        }
    }
}
