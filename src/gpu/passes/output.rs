//! Gets packed rows into their destination buffer, and nothing else in it changed.

use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::dispatch::Dispatch;
use super::output_rows::{OutputRows, Padding};
use super::write_mode::WriteModes;
use crate::Result;
use crate::error::ensure;
use crate::format::plane::{Plane, pixel_bits, rows_in};
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::scratch::Scratch;
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::final_pass::FinalPass;
use crate::gpu::shader::params::narrow;
use crate::gpu::shader::statistics::Gathered;
use crate::plan::{Packing, Plan};
use crate::route::caps::Caps;

enum Method {
    /// The shader writes the destination itself, which has the usage `STORAGE`.
    Direct,
    /// The shader writes scratch, which is copied to the destination after each band.
    Copied,
    /// Rows share words, which a copy cannot split, or they are those of a run, which would take a copy for each plane of each
    /// layer. So the shader writes a stand-in for a whole range of the destination, which is copied after the last band.
    StandIn(StandIn),
}

struct StandIn {
    scratch: Scratch,
    /// The bytes of the destination that it stands for.
    bytes: Range<u64>,
    /// The host's bytes between the rows are missing from it, so each row is copied by itself.
    lacks_gaps: bool,
}

impl StandIn {
    /// Where a plane of the destination lies in the scratch.
    fn place_of(&self, plane: &Plane) -> Plane {
        Plane { offset: self.scratch.start + plane.offset - self.bytes.start, ..*plane }
    }
}

/// Where the shader writes one band.
pub(crate) struct WrittenBand {
    buffer: wgpu::Buffer,
    planes: Vec<Plane>,
    /// The same rows in the destination.
    destined: Vec<Plane>,
    /// The claim on `buffer`, if the rows are copied from there.
    scratch: Option<Scratch>,
}

/// Writes the rows of one layer, or of a run: [`start_band`](Self::start_band), [`dispatches`](Self::dispatches) and
/// [`finish_band`](Self::finish_band) for each band, and then [`finish`](Self::finish).
pub(crate) struct OutputWriter<'a> {
    output: OutputRows<'a>,
    method: Method,
    final_pass: FinalPass,
    /// For `Readback::prepare`: the other shader that this read would need if it had a rectangle.
    pub compiled_ahead: Option<FinalPass>,
    /// The shader zeroes what lies between the rows of its scratch, which is then not cleared.
    zeroes_padding: bool,
}

impl<'a> OutputWriter<'a> {
    /// The writer's shader also gathers any `statistics`.
    pub fn new(
        list: &mut CommandList<'_>,
        plan: &Plan,
        output: OutputRows<'a>,
        packing: Packing,
        statistics: Option<Gathered>,
    ) -> Result<Self> {
        let CommandList { caps, device, .. } = list;
        let with = |write_mode| FinalPass { output: Some((packing, write_mode)), statistics };
        let modes = WriteModes::new(caps, &device.limits, output.padding, packing, statistics);
        let write_mode = modes.choose(plan, &output);
        let other = Some(modes.for_rectangles).filter(|other| caps.compiles_ahead && *other != write_mode);
        let mut writer = Self {
            method: Method::Direct,
            final_pass: with(write_mode),
            compiled_ahead: other.map(with),
            zeroes_padding: output.can_zero_padding(caps),
            output,
        };
        if !writer.output.can_be_bound() {
            let can_copy_bands = writer.output.owns_its_words() && writer.output.layers == 1;
            writer.method =
                if can_copy_bands { Method::Copied } else { Method::StandIn(writer.stand_in(list)?) };
        }
        Ok(writer)
    }

    /// A plane whose rows take in the padding that the shader writes after their pixels.
    fn written(&self, plane: &Plane) -> Plane {
        let bits = plane.row_bits.max(if self.zeroes_padding { 8 * plane.stride } else { 0 });
        let unit = if self.output.owns_its_words() { 32 } else { 1 };
        Plane { row_bits: bits.next_multiple_of(unit), ..*plane }
    }

    /// Makes the stand-in, and fills the bits of it that the shader will not write.
    fn stand_in(&self, list: &mut CommandList<'_>) -> Result<StandIn> {
        let OutputRows { buffer, planes, layers, layer_stride, padding } = &self.output;
        let bytes = self.output.span_of(planes);
        let bytes = bytes.start & !3..bytes.end;
        let written: Vec<_> = planes.iter().map(|plane| self.written(plane)).collect();
        let size = self.output.span_of(&written).end.next_multiple_of(4) - bytes.start;
        let unwritten_bits = 8 * u128::from(size) - pixel_bits(&written) * u128::from(*layers);
        let lacks_gaps =
            *padding == Padding::Kept && unwritten_bits > 0 && !buffer.usage().contains(Usages::COPY_SRC);
        ensure!(
            !lacks_gaps || self.output.owns_its_words(),
            Unsupported,
            "these rows share 4-byte words with other bytes of the buffer; add the usage STORAGE or COPY_SRC, \
             or make the offset, the stride and a row's bytes multiples of 4"
        );
        let stand_in = list.scratch(size)?;
        let has_no_gaps = written.iter().all(|plane| plane.row_bits == 8 * plane.stride)
            && written.windows(2).all(|pair| pair[0].end() == pair[1].offset)
            && (*layers == 1 || pixel_bits(&written) == 8 * u128::from(*layer_stride));
        match padding {
            _ if unwritten_bits == 0 || lacks_gaps => {}
            Padding::Kept => list.copy(buffer, bytes.clone(), &stand_in.buffer, stand_in.start),
            // Only the first and the last word can have bits that belong to no row.
            _ if has_no_gaps => {
                let Range { start, end } = stand_in.bytes(size);
                [start..start + 4, end - 4..end]
                    .into_iter()
                    .for_each(|word| list.clear(&stand_in.buffer, word))
            }
            _ => list.clear(&stand_in.buffer, stand_in.bytes(size)),
        }
        Ok(StandIn { scratch: stand_in, bytes, lacks_gaps })
    }

