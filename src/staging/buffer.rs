//! A staging buffer, from its lease to its mapped bytes.
//!
//! wgpu maps a buffer even if it rejected the submission that was to fill it, which would deliver an
//! earlier read's pixels. So each read's last command copies a stamp behind its data:
//!
//! ```text
//! ┌───────────────── data ─────────────────┬─ stamp ─┐
//! 0                                   a multiple of 4
//! ```

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::pool::{BufferLease, Kind, Pool};
use crate::Result;
use crate::device::device_lost;
use crate::error::bail;
use crate::format::plane::{index, indices};

const STAMP_BYTES: u64 = 8;

/// A buffer goes through all of them before it sees one again.
const STAMP_COUNT: u64 = 512;

pub(super) static STAMPS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let noise = (1..=STAMP_COUNT).map(|nth| nth.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29));
    noise.flat_map(u64::to_le_bytes).collect()
});

/// A staging buffer that commands may fill.
pub(crate) struct Staging {
    lease: BufferLease,
    /// The buffer that holds [`STAMPS`].
    stamps: wgpu::Buffer,
    pub(super) data_bytes: u64,
}

impl Staging {
    pub(super) fn new(pool: &Arc<Pool>, stamps: wgpu::Buffer, data_bytes: u64) -> Result<Self> {
        Ok(Self { lease: pool.buffer(Kind::Staging, Self::size_for(data_bytes))?, stamps, data_bytes })
    }

    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.lease.buffer
    }

    /// The size of a staging buffer for `bytes` of data.
    pub fn size_for(bytes: u64) -> u64 {
        (bytes.saturating_add(3) & !3).saturating_add(STAMP_BYTES)
    }

    /// The bytes that get mapped.
    pub(super) fn size(&self) -> u64 {
        Self::size_for(self.data_bytes)
    }

    fn stamp(&self) -> Range<u64> {
        let start = self.lease.uses() % STAMP_COUNT * STAMP_BYTES;
        start..start + STAMP_BYTES
    }

    /// Records the read's last command. From here on wgpu may map the buffer at any time, and a mapped
    /// buffer in a later read would get the host's submit rejected. So it goes back to the pool only
    /// through an [`Arrival`], which unmaps it.
    pub(super) fn record_stamp(&mut self, encoder: &mut wgpu::CommandEncoder) {
        self.lease.set_reusable(false);
        encoder.copy_buffer_to_buffer(
            &self.stamps,
            self.stamp().start,
            self.buffer(),
            self.size() - STAMP_BYTES,
            STAMP_BYTES,
        );
    }
}

/// A staging buffer that is mapped. It holds no view yet, so the device may still be destroyed.
pub(crate) struct Arrival {
    staging: Staging,
    has_failed: bool,
}

impl Arrival {
    pub(super) fn new(staging: Staging) -> Self {
        Self { staging, has_failed: false }
    }

    pub fn open(mut self) -> Result<Mapped> {
        let staging = &self.staging;
        let Ok(view) = staging.buffer().get_mapped_range(0..staging.size()) else {
            self.has_failed = true;
            return Err(device_lost());
        };
        if view[index(staging.size() - STAMP_BYTES)..] != STAMPS[indices(staging.stamp())] {
            // In a browser, the cause may be a pooled buffer that was never allocated.
            staging.lease.pool().trim();
            self.has_failed = true;
            bail!(
                NotSubmitted,
                "the read's commands did not run: wgpu rejected their submission, or a panic dropped their encoder; \
                 see that error, and keep the texture alive until the submit"
            );
        }
        Ok(Mapped { view, arrival: self })
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        let lease = &mut self.staging.lease;
        let is_unmapped = lease.pool().device.catch_errors(|| lease.buffer.unmap()).is_ok();
        lease.set_reusable(is_unmapped && !self.has_failed);
    }
}

/// A read's data, in mapped memory.
pub(crate) struct Mapped {
    // Declared first, since it must be dropped before the buffer is unmapped.
    view: wgpu::BufferView,
    arrival: Arrival,
}

impl Mapped {
    pub fn pool(&self) -> &Arc<Pool> {
        self.arrival.staging.lease.pool()
    }
}

impl std::ops::Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.view[..index(self.arrival.staging.data_bytes)]
    }
}
