//! How two pictures of one size differ: pixel by pixel, in figures, in words and as a picture.
//!
//! A pixel is named by its index, counted row by row from the top left.

use std::path::Path;

use super::comparison::{Comparison, spelled};
use super::picture::Picture;
use super::tolerance::Tolerance;
use crate::error::error;
use crate::{Error, Pixels, Request, Result};

const OUTLIER_COLOR: [u8; 3] = [255, 0, 0];
const TOLERATED_COLOR: [u8; 3] = [255, 200, 0];

/// In the picture of the difference, equal pixels show the stored picture in greys up to this code.
const BRIGHTEST_GREY: f64 = 110.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Equal,
    /// Within `Tolerance::per_channel`.
    Close,
    /// Within the extra tolerance that `Tolerance::edges` gives.
    OnEdge,
    Outlier,
}

pub(super) struct Difference {
    stored: Picture,
    new: Picture,
    tolerance: Tolerance,
    /// With straight alpha, the colour under an alpha of 0 is ignored: it never shows, and PNG optimisers change it.
    has_straight_alpha: bool,
    /// The verdict on each pixel.
    verdicts: Vec<Verdict>,
}

impl Difference {
    pub fn new(stored: Picture, new: Picture, tolerance: Tolerance, has_straight_alpha: bool) -> Self {
        let pixels = new.size[0] as usize * new.size[1] as usize;
        let mut difference = Self { stored, new, tolerance, has_straight_alpha, verdicts: Vec::new() };
        difference.verdicts = (0..pixels).map(|pixel| difference.judge(pixel)).collect();
        if tolerance.edges {
            difference.mark_changed_surfaces();
        }
        difference
    }

    fn judge(&self, pixel: usize) -> Verdict {
        let Tolerance { per_channel, edges, .. } = self.tolerance;
        match self.distance(pixel) {
            0.0 => Verdict::Equal,
            distance if distance <= per_channel => Verdict::Close,
            distance if edges && distance <= per_channel + self.shared_contrast(pixel) => Verdict::OnEdge,
            _ => Verdict::Outlier,
        }
    }

    /// Turns pixels that were excused as edges into outliers, where 3×3 pixels are all off in the same direction. A
    /// driver moves an edge by less than a pixel, so such a patch is a changed surface, however steep its shading.
    fn mark_changed_surfaces(&mut self) {
        let bound = self.tolerance.per_channel;
        let is_changed_surface = |centre: &usize| {
            let offsets = Vec::from_iter(self.around(*centre).map(|pixel| self.offset(pixel)));
            let are_all_off =
                |channel: usize, sign: f64| offsets.iter().all(|offset| sign * offset[channel] > bound);
            (0..4).any(|channel| are_all_off(channel, 1.0) || are_all_off(channel, -1.0))
        };
        let centres = Vec::from_iter(self.pixels_that_are(Verdict::OnEdge).filter(is_changed_surface));
        for centre in centres {
            for pixel in self.around(centre) {
                self.verdicts[pixel] = Verdict::Outlier;
            }
        }
    }

    fn pixels_that_are(&self, verdict: Verdict) -> impl Iterator<Item = usize> + Clone {
        (0..self.verdicts.len()).filter(move |pixel| self.verdicts[*pixel] == verdict)
    }

    fn column_and_row(&self, pixel: usize) -> [usize; 2] {
        let width = self.new.size[0] as usize;
        [pixel % width, pixel / width]
    }

    /// The 3×3 pixels around `centre`, clipped to the picture.
    fn around(&self, centre: usize) -> impl Iterator<Item = usize> + use<> {
        let ([x, y], [width, height]) =
            (self.column_and_row(centre), self.new.size.map(|side| side as usize));
        let within = |middle: usize, side: usize| middle.saturating_sub(1)..(middle + 2).min(side);
        within(y, height).flat_map(move |y| within(x, width).map(move |x| y * width + x))
    }

    /// A stored pixel, in the new picture's codes.
    fn stored_pixel(&self, pixel: usize) -> [f64; 4] {
        let stored = (self.stored.pixel)(pixel);
        match self.stored.max_code.zip(self.new.max_code) {
            Some((from, to)) if from != to => stored.map(|code| (code * to / from).round()),
            _ => stored,
        }
    }

    /// `to` − `from` for each channel, in the tolerance's units.
    fn subtract(&self, to: [f64; 4], from: [f64; 4]) -> [f64; 4] {
        let are_codes = self.new.max_code.is_some();
        if self.has_straight_alpha && are_codes && from[3] == 0.0 && to[3] == 0.0 {
            return [0.0; 4];
        }
        std::array::from_fn(|channel| match (to[channel], from[channel]) {
            (to, from) if are_codes => to - from,
            (to, from) if to == from || (to.is_nan() && from.is_nan()) => 0.0,
            (to, from) if to.is_finite() && from.is_finite() => (to - from) / from.abs().max(1.0),
            _ => f64::INFINITY,
        })
    }

    fn offset(&self, pixel: usize) -> [f64; 4] {
        self.subtract((self.new.pixel)(pixel), self.stored_pixel(pixel))
    }

    /// How far the furthest channel of a pixel is off.
    fn distance(&self, pixel: usize) -> f64 {
        longest(self.offset(pixel))
    }

