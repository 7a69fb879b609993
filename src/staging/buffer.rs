//! A staging buffer, from its lease to its mapped bytes.

use std::sync::Arc;

use super::pool::{BufferLease, Kind, Pool};
use super::proof::{Proof, STAMP_BYTES, Stamps};
use crate::device::device_lost;
use crate::device::shutdown::Hold;
use crate::error::error;
use crate::format::padding::PixelPlaces;
use crate::format::plane::index;
use crate::route::caps::Caching;
use crate::{Error, ErrorKind, Result};

/// A staging buffer that commands may fill.
pub(crate) struct Staging {
    lease: BufferLease,
    stamps: Stamps,
    proof: Proof,
    pub(super) data_bytes: u64,
    /// The places of the pixels, if the commands leave a result with padding.
    padded_result: Option<PixelPlaces>,
}

impl Staging {
    pub(super) fn new(pool: &Arc<Pool>, stamps: Stamps, data_bytes: u64) -> Result<Self> {
        Ok(Self {
            lease: pool.buffer(Kind::Staging, Self::size_for(data_bytes))?,
            stamps,
            proof: Proof::default(),
            data_bytes,
            padded_result: None,
        })
    }

    pub fn buffer(&self) -> &wgpu::Buffer {
        &self.lease.buffer
    }

    pub(super) fn lease(&self) -> &BufferLease {
        &self.lease
    }

    /// The buffer that each dispatch adds 1 to.
    pub fn dispatch_counter(&self) -> &wgpu::Buffer {
        &self.stamps.counter
    }

    /// Notes that the commands will leave pixels at `places`, and zeros around them. Tells whether those zeros are there
    /// already, as they are from the second frame of a stream on.
    pub fn expect_padded_result(&mut self, places: PixelPlaces) -> bool {
        self.lease.zeros_around() == Some(self.padded_result.insert(places))
    }

    /// The size of a staging buffer for `bytes` of data.
    pub fn size_for(bytes: u64) -> u64 {
        (bytes.saturating_add(3) & !3).saturating_add(STAMP_BYTES)
    }

    /// The bytes that get mapped.
    pub(super) fn size(&self) -> u64 {
        Self::size_for(self.data_bytes)
    }

    /// Encodes what comes before a read's commands. They must leave `proof`.
    ///
    /// From here on wgpu may map the buffer at any time, and a mapped buffer in a later read would get the
    /// host's submit rejected. So it goes back to the pool only through a [`MappedBuffer`], which unmaps it.
    pub fn encode_start(&mut self, encoder: &mut wgpu::CommandEncoder, proof: Proof) {
        self.lease.set_reusable(false);
        self.lease.set_zeros_around(None);
        proof.encode_start(encoder, &self.stamps, self.lease.uses());
        self.proof = proof;
    }

    /// Encodes the copy of the stamp, which follows a read's commands.
    pub fn encode_end(&self, encoder: &mut wgpu::CommandEncoder) {
        let stamp_place = (self.buffer(), self.size() - STAMP_BYTES);
        self.proof.encode_end(encoder, &self.stamps, self.lease.uses(), stamp_place);
    }
}

/// A staging buffer that is mapped. It holds no view yet, so the device may still be destroyed.
pub(crate) struct MappedBuffer {
    staging: Staging,
    /// `None` until its proof has been looked at.
    is_proved: Option<bool>,
}

impl MappedBuffer {
    pub(super) fn new(staging: Staging) -> Self {
        Self { staging, is_proved: None }
    }

    fn open(mut self, hold: Arc<Hold>) -> Result<Mapped> {
        Ok(Mapped { view: self.proved_view()?, buffer: self, _hold: hold })
    }

    fn proved_view(&mut self) -> Result<wgpu::BufferView> {
        self.is_proved = Some(false);
        let (staging, pool) = (&self.staging, self.staging.lease.pool());
        let view = staging.buffer().get_mapped_range(0..staging.size()).map_err(|_| device_lost())?;
        staging.proof.check(&view, staging.lease.uses(), &pool.device.driver).inspect_err(|error| {
            // In a browser, the cause may be a pooled buffer that was never allocated.
            if error.kind() == ErrorKind::NotSubmitted {
                pool.trim();
            }
        })?;
        self.is_proved = Some(true);
        Ok(view)
    }
}

impl Drop for MappedBuffer {
    fn drop(&mut self) {
        // The result of a read into a buffer is often dropped, so a driver that skips dispatches could go unnoticed.
        // Until one dispatch is known to have run, the proof of a dropped read is checked too.
        let is_in_doubt =
            self.staging.proof.dispatches > 0 && !self.staging.lease.pool().device.driver.has_dispatched();
        if self.is_proved.is_none()
            && is_in_doubt
            && let Ok(_hold) = self.staging.lease.pool().device.shutdown.hold()
            && let Err(error) = self.proved_view()
            && error.is_driver_fault()
        {
            log::error!("a read whose result was dropped has failed: {error}");
        }
        let lease = &mut self.staging.lease;
        let is_unmapped = lease.pool().device.catch_errors(|| lease.buffer.unmap()).is_ok();
        lease.set_reusable(is_unmapped && self.is_proved != Some(false));
        // Without the proof, the commands that were to write those zeros may not have run.
        lease.set_zeros_around(self.staging.padded_result.take().filter(|_| self.is_proved == Some(true)));
    }
}

/// The staging buffers of one read, in the order in which they were recorded.
pub(crate) struct MappedBuffers {
    pub(super) buffers: std::vec::IntoIter<MappedBuffer>,
    /// Each view shares it, so that it lasts until the last of them is dropped.
    pub(super) hold: Arc<Hold>,
}

impl MappedBuffers {
    /// A browser copies a buffer as it is opened, so each should be dropped before the next is.
    pub fn open_next(&mut self) -> Result<Mapped> {
        self.buffers.next().ok_or_else(taken_already)?.open(self.hold.clone())
    }
}

pub(super) fn taken_already() -> Error {
    error!(InvalidOperation, "this read's result is taken already; record another")
}

/// A read's data, in mapped memory.
pub(crate) struct Mapped {
    // Declared first, since it must be dropped before the buffer is unmapped.
    view: wgpu::BufferView,
    buffer: MappedBuffer,
    _hold: Arc<Hold>,
}

impl Mapped {
    pub fn caching(&self) -> Caching {
        self.buffer.staging.lease.pool().device.caps.mapped_memory()
    }
}

impl std::ops::Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.view[..index(self.buffer.staging.data_bytes)]
    }
}
