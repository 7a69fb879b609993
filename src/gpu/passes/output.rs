//! Gets packed rows into their destination buffer, and nothing else in it changed.

use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::dispatch::Dispatch;
use super::output_rows::{OutputRows, Padding, WriteModes};
use crate::Result;
use crate::error::ensure;
use crate::format::plane::{Plane, pixel_bits, rows_in, span};
use crate::gpu::commands::list::CommandList;
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::final_pass::{FinalPass, WriteMode};
use crate::gpu::shader::params::narrow;
use crate::plan::{Packing, Plan};
use crate::route::caps::Caps;
use crate::staging::pool::BufferLease;

/// The most that the passes allow one band.
#[derive(Clone, Copy)]
pub(crate) struct BandSize {
    pub rows: u32,
    pub scratch_bytes: u64,
}

enum Method {
    /// The shader writes the destination.
    Direct,
    /// It writes scratch, which is copied after each band.
    Copied,
    /// Rows share words, so it writes a stand-in for all these bytes of the destination, which is copied at the end.
    StandIn(Box<BufferLease>, Range<u64>),
}

/// Where the shader writes one band.
pub(crate) struct WrittenBand {
    buffer: wgpu::Buffer,
    planes: Vec<Plane>,
    /// The same rows in the destination.
    destined: Vec<Plane>,
    /// The lease of `buffer`, if the rows are copied from there.
    scratch: Option<BufferLease>,
}

/// Writes one layer's rows: [`start_band`](Self::start_band), [`dispatches`](Self::dispatches) and
/// [`finish_band`](Self::finish_band) for each band, and then [`finish`](Self::finish).
pub(crate) struct OutputWriter<'a> {
    target: OutputRows<'a>,
    method: Method,
    final_pass: FinalPass,
    /// For `Readback::prepare`: the other shader that this read would need if it had a rectangle.
    pub compiled_ahead: Option<FinalPass>,
    /// The shader zeroes what lies between the rows of its scratch, which is then not cleared.
    zeroes_padding: bool,
}

impl<'a> OutputWriter<'a> {
    /// `final_pass` has no output yet. This adds `packing`, and the write mode that suits the rows.
    pub fn new(
        list: &mut CommandList<'_>,
        plan: &Plan,
        target: OutputRows<'a>,
        packing: Packing,
        final_pass: FinalPass,
    ) -> Result<Self> {
        let CommandList { caps, device, .. } = list;
        let with = |write_mode| FinalPass { output: Some((packing, write_mode)), ..final_pass };
        let modes = WriteModes::new(caps, &device.limits, target.padding, with(WriteMode::Staged));
        let write_mode = modes.choose(plan, &target);
        let other = Some(modes.for_rectangles).filter(|other| caps.compiles_ahead && *other != write_mode);
        let mut writer = Self {
            method: Method::Direct,
            final_pass: with(write_mode),
            compiled_ahead: other.map(with),
            zeroes_padding: target.can_zero_padding(caps),
            target,
        };
        if !writer.target.can_be_bound() {
            writer.method =
                if writer.target.owns_its_words() { Method::Copied } else { writer.stand_in(list)? };
        }
        Ok(writer)
    }

    /// A plane whose rows take in the padding that the shader writes after their pixels.
    fn written(&self, plane: &Plane) -> Plane {
        let bits = plane.row_bits.max(if self.zeroes_padding { 8 * plane.stride } else { 0 });
        let unit = if self.target.owns_its_words() { 32 } else { 1 };
        Plane { row_bits: bits.next_multiple_of(unit), ..*plane }
    }

    fn stand_in(&self, list: &mut CommandList<'_>) -> Result<Method> {
        let OutputRows { buffer, planes, padding } = &self.target;
        let bytes = span(planes).start & !3..span(planes).end;
        let written: Vec<_> = planes.iter().map(|plane| self.written(plane)).collect();
        let size = span(&written).end.next_multiple_of(4) - bytes.start;
        let unwritten_bits = 8 * u128::from(size) - pixel_bits(&written);
        ensure!(
            *padding != Padding::Kept || unwritten_bits == 0 || buffer.usage().contains(Usages::COPY_SRC),
            Unsupported,
            "these rows share 4-byte words with other bytes of the buffer; add the usage STORAGE or COPY_SRC, \
             or make the offset, the stride and a row's bytes multiples of 4"
        );
        let stand_in = list.scratch(size)?;
        let has_no_gaps = written.iter().all(|plane| plane.row_bits == 8 * plane.stride)
            && written.windows(2).all(|pair| pair[0].end() == pair[1].offset);
        match padding {
            _ if unwritten_bits == 0 => {}
            Padding::Kept => list.copy(buffer, bytes.clone(), &stand_in.buffer, 0),
            _ if has_no_gaps => {
                [0..4, size - 4..size].into_iter().for_each(|word| list.clear(&stand_in.buffer, word))
            }
            _ => list.clear(&stand_in.buffer, 0..size),
        }
        Ok(Method::StandIn(Box::new(stand_in), bytes))
    }

    /// Whether rows in scratch get the destination's stride. One copy then moves them all, and their padding too.
    fn keeps_stride(&self, plane: &Plane) -> bool {
        self.target.padding != Padding::Kept || plane.is_dense()
    }

