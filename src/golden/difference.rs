//! How two pictures of one size differ, in words and as a picture.

use std::path::Path;

use super::picture::Picture;
use crate::error::{ensure, error};
use crate::{Error, Pixels, Request, Result};

/// How far a result may be from its [stored picture](Pixels::check_golden). By default it must be exact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Tolerance {
    per_channel: f64,
    outliers: u64,
}

impl Tolerance {
    /// No difference at all.
    pub const fn new() -> Self {
        Self { per_channel: 0.0, outliers: 0 }
    }

    /// How far each channel of a pixel may be off.
    ///
    /// For a PNG it counts codes: of 255, or of 65,535 if the result has more than 8 bits. For an EXR it is a difference of
    /// values, relative to the stored one where that is beyond ±1.
    pub const fn per_channel(self, per_channel: f64) -> Self {
        Self { per_channel, ..self }
    }

    /// How many pixels may be further off than that, as they are where drivers cut an edge differently.
    pub const fn outliers(self, outliers: u64) -> Self {
        Self { outliers, ..self }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let per_channel = self.per_channel;
        ensure!(
            per_channel.is_finite() && per_channel >= 0.0,
            InvalidValue,
            "the tolerance for a channel is {per_channel}; use a finite number of 0 or more"
        );
        Ok(())
    }
}

const OUTLIER_COLOR: [u8; 3] = [255, 0, 0];
const TOLERATED_COLOR: [u8; 3] = [255, 200, 0];

/// Pixels that are equal show the stored picture in greys up to this code.
const BRIGHTEST_GREY: f64 = 110.0;

pub(super) struct Difference {
    stored: Picture,
    new: Picture,
    tolerance: Tolerance,
    /// No colour shows under an alpha of 0, and optimisers put any there.
    has_straight_alpha: bool,
}

impl Difference {
    pub fn new(stored: Picture, new: Picture, tolerance: Tolerance, has_straight_alpha: bool) -> Self {
        Self { stored, new, tolerance, has_straight_alpha }
    }

    /// A stored pixel, in the new picture's codes.
    fn stored_pixel(&self, nth: usize) -> [f64; 4] {
        let stored = (self.stored.pixel)(nth);
        match self.stored.most_code.zip(self.new.most_code) {
            Some((from, to)) if from != to => stored.map(|code| (code * to / from).round()),
            _ => stored,
        }
    }

    /// How far the furthest channel of a pixel is off, in the tolerance's units.
    fn at(&self, nth: usize) -> f64 {
        let (stored, new) = (self.stored_pixel(nth), (self.new.pixel)(nth));
        let of_channel = |(stored, new): (f64, f64)| match self.new.most_code {
            Some(_) => (new - stored).abs(),
            None if new == stored || (new.is_nan() && stored.is_nan()) => 0.0,
            None if new.is_finite() && stored.is_finite() => (new - stored).abs() / stored.abs().max(1.0),
            None => f64::INFINITY,
        };
        let is_unseen =
            self.has_straight_alpha && self.new.most_code.is_some() && stored[3] == 0.0 && new[3] == 0.0;
        if is_unseen { 0.0 } else { stored.into_iter().zip(new).map(of_channel).fold(0.0, f64::max) }
    }

    fn pixels(&self) -> usize {
        self.new.size[0] as usize * self.new.size[1] as usize
    }

    /// The error to give, unless the pictures are within the tolerance.
    pub fn complaint(&self, path: &Path) -> Option<Error> {
        let Tolerance { per_channel, outliers: allowed } = self.tolerance;
        let place = |nth: usize| [nth % self.new.size[0] as usize, nth / self.new.size[0] as usize];
        let (mut count, mut worst, mut least, mut most) = (0, (0, 0.0), [usize::MAX; 2], [0; 2]);
        for (nth, off) in
            (0..self.pixels()).map(|nth| (nth, self.at(nth))).filter(|(_, off)| *off > per_channel)
        {
            count += 1;
            worst = if off > worst.1 { (nth, off) } else { worst };
            least = [0, 1].map(|axis| least[axis].min(place(nth)[axis]));
            most = [0, 1].map(|axis| most[axis].max(place(nth)[axis]));
        }
        let ([left, top], [right, bottom], [x, y]) = (least, most, place(worst.0));
        (count > allowed).then(|| {
            error!(
                Mismatch,
                "{count} of {} pixels differ from {} by more than {per_channel}, where {allowed} may. They lie from \
                 ({left}, {top}) to ({right}, {bottom}). The furthest is {} off, at ({x}, {y}), where RGBA is ({}) and was \
                 ({})",
                self.pixels(),
                path.display(),
                spelled(worst.1),
                (self.new.pixel)(worst.0).map(spelled).join(", "),
                self.stored_pixel(worst.0).map(spelled).join(", "),
            )
        })
    }

    #[expect(clippy::cast_possible_truncation, reason = "the grey is a code")]
    pub fn picture(&self) -> Result<Pixels> {
        let color = |nth| match self.at(nth) {
            off if off > self.tolerance.per_channel => OUTLIER_COLOR,
            off if off > 0.0 => TOLERATED_COLOR,
            _ => {
                let [r, g, b, _] = (self.stored.pixel)(nth);
                let share = (r + g + b) / 3.0 / self.stored.most_code.unwrap_or(1.0);
                [(BRIGHTEST_GREY * share.clamp(0.0, 1.0)) as u8; 3]
            }
        };
        let [width, height] = self.new.size;
        Pixels::from_bytes(
            Vec::from_iter((0..self.pixels()).flat_map(color)),
            Request::rgb8().layout(width, height)?,
        )
    }
}

/// An integer with all its digits, and any other number with those that an `f32` has.
#[expect(clippy::cast_possible_truncation, reason = "no file holds more of a float")]
fn spelled(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() <= u32::MAX.into() {
        value.to_string()
    } else {
        format!("{:?}", value as f32)
    }
}
