//! Keeps an app that updates only on input drawing for as long as a result is on its way.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::render::MainWorld;
use bevy::window::RequestRedraw;

use crate::{ReadPixels, RecordDataset, Recording, SelectEntities};

/// An answer that takes longer is not coming, as from a window that is hidden.
const MOST_TIME_FOR_AN_ANSWER: Duration = Duration::from_secs(10);

pub(crate) fn keep_drawing(
    jobs: Query<(), Or<(With<ReadPixels>, With<SelectEntities>, With<RecordDataset>)>>,
    recordings: Query<&Recording>,
    redraws: Option<ResMut<Messages<RequestRedraw>>>,
) {
    let ends_by_itself = |recording: &Recording| recording.length.is_some();
    if let Some(mut redraws) = redraws.filter(|_| !jobs.is_empty() || recordings.iter().any(ends_by_itself)) {
        redraws.write(RequestRedraw);
    }
}

/// In the render world: whether the main world is to update once more.
#[derive(Resource, Default)]
pub(crate) struct WantsRedraw(pub bool);

/// The last step of extraction, which the app's runner has yet to look at.
pub(crate) fn request(mut wants: ResMut<WantsRedraw>, mut main: ResMut<MainWorld>) {
    if let Some(mut redraws) =
        main.get_resource_mut::<Messages<RequestRedraw>>().filter(|_| std::mem::take(&mut wants.0))
    {
        redraws.write(RequestRedraw);
    }
}

/// For a question that is asked every frame, such as what is under a pointer. The app may rest once the latest update
/// that it made of its own accord is answered, and that answer has stopped changing.
#[derive(Default)]
pub(crate) struct Freshness {
    /// The update that must be answered, and when that was.
    awaited: Option<(u64, Instant)>,
}

impl Freshness {
    /// `has_changed` tells whether the question or its answer differs from the last update's.
    pub fn wants_redraw(&mut self, update: u64, has_changed: bool, latest_answered: u64) -> bool {
        let (awaited, since) = self.awaited.filter(|_| !has_changed).unwrap_or((update, Instant::now()));
        self.awaited = (latest_answered < awaited && since.elapsed() < MOST_TIME_FOR_AN_ANSWER)
            .then_some((awaited, since));
        self.awaited.is_some()
    }
}
