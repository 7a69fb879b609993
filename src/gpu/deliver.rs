//! Gets packed rows into their destination buffer, and nothing else in it changed.

use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::bindings::slot;
use super::params::{PlaceParams, narrow};
use super::recording::{Binding, Recording, Resource};
use super::traffic::Traffic;
use super::variant::Shader;
use crate::Result;
use crate::error::ensure;
use crate::format::plane::{Plane, pixel_bits, rows_in, span};
use crate::plan::Plan;
use crate::route::caps::Caps;
use crate::staging::pool::BufferLease;

/// The rows of a buffer that a read writes. There is at least one.
pub(crate) struct Target<'a> {
    pub buffer: &'a wgpu::Buffer,
    pub planes: Vec<Plane>,
    /// The bytes around the rows are the library's, and may be zeroed.
    pub padding_is_free: bool,
}

/// The most that the passes allow one band.
#[derive(Clone, Copy)]
pub(super) struct BandSize {
    pub rows: u32,
    pub scratch_bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    /// The pack shader writes the destination.
    Direct,
    /// It writes scratch, which is copied.
    Copied,
    /// It writes scratch, which `place.wgsl` merges in.
    Placed,
}

pub(super) struct Delivery {
    /// The rows that a band starts on a multiple of.
    pub row_granule: u32,
    method: Method,
    buffer: wgpu::Buffer,
    planes: Vec<Plane>,
    padding_is_free: bool,
    msb_first: bool,
    /// A destination that no shader can write has a stand-in: this, for these bytes of that buffer.
    stand_in: Option<(BufferLease, Range<u64>, wgpu::Buffer)>,
}

fn measured_from(planes: &[Plane], start: u64) -> Vec<Plane> {
    planes.iter().map(|plane| Plane { offset: plane.offset - start, ..*plane }).collect()
}

/// So many rows of any whole bytes fill whole words.
const JOINED_ROWS: u32 = 4;

/// Whether `shaders/rows.wgsl` can write rows that start within words, as one long row that does not.
fn can_join_rows(caps: &Caps, plan: &Plan, target: &Target<'_>, band: BandSize) -> bool {
    let ([plane], [.., last_pass]) = (&target.planes[..], &plan.passes[..]) else { return false };
    let is_served = plan.layout.format().planes().is_empty()
        && plan.layout.bits_per_pixel() >= 8
        && !last_pass.is_filter();
    let owns_its_words =
        plane.offset.is_multiple_of(4) && (target.padding_is_free || plane.end().is_multiple_of(4));
    let fitting = rows_in(band.scratch_bytes.min(caps.max_binding_bytes), plane.row_bytes() + 4);
    is_served
        && plane.is_dense()
        && !plane.starts_on_words()
        && owns_its_words
        && band.rows.min(fitting) >= JOINED_ROWS
        // An invocation takes four pixels, from at most two rows.
        && plan.width() >= 4
}

impl Delivery {
    pub fn new(
        recording: &mut Recording<'_>,
        plan: &Plan,
        target: Target<'_>,
        band: BandSize,
    ) -> Result<Self> {
        let joins_rows = can_join_rows(&recording.caps, plan, &target, band);
        let Target { buffer, planes, padding_is_free } = target;
        if !plan.layout.bits_per_pixel().is_multiple_of(32) {
            // Such rows leave word boundaries when the rectangle moves, and that must compile nothing.
            // If the device refuses the shader, that matters only once it is needed.
            drop(recording.pipeline(&Shader::Place));
        }
        let (usage, bytes) = (buffer.usage(), span(&planes));
        let whole_words = joins_rows
            || planes.iter().all(if padding_is_free { Plane::starts_on_words } else { Plane::fills_words });
        let bindable_at_once =
            planes.len() == 1 || bytes.end - bytes.start <= recording.caps.max_binding_bytes;
        let method = match usage.contains(Usages::STORAGE) {
            true if whole_words && bindable_at_once => Method::Direct,
            false if whole_words => Method::Copied,
            _ => Method::Placed,
        };
        let msb_first = plan.output.as_ref().is_some_and(|output| output.packing.encoding().msb_first);
        let mut delivery = Self {
            row_granule: if joins_rows { JOINED_ROWS } else { plan.row_granule() },
            method,
            buffer: buffer.clone(),
            planes,
            padding_is_free,
            msb_first,
            stand_in: None,
        };
        if method == Method::Placed && !usage.contains(Usages::STORAGE) {
            ensure!(
                padding_is_free || usage.contains(Usages::COPY_SRC),
                Unsupported,
                "these rows share 4-byte words with other bytes of the buffer; add the usage STORAGE or COPY_SRC, \
                 or make the offset, the stride and a row's bytes multiples of 4"
            );
            let bytes = bytes.start & !3..bytes.end;
            let size = bytes.end - bytes.start;
            let stand_in = recording.scratch(size)?;
            let has_no_gaps = pixel_bits(&delivery.planes) == 8 * u128::from(size);
            match padding_is_free {
                // Rows without gaps leave only the end of the last word.
                true if has_no_gaps => recording.clear(&stand_in.buffer, size & !3..size),
                true => recording.clear(&stand_in.buffer, 0..size),
                false => recording.copy(buffer, bytes.clone(), &stand_in.buffer, 0),
            }
            delivery.planes = measured_from(&delivery.planes, bytes.start);
            delivery.buffer = stand_in.buffer.clone();
            delivery.stand_in = Some((stand_in, bytes, buffer.clone()));
        }
        Ok(delivery)
    }