    /// The most rows of a band.
    pub fn most_rows(&self, caps: &Caps, band: BandSize) -> u32 {
        let planes = self.target.planes.iter();
        let bound = planes
            .clone()
            .map(|plane| rows_in(caps.max_binding_bytes, plane.stride.max(plane.row_bytes() + 4)));
        let stride = |plane: &Plane| {
            if self.keeps_stride(plane) { plane.stride } else { 0 }.max(plane.compacted(0).stride)
        };
        let held = rows_in(
            band.scratch_bytes,
            planes.map(|plane| stride(plane).div_ceil(plane.subsampling.into())).sum(),
        );
        bound.chain(matches!(self.method, Method::Copied).then_some(held)).fold(band.rows, u32::min)
    }

    /// Finds the place where the shader writes some rows, and clears it if it must.
    pub fn start_band(&self, list: &mut CommandList<'_>, rows: &Range<u32>) -> Result<WrittenBand> {
        let destined: Vec<_> = self.target.planes.iter().map(|plane| plane.band(rows)).collect();
        let (buffer, planes, scratch) = match &self.method {
            Method::Direct => (self.target.buffer.clone(), destined.clone(), None),
            Method::StandIn(stand_in, bytes) => {
                let moved =
                    destined.iter().map(|plane| Plane { offset: plane.offset - bytes.start, ..*plane });
                (stand_in.buffer.clone(), moved.collect(), None)
            }
            Method::Copied => {
                let (planes, bytes) = self.lay_out_in_scratch(&destined);
                let scratch = list.scratch(bytes)?;
                if self.leaves_padding_unwritten() {
                    list.clear(&scratch.buffer, 0..bytes);
                }
                (scratch.buffer.clone(), planes, Some(scratch))
            }
        };
        Ok(WrittenBand { buffer, planes, destined, scratch })
    }

    /// The planes one after another, and the bytes that they take.
    fn lay_out_in_scratch(&self, planes: &[Plane]) -> (Vec<Plane>, u64) {
        let mut free = 0;
        let place = |plane: &Plane| {
            let placed = if self.keeps_stride(plane) {
                Plane { offset: free, ..*plane }
            } else {
                plane.compacted(free)
            };
            free = self.written(&placed).end().next_multiple_of(4);
            placed
        };
        (planes.iter().map(place).collect(), free)
    }

    /// Copies a band that was written to scratch on to the destination.
    pub fn finish_band(&self, list: &mut CommandList<'_>, band: WrittenBand) {
        if band.scratch.is_none() {
            return;
        }
        for (from, to) in band.planes.iter().zip(&band.destined) {
            if self.keeps_stride(to) {
                list.copy(&band.buffer, from.offset..from.end(), self.target.buffer, to.offset);
            } else {
                for row in 0..to.rows {
                    list.copy(&band.buffer, from.row(row), self.target.buffer, to.row(row).start);
                }
            }
        }
    }

    /// Scratch holds what its last user left, and that must not show around the rows.
    fn leaves_padding_unwritten(&self) -> bool {
        self.target.padding == Padding::Zeros && !self.zeroes_padding && self.target.has_gaps()
    }

    /// The dispatches that pack a band from `input`. There is one, unless its planes lie too far apart for one
    /// binding.
    pub fn dispatches(
        &self,
        list: &CommandList<'_>,
        WrittenBand { buffer, planes, .. }: &WrittenBand,
        input: &Dispatch,
    ) -> Result<Vec<(Dispatch, FinalPass)>> {
        let mut dispatches = Vec::new();
        let bytes_of = |planes: &[Plane]| planes[0].offset..self.written(&planes[planes.len() - 1]).end();
        let all = bytes_of(planes);
        let at_once = if all.end - all.start <= list.caps.max_binding_bytes { planes.len() } else { 1 };
        for (first, planes) in planes.chunks(at_once).enumerate() {
            let (mut dispatch, binding) = (input.clone(), list.bind(buffer, bytes_of(planes))?);
            for (nth, plane) in (first..).zip(planes) {
                let params = &mut dispatch.params;
                params.output_start[nth] = narrow(8 * (plane.offset - binding.bytes.start)) + plane.first_bit;
                params.output_pitch[nth] = if plane.rows > 1 { narrow(8 * plane.stride) } else { 0 };
                params.output_bits[nth] = narrow(plane.row_bits);
                params.output_room[nth] = narrow(self.written(plane).row_bits);
            }
            dispatch.writes(
                slot::OUTPUT,
                binding,
                planes.iter().map(|plane| self.written(plane).bytes()).sum(),
            );
            // Only the first gathers statistics, so that each pixel is counted once.
            let statistics = self.final_pass.statistics.filter(|_| first == 0);
            dispatches.push((dispatch, FinalPass { statistics, ..self.final_pass }));
        }
        Ok(dispatches)
    }

    pub fn finish(self, list: &mut CommandList<'_>) {
        if let Method::StandIn(stand_in, bytes) = self.method {
            list.copy(&stand_in.buffer, 0..bytes.end - bytes.start, self.target.buffer, bytes.start);
        }
    }
}
