//! The raw texels that the CPU packs, and how they leave mapped memory.

use std::borrow::Cow;
use std::ops::Range;

use crate::format::plane::{Plane, index, indices};
use crate::route::caps::Caching;

/// Raw texels, top row first.
pub(crate) struct RawTexels<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// One plane for each sample that is read.
    pub samples: Vec<Plane>,
    pub stencil: Option<Plane>,
    /// The rows of the first pass that the planes hold.
    pub rows: Range<u32>,
    pub bottom_up: bool,
    /// The caching of the memory that `bytes` lie in.
    pub caching: Caching,
}

impl RawTexels<'_> {
    pub(super) fn height(&self) -> u32 {
        self.rows.end - self.rows.start
    }

    /// Each sample, as if it were the only one.
    pub(super) fn each_sample(&self) -> impl Iterator<Item = RawTexels<'_>> {
        self.samples.iter().map(|plane| RawTexels {
            bytes: Cow::Borrowed(&self.bytes),
            samples: vec![*plane],
            rows: self.rows.clone(),
            ..*self
        })
    }

    /// Which row of the planes holds a row of the first pass.
    fn held_as(&self, y: u32) -> u32 {
        if self.bottom_up { self.rows.end - 1 - y } else { y - self.rows.start }
    }

    /// The texels of a row of the first pass.
    pub(super) fn row(&self, plane: &Plane, y: u32) -> &[u8] {
        debug_assert_eq!(self.caching, Caching::Cached, "other texels are copied before they are read");
        &self.bytes[indices(plane.row(self.held_as(y)))]
    }

    /// Some of its rows in ordinary memory, if they are not there already. A plane takes one copy, unless most
    /// of its stride is another tile's.
    pub(super) fn cached(&self, rows: Range<u32>) -> Option<RawTexels<'static>> {
        if self.caching == Caching::Cached {
            return None;
        }
        let top = self.held_as(rows.start).min(self.held_as(rows.end - 1));
        let held = top..top + (rows.end - rows.start);
        let is_narrow = |plane: &Plane| 2 * plane.row_bytes() <= plane.stride;
        let size_of = |band: Plane| if is_narrow(&band) { band.bytes() } else { band.end() - band.offset };
        let size = self.samples.iter().chain(&self.stencil).map(|plane| size_of(plane.band(&held)));
        let mut bytes = Vec::with_capacity(index(size.sum()));
        let mut copy = |plane: &Plane| {
            let (band, offset) = (plane.band(&held), bytes.len() as u64);
            if !is_narrow(&band) {
                self.caching.append(&self.bytes[indices(band.offset..band.end())], &mut bytes);
                return Plane { offset, ..band };
            }
            for row in 0..band.rows {
                self.caching.append(&self.bytes[indices(band.row(row))], &mut bytes);
            }
            Plane { offset, stride: band.row_bytes(), ..band }
        };
        let (samples, stencil) =
            (self.samples.iter().map(&mut copy).collect(), self.stencil.as_ref().map(copy));
        Some(RawTexels {
            bytes: bytes.into(),
            samples,
            stencil,
            rows,
            bottom_up: self.bottom_up,
            caching: Caching::Cached,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::uncached::COPIED;
    use crate::cpu::workers::Workers;
    use crate::plan::Plan;
    use crate::plan::description::{Description, TextureInfo};
    use crate::{Flow, Format, Imaging, Request, Type};

    /// `row` asserts that nothing reads such texels in place, so the copies are all that touches them. Only the few rows that two
    /// shares of a resize need are copied twice.
    #[test]
    fn uncached_texels_are_read_once_forward_and_in_long_runs() {
        let [width, height] = [1024, 600];
        let source = Description::of(TextureInfo::plain(wgpu::TextureFormat::Rgba8Unorm, [width, height]));
        let plane = Plane::compact(0, 32 * u64::from(width), height);
        let mut bytes = vec![0; index(plane.end())];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        for request in [
            Request::rgb8(),
            Request::i420(),
            Request::new(Format::Rg, Type::Short),
            Request::new(Format::Rgb, Type::UnsignedByte).downscale(100, 70),
            Request::rgb8().fit(400, 2000),
            Request::rgba8().imaging(Imaging::new().histogram(16, Flow::PassThrough)),
        ] {
            let plan = Plan::new(&source, &request).unwrap();
            let [in_place, copied] = [Caching::Cached, Caching::MaybeUncached].map(|caching| {
                let (samples, bottom_up) = (vec![plane], plan.is_bottom_up());
                let raw = RawTexels {
                    bytes: bytes[..].into(),
                    samples,
                    stencil: None,
                    rows: 0..height,
                    bottom_up,
                    caching,
                };
                let mut pixels = vec![0; index(plan.layout.size())];
                let layer = [(raw, plan.layout.written_planes())];
                let statistics =
                    crate::cpu::pack_layers(&plan, &layer, plan.rows(), &mut pixels, &Workers::new(1));
                (pixels, statistics)
            });
            assert!(in_place == copied, "{request:?}");
            let runs = COPIED.take();
            let start = bytes.as_ptr().addr();
            let twice = if plan.passes.len() > 1 { 3 * index(plane.stride) } else { 0 };
            let end = runs.iter().try_fold(start, |end, run| {
                ((end - twice..=end).contains(&run.start) && run.len() >= index(plane.stride))
                    .then_some(run.end)
            });
            assert_eq!(end, Some(start + bytes.len()), "{runs:?}");
        }
    }
}
