//! What a read tells besides its pixels.

use super::job::Job;
use crate::format::layout::Layout;
use crate::plan::statistics::{Histogram, MinMax, Statistics};
use crate::plan::summary::Summary;
use crate::request::options::Route;

/// How a read went, and the statistics that it found.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    layout: Layout,
    route: Route,
    pub(super) bytes_mapped: u64,
    statistics: Statistics,
    inspected_range: Option<[f32; 2]>,
}

impl Report {
    pub(super) fn new(job: Job, bytes_mapped: u64, statistics: Statistics) -> Self {
        let inspected_range = job.plan.stretch().and_then(|stretch| stretch.range);
        Self { layout: job.plan.layout, route: job.route, bytes_mapped, statistics, inspected_range }
    }

    pub(super) fn with_layout(&self, layout: Layout) -> Self {
        Self { layout, ..self.clone() }
    }

    /// For pixels that no read has made.
    pub(super) fn of_layout(layout: Layout) -> Self {
        Self {
            layout,
            route: Route::Cpu,
            bytes_mapped: 0,
            statistics: Statistics::default(),
            inspected_range: None,
        }
    }

    /// Where the pixels lie, and which part of the rectangle was read.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The route that ran.
    pub fn route(&self) -> Route {
        self.route
    }

    /// Bytes that crossed the bus, without the 8-byte stamp that shows that a read's commands ran.
    pub fn bytes_mapped(&self) -> u64 {
        self.bytes_mapped
    }

    /// The histogram, if the request asked for one.
    pub fn histogram(&self) -> Option<&Histogram> {
        self.statistics.histogram.as_ref()
    }

    /// The extremes, if the request asked for them and no histogram sink came first.
    pub fn minmax(&self) -> Option<&MinMax> {
        self.statistics.minmax.as_ref()
    }

    /// What a [`Request::summary`](crate::Request::summary) has found.
    pub fn summary(&self) -> Option<&Summary> {
        self.statistics.summary.as_ref()
    }

    /// The values that a [`Request::inspect`](crate::Request::inspect) shows as black and as white, unless it shows
    /// colours or integers. Pass them to [`inspect_range`](crate::Request::inspect_range) to keep them for other frames.
    pub fn inspected_range(&self) -> Option<[f32; 2]> {
        self.inspected_range
    }
}