    /// The contrast that both pictures have around a pixel: the greatest finite difference among its 3×3 pixels, in
    /// whichever picture has less. An object that only one picture has makes no shared contrast.
    fn shared_contrast(&self, centre: usize) -> f64 {
        let contrast = |value_of: &dyn Fn(usize) -> [f64; 4]| {
            let values = Vec::from_iter(self.around(centre).map(value_of));
            let differences =
                values.iter().flat_map(|a| values.iter().map(|b| longest(self.subtract(*a, *b))));
            differences.filter(|difference| difference.is_finite()).fold(0.0, f64::max)
        };
        contrast(&|pixel| self.stored_pixel(pixel)).min(contrast(&self.new.pixel))
    }

    /// As [`Comparison::mean_shift`] defines it.
    fn mean_shift(&self) -> [f64; 4] {
        if self.pixels_that_are(Verdict::Close).next().is_none() {
            return [0.0; 4];
        }
        let is_shaded = |centre: &usize| {
            let value = (self.stored.pixel)(*centre);
            self.around(*centre).any(|pixel| (self.stored.pixel)(pixel) != value)
        };
        let (mut sum, mut count) = ([0.0; 4], 0.0);
        for pixel in
            self.pixels_that_are(Verdict::Equal).chain(self.pixels_that_are(Verdict::Close)).filter(is_shaded)
        {
            let offset = self.offset(pixel);
            (sum, count) = (std::array::from_fn(|channel| sum[channel] + offset[channel]), count + 1.0);
        }
        sum.map(|sum| sum / f64::max(count, 1.0))
    }

    pub fn comparison(&self) -> Comparison {
        let count = |verdict| self.pixels_that_are(verdict).count() as u64;
        let different = (0..self.verdicts.len()).filter(|pixel| self.verdicts[*pixel] != Verdict::Equal);
        Comparison {
            tolerance: self.tolerance,
            different_pixels: different.clone().count() as u64,
            edge_pixels: count(Verdict::OnEdge),
            outliers: count(Verdict::Outlier),
            max_difference: different.map(|pixel| self.distance(pixel)).fold(0.0, f64::max),
            mean_shift: self.mean_shift(),
        }
    }

    /// The error to give, unless the pictures are within the tolerance.
    pub fn complaint(&self, path: &Path) -> Option<Error> {
        self.complaint_of_outliers(path).or_else(|| {
            let comparison = self.tolerance.mean_shift.map(|_| self.comparison())?;
            let bound = comparison.exceeded_shift_bound()?;
            Some(error!(
                Mismatch,
                "the picture is brighter, darker or tinted beside {}: the mean shift of RGBA is ({}), where {bound} is allowed",
                path.display(),
                comparison.spelled_shift(),
            ))
        })
    }

    fn complaint_of_outliers(&self, path: &Path) -> Option<Error> {
        let Tolerance { per_channel, outliers: allowed, edges, .. } = self.tolerance;
        let outliers = self.pixels_that_are(Verdict::Outlier);
        let count = Some(outliers.clone().count() as u64).filter(|count| *count > allowed)?;
        let along = |axis: usize| outliers.clone().map(move |pixel| self.column_and_row(pixel)[axis]);
        let ([left, top], [right, bottom]) =
            ([along(0).min()?, along(1).min()?], [along(0).max()?, along(1).max()?]);
        // `min_by` with the order reversed takes the first of equal pixels, where `max_by` would take the last.
        let furthest = outliers.min_by(|a, b| self.distance(*b).total_cmp(&self.distance(*a)))?;
        let [x, y] = self.column_and_row(furthest);
        Some(error!(
            Mismatch,
            "{count} of {} pixels differ from {} by more than {per_channel}{}, where {allowed} may. They lie from \
             ({left}, {top}) to ({right}, {bottom}). The furthest is {} off, at ({x}, {y}), where RGBA is ({}) and was ({})",
            self.verdicts.len(),
            path.display(),
            if edges { " and than an edge explains" } else { "" },
            spelled(self.distance(furthest)),
            (self.new.pixel)(furthest).map(spelled).join(", "),
            self.stored_pixel(furthest).map(spelled).join(", "),
        ))
    }

    #[expect(clippy::cast_possible_truncation, reason = "the grey is a code")]
    pub fn picture(&self) -> Result<Pixels> {
        let color = |(pixel, verdict): (usize, &Verdict)| match verdict {
            Verdict::Outlier => OUTLIER_COLOR,
            Verdict::Close | Verdict::OnEdge => TOLERATED_COLOR,
            Verdict::Equal => {
                let [r, g, b, _] = (self.stored.pixel)(pixel);
                let share = (r + g + b) / 3.0 / self.stored.max_code.unwrap_or(1.0);
                [(BRIGHTEST_GREY * share.clamp(0.0, 1.0)) as u8; 3]
            }
        };
        let [width, height] = self.new.size;
        Pixels::from_bytes(
            Vec::from_iter(self.verdicts.iter().enumerate().flat_map(color)),
            Request::rgb8().layout(width, height)?,
        )
    }
}

fn longest(offset: [f64; 4]) -> f64 {
    offset.into_iter().map(f64::abs).fold(0.0, f64::max)
}
