//! Bevy's clock, while a recording or a dataset sets its pace.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use bevy::app::MainScheduleOrder;
use bevy::ecs::schedule::{ScheduleLabel, SingleThreadedExecutor};
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;

use crate::{RecordDataset, Recording};

/// The renderer may itself be waiting for the main thread, as it does on macOS to make a surface. Time then stands still
/// for one more update, which does no harm.
const MOST_WAIT_FOR_A_VERDICT: Duration = Duration::from_secs(2);

#[derive(Resource, Default)]
pub(crate) struct Clock {
    /// Counts the updates, from 1.
    pub update: u64,
    /// Counts those in which time was not held still.
    pub step: u64,
    pub verdict: Arc<SharedVerdict>,
    /// The app's own strategy, and its limit on a step of virtual time, while they are taken over.
    apps_own: Option<(TimeUpdateStrategy, Duration)>,
}

/// The latest update that has been drawn, and whether time must stand still after it.
#[derive(Default)]
pub(crate) struct SharedVerdict(Mutex<(u64, bool)>, Condvar);

impl SharedVerdict {
    pub fn give(&self, update: u64, must_hold: bool) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = (update, must_hold);
        self.1.notify_all();
    }

    /// With pipelined rendering that update is being drawn now. A step could not be taken back, so this waits.
    fn must_hold_after(&self, update: u64) -> bool {
        let latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.1.wait_timeout_while(latest, MOST_WAIT_FOR_A_VERDICT, |(drawn, _)| *drawn < update);
        let (drawn, must_hold) = *waited.unwrap_or_else(PoisonError::into_inner).0;
        drawn < update || must_hold
    }
}

impl Clock {
    fn set_delta(&mut self, delta: Duration, strategy: &mut TimeUpdateStrategy, time: &mut Time<Virtual>) {
        let before = std::mem::replace(strategy, TimeUpdateStrategy::ManualDuration(delta));
        self.apps_own.get_or_insert((before, time.max_delta()));
        time.set_max_delta(Duration::MAX);
    }
}

/// It runs on the main thread itself. A task that waited for the renderer could be taken up by the renderer's thread.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct BeforeTime;

pub(crate) fn build(app: &mut App) {
    let mut schedule = Schedule::new(BeforeTime);
    schedule.set_executor(SingleThreadedExecutor::new()).add_systems(hold);
    app.init_resource::<Clock>().add_schedule(schedule).add_systems(PostUpdate, step);
    app.world_mut().resource_mut::<MainScheduleOrder>().insert_before(First, BeforeTime);
}

/// Keeps time from moving on before a frame that is wanted whole has been taken.
fn hold(
    mut clock: ResMut<Clock>,
    recordings: Query<&Recording>,
    datasets: Query<(), With<RecordDataset>>,
    time: (Option<ResMut<TimeUpdateStrategy>>, Option<ResMut<Time<Virtual>>>),
) {
    let may_hold = !datasets.is_empty() || recordings.iter().any(|recording| recording.hold_limit.is_some());
    match time {
        (Some(mut strategy), Some(mut time)) if may_hold && clock.verdict.must_hold_after(clock.update) => {
            clock.set_delta(Duration::ZERO, &mut strategy, &mut time)
        }
        _ => clock.step += 1,
    }
    clock.update += 1;
}

/// Takes the clock over while there is a fixed step, and then gives it back.
fn step(
    mut clock: ResMut<Clock>,
    recordings: Query<&Recording>,
    datasets: Query<&RecordDataset>,
    time: (Option<ResMut<TimeUpdateStrategy>>, Option<ResMut<Time<Virtual>>>),
) {
    let (Some(mut strategy), Some(mut time)) = time else { return };
    let of_recordings =
        recordings.iter().filter(|recording| recording.has_fixed_step).map(|recording| recording.fps);
    if let Some(fps) = of_recordings.chain(datasets.iter().map(|dataset| dataset.fps)).find(|fps| *fps > 0) {
        clock.set_delta(Duration::from_secs(1) / fps, &mut strategy, &mut time);
    } else if let Some((own, max_delta)) = clock.apps_own.take() {
        *strategy = own;
        time.set_max_delta(max_delta);
    }
}