    /// Whether rows in scratch get the destination's stride. One copy then moves them all, and their padding too.
    fn keeps_stride(&self, plane: &Plane) -> bool {
        self.output.padding != Padding::Kept || plane.is_dense()
    }

    /// The most rows of a band, so that one binding reaches them and any scratch for them fits `scratch_bytes`.
    pub fn most_rows(&self, caps: &Caps, scratch_bytes: u64) -> u32 {
        let planes = self.output.planes.iter();
        let bound = planes
            .clone()
            .map(|plane| rows_in(caps.max_binding_bytes, plane.stride.max(plane.row_bytes() + 4)));
        let stride = |plane: &Plane| {
            if self.keeps_stride(plane) { plane.stride } else { 0 }.max(plane.compacted(0).stride)
        };
        let held = rows_in(
            scratch_bytes,
            planes.map(|plane| stride(plane).div_ceil(plane.subsampling.into())).sum(),
        );
        bound.chain(matches!(self.method, Method::Copied).then_some(held)).fold(u32::MAX, u32::min)
    }

    /// Finds the place where the shader writes some rows, and clears it if it must.
    pub fn start_band(&self, list: &mut CommandList<'_>, rows: &Range<u32>) -> Result<WrittenBand> {
        let destined: Vec<_> = self.output.planes.iter().map(|plane| plane.band(rows)).collect();
        let (buffer, planes, scratch) = match &self.method {
            Method::Direct => (self.output.buffer.clone(), destined.clone(), None),
            Method::StandIn(stand_in) => (
                stand_in.scratch.buffer.clone(),
                destined.iter().map(|plane| stand_in.place_of(plane)).collect(),
                None,
            ),
            Method::Copied => {
                let (planes, bytes) = self.lay_out_in_scratch(&destined);
                let scratch = list.scratch(bytes)?;
                if self.leaves_padding_unwritten() {
                    list.clear(&scratch.buffer, scratch.bytes(bytes));
                }
                let planes = planes.iter().map(|plane| plane.moved_by(scratch.start)).collect();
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
            for plane in self.output.in_each_layer(&band.planes) {
                list.note_written(&band.buffer, self.written(&plane).filled_bytes());
            }
            return;
        }
        for (from, to) in band.planes.iter().zip(&band.destined) {
            if self.keeps_stride(to) {
                list.copy(&band.buffer, from.offset..from.end(), self.output.buffer, to.offset);
            } else {
                for row in 0..to.rows {
                    list.copy(&band.buffer, from.row(row), self.output.buffer, to.row(row).start);
                }
            }
        }
    }

    /// Scratch holds what its last user left, and that must not show around the rows.
    fn leaves_padding_unwritten(&self) -> bool {
        self.output.padding == Padding::Zeros && !self.zeroes_padding && self.output.has_gaps()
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
        let bytes_of =
            |planes: &[Plane]| self.output.span_of(&[planes[0], self.written(&planes[planes.len() - 1])]);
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
            dispatch.params.run_output_step = narrow(8 * self.output.layer_stride);
            let bytes_a_layer: u64 = planes.iter().map(|plane| self.written(plane).bytes()).sum();
            dispatch.writes(slot::OUTPUT, binding, bytes_a_layer * u64::from(self.output.layers));
            // Only the first gathers statistics, so that each pixel is counted once.
            let statistics = self.final_pass.statistics.filter(|_| first == 0);
            dispatches.push((dispatch, FinalPass { statistics, ..self.final_pass }));
        }
        Ok(dispatches)
    }

    pub fn finish(self, list: &mut CommandList<'_>) {
        let (Method::StandIn(stand_in), OutputRows { buffer, planes, .. }) = (&self.method, &self.output)
        else {
            return;
        };
        let StandIn { scratch, bytes, lacks_gaps } = stand_in;
        if !lacks_gaps {
            return list.copy(&scratch.buffer, scratch.bytes(bytes.end - bytes.start), buffer, bytes.start);
        }
        for plane in self.output.in_each_layer(planes) {
            for row in 0..plane.rows {
                list.copy(&scratch.buffer, stand_in.place_of(&plane).row(row), buffer, plane.row(row).start);
            }
        }
    }
}
