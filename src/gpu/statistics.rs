//! The shape of `shaders/statistics.wgsl`, and of what it leaves.

use crate::plan::statistics::{Histogram, MinMax, Statistics, StatisticsRequest};

/// The side of the square of pixels that one workgroup reduces.
pub(super) const TILE: u32 = 128;

/// The bins that fit a workgroup's memory.
const WINDOW: u32 = 1024;

pub(super) fn windows(wanted: StatisticsRequest) -> u32 {
    wanted.bins.div_ceil(WINDOW).max(1)
}

/// Eight extremes, then four counts a bin. A binding needs at least one bin.
pub(crate) fn bytes(wanted: StatisticsRequest) -> u64 {
    32 + 16 * u64::from(wanted.bins.max(1))
}

pub(crate) fn decode(wanted: StatisticsRequest, totals: &[u8]) -> Statistics {
    let rows: Vec<[u32; 4]> = bytemuck::pod_collect_to_vec(totals);
    let value = |key: u32| f32::from_bits(if key >> 31 == 1 { key ^ (1 << 31) } else { !key });
    Statistics {
        histogram: (wanted.bins > 0).then(|| Histogram(rows[2..].to_vec())),
        minmax: wanted.minmax.then(|| MinMax {
            min: rows[0].map(|key| if key == 0 { f32::INFINITY } else { value(!key) }),
            max: rows[1].map(|key| if key == 0 { f32::NEG_INFINITY } else { value(key) }),
        }),
    }
}
