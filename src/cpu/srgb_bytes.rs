//! From linear light to an sRGB byte in one look-up. It gives what the curve, a clamp and the rounding give.

use std::sync::LazyLock;

use super::bits::{FLOAT_ONE, clamp_unit, float};
use super::convert::float_to_narrow_unorm;
use super::strip::{Lanes, STRIP, zip_lanes};
use crate::format::srgb::ENCODE;

/// The bits of 2⁻¹³, below which every code is 0.
const FIRST: u32 = (127 - 13) << 23;

/// An entry stands for 2^this floats, among which the code rises at most once.
const STEP_BITS: u32 = 16;
const STEP: u32 = 1 << STEP_BITS;

/// A power of two, so that a mask shows the compiler that an index is in range.
const ENTRIES: usize = (((FLOAT_ONE - FIRST) >> STEP_BITS) as usize + 1).next_power_of_two();

/// Each entry has the first float's code in its upper half. Its lower half carries into that from the float on
/// that has the next code.
pub(super) struct SrgbBytes([u32; ENTRIES]);

pub(super) static SRGB_BYTES: LazyLock<SrgbBytes> = LazyLock::new(|| {
    let mut table = SrgbBytes([0; ENTRIES]);
    for (entry, first) in table.0.iter_mut().zip((FIRST..=FLOAT_ONE).step_by(STEP as usize)) {
        let code = by_the_curve(first);
        let bits = (0..STEP_BITS).rev().map(|bit| 1 << bit);
        let last_alike = bits.fold(0, |alike, bit| match by_the_curve(first + alike + bit) == code {
            true => alike + bit,
            false => alike,
        });
        *entry = (code << STEP_BITS) + (STEP - 1 - last_alike);
    }
    table
});

fn by_the_curve(light: u32) -> u32 {
    float_to_narrow_unorm(clamp_unit(ENCODE.of(float(clamp_unit(light))).to_bits()), 255)
}

impl SrgbBytes {
    pub fn codes_of(&self, light: &Lanes) -> Lanes {
        let past_first = |light| clamp_unit(light).saturating_sub(FIRST);
        let mut codes = Lanes([0; STRIP]);
        zip_lanes!(&mut codes, light, |_, light| past_first(light) >> STEP_BITS);
        self.look_up(&mut codes);
        zip_lanes!(&mut codes, light, |entry, light| entry.wrapping_add(past_first(light) % STEP)
            >> STEP_BITS);
        codes
    }

    /// Kept out of line: plain loads are quicker than vectors that are built a lane at a time.
    #[inline(never)]
    fn look_up(&self, entries: &mut Lanes) {
        for entry in &mut entries.0 {
            *entry = self.0[*entry as usize % ENTRIES];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_curve_on_both_sides_of_every_rise_and_between() {
        let rises = (FIRST..FLOAT_ONE).step_by(STEP as usize).zip(SRGB_BYTES.0);
        let around_rises =
            rises.flat_map(|(first, entry)| [0, 1].map(|back| first + STEP - entry % STEP - back));
        let all = Vec::from_iter(around_rises.chain((0..=u32::MAX).step_by(4099)));
        for light in all.as_chunks().0 {
            assert_eq!(SRGB_BYTES.codes_of(&Lanes(*light)).0, light.map(by_the_curve));
        }
    }
}
