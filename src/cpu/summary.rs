//! The finite range of each channel, and its NaNs and infinities. Twin: `shaders/summary.wgsl`.

use super::bits::{FLOAT_INFINITY, SIGN};
use super::strip::{Lanes, vectorized};
use crate::plan::summary::Findings;

/// Takes in the first `length` pixels of a strip. The first of them has that `index` among the pass's pixels.
pub(super) fn add(findings: &mut Findings, channels: &[Lanes], length: usize, index: u32) {
    for (channel, lanes) in channels.iter().enumerate() {
        let values = &lanes.0[..length];
        let [lowest, highest, nans, infinities] =
            vectorized!(values.iter().fold([0u32; 4], |so_far, &value| {
                let (magnitude, key) = (value & !SIGN, if value >= SIGN { !value } else { value | SIGN });
                let if_finite = |key: u32| if magnitude < FLOAT_INFINITY { key } else { 0 };
                [
                    so_far[0].max(if_finite(!key)),
                    so_far[1].max(if_finite(key)),
                    so_far[2].wrapping_add((magnitude > FLOAT_INFINITY).into()),
                    so_far[3].wrapping_add((magnitude == FLOAT_INFINITY).into()),
                ]
            }));
        findings.lowest[channel] = findings.lowest[channel].max(lowest);
        findings.highest[channel] = findings.highest[channel].max(highest);
        findings.nans[channel] += nans;
        findings.infinities[channel] += infinities;
        if nans + infinities > 0
            && let Some((first, _)) =
                (index..).zip(values).find(|(_, value)| *value & !SIGN >= FLOAT_INFINITY)
        {
            findings.first = findings.first.max(!first);
        }
    }
}
