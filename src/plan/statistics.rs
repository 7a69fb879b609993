//! What the histogram and minmax stages find.

use super::summary::Summary;

/// A key is a float's bits, changed so that keys are in the order of their values.
pub(crate) fn float_of_key(key: u32) -> f32 {
    f32::from_bits(if key >> 31 == 1 { key ^ (1 << 31) } else { !key })
}

/// For each bin, how many pixels fell into it in each of R, G, B and A.
///
/// A value c falls into bin round(clamp(c, 0, 1)·(bins − 1)).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram(pub(crate) Vec<[u32; 4]>);

impl Histogram {
    /// The RGBA counts of each bin.
    pub fn bins(&self) -> &[[u32; 4]] {
        &self.0
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (count, more) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            *count = count.saturating_add(*more);
        }
    }
}

/// The least and greatest value of each of R, G, B and A.
///
/// With no pixels the minima are +∞ and the maxima −∞.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MinMax {
    pub(crate) min: [f32; 4],
    pub(crate) max: [f32; 4],
}

impl MinMax {
    pub(crate) const EMPTY: Self = Self { min: [f32::INFINITY; 4], max: [f32::NEG_INFINITY; 4] };

    /// The least value of each of R, G, B and A.
    pub fn min(&self) -> [f32; 4] {
        self.min
    }

    /// The greatest value of each of R, G, B and A.
    pub fn max(&self) -> [f32; 4] {
        self.max
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.min = std::array::from_fn(|c| self.min[c].min(other.min[c]));
        self.max = std::array::from_fn(|c| self.max[c].max(other.max[c]));
    }
}

/// Which statistics a read asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StatisticsRequest {
    /// 0 for no histogram.
    pub bins: u32,
    pub minmax: bool,
    /// 0 for no summary. A summary comes without the others.
    pub summary_channels: usize,
}

impl StatisticsRequest {
    pub fn any(self) -> bool {
        self != Self::default()
    }

    pub fn is_summary(self) -> bool {
        self.summary_channels > 0
    }
}

/// The statistics of some or all of a read's rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Statistics {
    pub histogram: Option<Histogram>,
    pub minmax: Option<MinMax>,
    pub summary: Option<Summary>,
}

impl Statistics {
    /// The statistics of no pixels.
    pub fn empty(wanted: StatisticsRequest) -> Self {
        Self {
            histogram: (wanted.bins > 0).then(|| Histogram(vec![[0; 4]; wanted.bins as usize])),
            minmax: wanted.minmax.then_some(MinMax::EMPTY),
            summary: wanted.is_summary().then(|| Summary::empty(wanted.summary_channels)),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if let (Some(mine), Some(theirs)) = (&mut self.histogram, &other.histogram) {
            mine.merge(theirs);
        }
        if let (Some(mine), Some(theirs)) = (&mut self.minmax, &other.minmax) {
            mine.merge(theirs);
        }
        if let (Some(mine), Some(theirs)) = (&mut self.summary, &other.summary) {
            mine.merge(theirs);
        }
    }

    /// For what was found so many layers after its plan's first.
    pub fn in_layer(mut self, nth: u32) -> Self {
        self.summary.iter_mut().for_each(|summary| summary.move_to_layer(nth));
        self
    }
}
