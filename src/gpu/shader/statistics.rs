//! The shape of `shaders/statistics.wgsl` and `shaders/summary.wgsl`, and of what they leave.

use super::params::narrow;
use crate::plan::Plan;
use crate::plan::statistics::{Histogram, MinMax, Statistics, StatisticsRequest, float_of_key};
use crate::plan::summary::Findings;

/// The bins that fit a workgroup's memory.
pub(crate) const WINDOW: u32 = 1024;

pub(crate) const WORKGROUP_SIZE: [u32; 2] = [16, 8];

/// A workgroup then counts 2,048 pixels for each time that it adds its counts to the totals, and a 1080p image
/// still gives a GPU about a thousand workgroups.
pub(crate) const PIXELS_AN_INVOCATION: u32 = 16;

pub(crate) const SUMMARY_BYTES: u64 = size_of::<Findings>() as u64;

/// Which statistics a shader gathers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Gathered {
    pub histogram: bool,
    pub minmax: bool,
    pub summary: bool,
}

impl Gathered {
    pub fn of(wanted: StatisticsRequest) -> Option<Self> {
        wanted.any().then_some(Self {
            histogram: wanted.bins > 0,
            minmax: wanted.minmax,
            summary: wanted.is_summary(),
        })
    }

    /// The words of a workgroup's counts, which hold two channels each. Without a histogram there is still one,
    /// since a WGSL array cannot be empty.
    pub fn count_words(self) -> u32 {
        if self.histogram { 2 * WINDOW } else { 1 }
    }

    /// The workgroup memory for a summary, or for eight extremes and the counts.
    pub fn workgroup_bytes(self) -> u32 {
        if self.summary { narrow(SUMMARY_BYTES) } else { 32 + (4 * self.count_words()).next_multiple_of(16) }
    }
}

/// How many times the pixels are read, each time for another [`WINDOW`] of the bins.
pub(crate) fn windows(wanted: StatisticsRequest) -> u32 {
    wanted.bins.div_ceil(WINDOW).max(1)
}

/// A summary, or eight extremes and then four counts a bin. A binding needs at least one bin.
pub(crate) fn bytes(wanted: StatisticsRequest) -> u64 {
    if wanted.is_summary() { SUMMARY_BYTES } else { 32 + 16 * u64::from(wanted.bins.max(1)) }
}

pub(crate) fn decode(plan: &Plan, totals: &[u8]) -> Statistics {
    let (wanted, rows): (_, Vec<[u32; 4]>) = (plan.statistics, bytemuck::pod_collect_to_vec(totals));
    Statistics {
        histogram: (wanted.bins > 0).then(|| Histogram(rows[2..].to_vec())),
        minmax: wanted.minmax.then(|| MinMax {
            min: rows[0].map(|key| if key == 0 { f32::INFINITY } else { float_of_key(!key) }),
            max: rows[1].map(|key| if key == 0 { f32::NEG_INFINITY } else { float_of_key(key) }),
        }),
        summary: wanted.is_summary().then(|| bytemuck::pod_read_unaligned::<Findings>(totals).summary(plan)),
    }
}