    /// Scratch with the destination's stride goes there in one copy.
    fn keeps_stride(&self, plane: &Plane) -> bool {
        self.method == Method::Copied && (self.padding_is_free || plane.is_dense())
    }

    /// The most rows of a band.
    pub fn most_rows(&self, caps: &Caps, band: BandSize) -> u32 {
        let bound = self
            .planes
            .iter()
            .map(|plane| rows_in(caps.max_binding_bytes, plane.stride.max(plane.row_bytes() + 4)));
        let stride = |plane: &Plane| {
            if self.keeps_stride(plane) { plane.stride } else { 0 }.max(plane.compacted(0).stride)
        };
        let held = rows_in(
            band.scratch_bytes,
            self.planes.iter().map(|plane| stride(plane).div_ceil(plane.subsampling.into())).sum(),
        );
        bound.chain((self.method != Method::Direct).then_some(held)).fold(band.rows, u32::min)
    }

    /// Has `pack` write some rows, given a binding and their places in it, and passes them on.
    pub fn band(
        &self,
        recording: &mut Recording<'_>,
        rows: &Range<u32>,
        pack: impl FnOnce(&mut Recording<'_>, Binding, &[Plane]) -> Result<()>,
    ) -> Result<()> {
        let planes: Vec<_> = self.planes.iter().map(|plane| plane.band(rows)).collect();
        if self.method == Method::Direct {
            let binding = recording.bind(&self.buffer, span(&planes))?;
            let planes = measured_from(&planes, binding.bytes.start);
            return pack(recording, binding, &planes);
        }

        let mut free = 0;
        let mut packed = Vec::new();
        for plane in &planes {
            let copy = if self.keeps_stride(plane) {
                Plane { offset: free, ..*plane }
            } else {
                plane.compacted(free)
            };
            free = copy.end().next_multiple_of(4);
            packed.push(copy);
        }
        let scratch = recording.scratch(free)?;
        if packed.iter().any(|plane| plane.rows > 1 && plane.stride > plane.compacted(0).stride) {
            recording.clear(&scratch.buffer, 0..free);
        }
        let binding = recording.bind(&scratch.buffer, 0..free)?;
        pack(recording, binding.clone(), &packed)?;

        for (from, to) in packed.iter().zip(&planes) {
            if self.method == Method::Placed {
                self.place(recording, binding.clone(), from, to)?;
            } else if self.keeps_stride(to) {
                recording.copy(&scratch.buffer, from.offset..from.end(), &self.buffer, to.offset);
            } else {
                (0..to.rows).for_each(|row| {
                    recording.copy(&scratch.buffer, from.row(row), &self.buffer, to.row(row).start)
                });
            }
        }
        Ok(())
    }

    fn place(&self, recording: &mut Recording<'_>, source: Binding, from: &Plane, to: &Plane) -> Result<()> {
        let output = recording.bind(&self.buffer, to.offset..to.end())?;
        let start = 8 * (to.offset - output.bytes.start) + u64::from(to.first_bit);
        let stride = if to.rows > 1 { 8 * to.stride } else { 0 };
        let params = PlaceParams {
            rows: to.rows,
            row_bits: narrow(to.row_bits),
            source_start: narrow(from.offset / 4),
            source_pitch: narrow(from.stride / 4),
            start: narrow(start),
            stride: narrow(stride),
            msb_first: self.msb_first.into(),
        };
        // A row that starts within a word touches one more.
        let words = params.source_pitch + 1;
        recording.traffic += Traffic::reading(from.bytes()).and_writing(to.bytes(), &self.buffer);
        recording.dispatch(
            &Shader::Place,
            bytemuck::bytes_of(&params),
            vec![(slot::INPUT, Resource::Buffer(source)), (slot::OUTPUT, Resource::Buffer(output))],
            Shader::Place.workgroups([words, to.rows], 1),
        )
    }

    pub fn finish(self, recording: &mut Recording<'_>) {
        if let Some((stand_in, bytes, buffer)) = self.stand_in {
            recording.copy(&stand_in.buffer, 0..bytes.end - bytes.start, &buffer, bytes.start);
        }
    }
}
