//! The proof that a read's commands ran, and each of its shaders.
//!
//! wgpu maps a buffer even if it rejected the submission that was to fill it, which would deliver an
//! earlier read's pixels. So a read's last command copies a stamp behind its data:
//!
//! ```text
//! ┌───────────────── data ─────────────────┬────────── stamp ──────────┐
//! 0                                   a multiple of 4
//!                                          │ noise + dispatches │ noise │
//! ```
//!
//! In a read with dispatches the stamp goes by way of a counter, to which each of them adds 1. A draw can
//! write no buffer, so it ends its texels with a token.

use std::ops::Range;
use std::sync::LazyLock;

use wgpu::BufferUsages as Usages;

use crate::Result;
use crate::device::GuardedDevice;
use crate::device::driver::{Driver, Work};
use crate::error::ensure;
use crate::format::plane::{index, indices};

pub(super) const STAMP_BYTES: u64 = 8;

/// A buffer goes through all of them before it sees one again.
const STAMP_COUNT: u64 = 512;

static STAMPS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let noise = (1..=STAMP_COUNT).map(|nth| nth.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29));
    noise.flat_map(u64::to_le_bytes).collect()
});

/// The buffers that all reads share. Command buffers do not interleave, so one counter serves them.
#[derive(Clone)]
pub(crate) struct Stamps {
    table: wgpu::Buffer,
    pub counter: wgpu::Buffer,
}

impl Stamps {
    pub(super) fn new(device: &GuardedDevice) -> Result<Self> {
        let copied = Usages::COPY_SRC | Usages::COPY_DST;
        let table = device.create_buffer("readback stamp buffer", STAMPS.len() as u64, copied)?;
        device.write_buffer(&table, 0, &STAMPS)?;
        let usage = if device.caps.can_compute { copied | Usages::STORAGE } else { copied };
        Ok(Self { table, counter: device.create_buffer("readback dispatch counter", STAMP_BYTES, usage)? })
    }
}

/// What one read's shaders must leave.
#[derive(Debug, Default)]
pub(crate) struct Proof {
    pub dispatches: u32,
    /// For each draw, a place in the staging buffer and the word that belongs there.
    pub tokens: Vec<(u64, u32)>,
}

/// Where the stamp for a buffer's nth use lies in the table.
fn stamp(nth_use: u64) -> Range<u64> {
    let start = nth_use % STAMP_COUNT * STAMP_BYTES;
    start..start + STAMP_BYTES
}

fn word(bytes: &[u8], at: usize) -> u32 {
    bytemuck::pod_read_unaligned(&bytes[at..at + 4])
}

impl Proof {
    pub(super) fn encode_start(&self, encoder: &mut wgpu::CommandEncoder, stamps: &Stamps, nth_use: u64) {
        if self.dispatches > 0 {
            encoder.copy_buffer_to_buffer(
                &stamps.table,
                stamp(nth_use).start,
                &stamps.counter,
                0,
                STAMP_BYTES,
            );
        }
    }

    pub(super) fn encode_end(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        stamps: &Stamps,
        nth_use: u64,
        (staging, at): (&wgpu::Buffer, u64),
    ) {
        let (from, start) =
            if self.dispatches > 0 { (&stamps.counter, 0) } else { (&stamps.table, stamp(nth_use).start) };
        encoder.copy_buffer_to_buffer(from, start, staging, at, STAMP_BYTES);
    }

    /// `mapped` ends with the stamp.
    pub(super) fn check(&self, mapped: &[u8], nth_use: u64, driver: &Driver) -> Result<()> {
        let (found, sent) = (&mapped[mapped.len() - index(STAMP_BYTES)..], &STAMPS[indices(stamp(nth_use))]);
        ensure!(
            word(found, 4) == word(sent, 4),
            NotSubmitted,
            "the read's commands did not run: wgpu rejected their submission, or a panic dropped their encoder; \
             see that error, and keep the texture alive until the submit"
        );
        if self.dispatches > 0 {
            driver.note(Work::Dispatch, word(found, 0).wrapping_sub(word(sent, 0)) == self.dispatches)?;
        }
        self.tokens
            .iter()
            .try_for_each(|&(at, token)| driver.note(Work::Draw, word(mapped, index(at)) == token))
    }
}
