//! Picking under a cursor that moves.

use wgpu::WasmNotSendSync;

use super::hit::{Answer, Hit};
use super::picker::Picker;
use super::query::{Query, Targets};
use crate::{Pending, Readback, Result};

/// One more than a swap chain usually lets the device fall behind.
const MAX_AWAITED: usize = 4;

/// What a [`Hover`] knows of the place under the cursor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hovered {
    /// No answer has arrived yet.
    Unknown,
    /// The cursor is over the background, or outside the target.
    Background,
    /// The cursor is over an object.
    Object(Hit),
}

/// Keeps the latest answer to a query that is asked again every frame. Nothing queues up: an answer
/// that a newer one has overtaken is never seen.
#[derive(Debug)]
pub struct Hover<T = ()> {
    picker: Picker,
    /// The oldest first.
    awaited: Vec<Pending<Answer<T>>>,
    latest: Option<Answer<T>>,
}

impl<T: Clone + WasmNotSendSync + 'static> Hover<T> {
    /// A hover that shares `readback`'s pool and pipelines.
    pub fn new(readback: &Readback) -> Self {
        Self { picker: Picker::new(readback), awaited: Vec::new(), latest: None }
    }

    /// Records a pick, as [`Picker::pick`] does.
    ///
    /// # Errors
    ///
    /// As for [`Picker::pick`].
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        query: &Query<T>,
    ) -> Result<()> {
        let pending = self.picker.pick(encoder, targets, query)?;
        if self.awaited.len() == MAX_AWAITED {
            // The oldest is the next to arrive, unless a later one has; the newest is what is wanted.
            let overtaken = self.awaited[1].is_ready();
            self.awaited.remove(if overtaken { 0 } else { MAX_AWAITED - 1 });
        }
        self.awaited.push(pending);
        Ok(())
    }

    /// The newest answer that has arrived, now or earlier. It never waits.
    pub fn answer(&mut self) -> Result<Option<&Answer<T>>> {
        if let Some(newest) = self.awaited.iter().rposition(Pending::is_ready) {
            let arrived = self.awaited.drain(..=newest).next_back();
            self.latest =
                arrived.map(|mut pending| pending.try_take()).transpose()?.flatten().or(self.latest.take());
        }
        Ok(self.latest.as_ref())
    }

    /// What the newest [answer](Self::answer) found, or that there is none yet.
    pub fn hovered(&mut self) -> Result<Hovered> {
        Ok(match self.answer()?.map(Answer::hit) {
            None => Hovered::Unknown,
            Some(None) => Hovered::Background,
            Some(Some(hit)) => Hovered::Object(*hit),
        })
    }

    /// Like [`hovered`](Self::hovered), with `None` for both the background and no answer.
    pub fn latest(&mut self) -> Result<Option<Hit>> {
        Ok(self.answer()?.and_then(Answer::hit).copied())
    }

    /// Whether a newer answer is on its way, so that a program that draws on demand should look again.
    pub fn is_waiting(&self) -> bool {
        !self.awaited.is_empty()
    }

    /// Forgets every answer, as when the cursor leaves the window.
    pub fn clear(&mut self) {
        (self.awaited, self.latest) = (Vec::new(), None);
    }
}
