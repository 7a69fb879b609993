//! Finds out whether a file can hold a request's results, before anything is read.

use crate::format::plane::index;
use crate::request::inspection::Purpose;
use crate::{Layout, MAX_FILTER_SIZE, PackStore, Pixels, Request, Result};

impl Request {
    /// A small layout that differs from a real result's only in size and placement.
    pub(crate) fn trial_layout(&self) -> Result<Layout> {
        // An empty rectangle is kept, so that the trial fails as every real read would.
        let rect = self.rect.filter(|[_, _, width, height]| *width <= 0 || *height <= 0);
        let purpose = if self.inspects() { Purpose::Inspection } else { self.purpose };
        Self { purpose, rect, sizing: None, store: PackStore::tight(), ..self.clone() }
            .layout(MAX_FILTER_SIZE, MAX_FILTER_SIZE)
    }
}

impl Pixels {
    pub(crate) fn zeros(layout: Layout) -> Result<Self> {
        Self::from_bytes(vec![0; index(layout.size())], layout)
    }
}
