//! Checks the host's textures and buffers before a read uses them.
//!
//! wgpu would find one that is destroyed, mapped or another device's only when the host finishes or
//! submits its encoder, and throw the whole frame away. It has no query for any of this, so each check
//! is a harmless call that fails in just that case. A browser tells too late, and is not asked.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::Ordering::Relaxed;

use wgpu::{BufferUsages, TextureUsages};

use super::wording::Phrase;
use super::{GuardedDevice, probe};
use crate::error::error;
use crate::{Error, Result, compat};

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

/// Whether a buffer's first `size` bytes are known to be mapped, in the given mode. It may miss that they are.
///
/// The host may destroy its device while a helper thread is here. Where a view would make that panic, this asks for
/// one in the other mode. That is never given, and wgpu names the mode only once it has found the buffer mapped.
pub(crate) fn is_known_mapped(buffer: &wgpu::Buffer, size: u64, mode: wgpu::MapMode) -> bool {
    let asks_to_write = (mode == wgpu::MapMode::Write) != compat::VIEWS_FAIL_DESTROY;
    let refused = match asks_to_write {
        true => buffer.get_mapped_range_mut(0..size).err(),
        false => buffer.get_mapped_range(0..size).err(),
    };
    refused.is_none_or(|why| Phrase::MappedInOtherMode.is_in(&why))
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
            Err(raised) if Phrase::Destroyed.is_in(&raised) => Err(unusable(raised)),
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
        match buffer.get_mapped_range(0..buffer.size().min(4) & !3) {
            Err(cause) if Phrase::NotMapped.is_in(&cause) => Ok(()),
            Err(cause) if Phrase::Destroyed.is_in(&cause) || Phrase::Invalid.is_in(&cause) => {
                Err(refused(&cause))
            }
            Err(_) if !self.knows_wording_for_unmapped() => Ok(()),
            // Any other refusal is about the mode or the range of a mapping that exists.
            _ => Err(error!(InvalidOperation, "the buffer is mapped; unmap it before a read uses it")),
        }
    }

    /// Whether [`Phrase::NotMapped`] is what wgpu says of a buffer that is certainly not mapped.
    fn knows_wording_for_unmapped(&self) -> bool {
        let refused = self.catch_errors(|| self.raw.create_buffer(&probe(false)).get_mapped_range(..).err());
        refused.is_ok_and(|why| why.is_some_and(|why| Phrase::NotMapped.is_in(&why)))
    }
}
