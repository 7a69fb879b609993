//! Histogram and minmax, and the way to a summary. Twin: `shaders/statistics.wgsl`.

use super::bits::float;
use super::strip::{Strip, map_lanes, new_strip, vectorized};
use super::transfer::{StageContext, nearest_entry};
use super::{summary, transfer};
use crate::plan::Plan;
use crate::plan::statistics::{Histogram, MinMax, Statistics};
use crate::plan::summary::Findings;

/// Extremes are kept for this many columns apart, so that a vector holds them.
const COLUMNS: usize = 16;

pub(super) struct Accumulator<'a> {
    plan: &'a Plan,
    counts: Vec<[u32; 4]>,
    /// For each channel, the minima and the maxima.
    extremes: [[[f32; COLUMNS]; 2]; 4],
    findings: Findings,
    strip: Box<Strip>,
}

impl<'a> Accumulator<'a> {
    pub fn new(plan: &'a Plan) -> Option<Self> {
        plan.statistics.any().then(|| Self {
            plan,
            counts: vec![[0; 4]; plan.statistics.bins as usize],
            extremes: [[[f32::INFINITY; COLUMNS], [f32::NEG_INFINITY; COLUMNS]]; 4],
            findings: Findings::default(),
            strip: new_strip(),
        })
    }

    /// Takes in the first `length` pixels.
    pub fn add(&mut self, pixels: &Strip, length: usize, channels: StageContext) {
        *self.strip = *pixels;
        transfer::apply(&self.plan.statistics_stages, channels, &mut self.strip);
        let ([x, y], summarized) = (channels.place, &self.strip[..self.plan.statistics.summary_channels]);
        summary::add(&mut self.findings, summarized, length, y * self.plan.width() + x);
        if self.plan.statistics.minmax {
            for (lanes, [least, greatest]) in self.strip.iter_mut().zip(&mut self.extremes) {
                // NaN loses every comparison.
                lanes.0[length..].fill(f32::NAN.to_bits());
                vectorized!(for columns in lanes.0.as_chunks::<COLUMNS>().0 {
                    for (nth, c) in columns.iter().copied().map(float).enumerate() {
                        least[nth] = if c < least[nth] { c } else { least[nth] };
                        greatest[nth] = if c > greatest[nth] { c } else { greatest[nth] };
                    }
                });
            }
        }
        if let Some(last) = self.plan.statistics.bins.checked_sub(1) {
            self.strip.iter_mut().for_each(|lanes| map_lanes!(lanes, |c| nearest_entry(c, last)));
            let counts = &mut self.counts[..];
            for nth in 0..length {
                for (channel, lanes) in self.strip.iter().enumerate() {
                    counts[lanes.0[nth] as usize][channel] += 1;
                }
            }
        }
    }

    pub fn finish(self) -> Statistics {
        let minmax = MinMax {
            min: self.extremes.map(|[least, _]| least.into_iter().fold(f32::INFINITY, f32::min)),
            max: self.extremes.map(|[_, greatest]| greatest.into_iter().fold(f32::NEG_INFINITY, f32::max)),
        };
        let wanted = self.plan.statistics;
        Statistics {
            histogram: (wanted.bins > 0).then_some(Histogram(self.counts)),
            minmax: wanted.minmax.then_some(minmax),
            summary: wanted.is_summary().then(|| self.findings.summary(self.plan)),
        }
    }
}
