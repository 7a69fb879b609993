//! Keeps an app that updates only on input drawing for as long as a result is on its way.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::render::MainWorld;
use bevy::window::RequestRedraw;

use crate::{ReadPixels, RecordDataset, Recording, SelectEntities};

/// After this long we stop waiting for an answer, which never comes from a hidden window.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);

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

/// Passes the wish for a redraw to the main world. This is the last step of extraction, just before the app's runner
/// looks for such requests.
pub(crate) fn request(mut wants: ResMut<WantsRedraw>, mut main: ResMut<MainWorld>) {
    if let Some(mut redraws) =
        main.get_resource_mut::<Messages<RequestRedraw>>().filter(|_| std::mem::take(&mut wants.0))
    {
        redraws.write(RequestRedraw);
    }
}

/// Decides when the app may stop redrawing, for a question that is asked every frame, such as what is under a pointer.
/// The app may rest once the last update that we did not cause has been answered, and the answer has stopped changing.
#[derive(Default)]
pub(crate) struct Freshness {
    /// The update whose answer we wait for, and when the wait began.
    awaited: Option<(u64, Instant)>,
}

impl Freshness {
    /// `has_changed` tells whether the question or its answer differs from the last update's.
    pub fn wants_redraw(&mut self, update: u64, has_changed: bool, latest_answered: u64) -> bool {
        let (awaited, since) = self.awaited.filter(|_| !has_changed).unwrap_or((update, Instant::now()));
        self.awaited =
            (latest_answered < awaited && since.elapsed() < ANSWER_TIMEOUT).then_some((awaited, since));
        self.awaited.is_some()
    }
}
