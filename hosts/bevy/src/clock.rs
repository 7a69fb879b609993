//! Drives Bevy's clock while a recording or a dataset needs fixed steps, or needs time to stand still.

use std::fmt;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bevy::app::MainScheduleOrder;
use bevy::ecs::schedule::{ScheduleLabel, SingleThreadedExecutor};
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;

use crate::outbox;
use crate::{ReadbackError, RecordDataset, Recording};

/// How long the main world waits for the renderer's verdict on the last update. The renderer may itself be waiting for
/// the main thread, as it does on macOS to make a surface. Time then stands still for one more update, which does no
/// harm.
const VERDICT_TIMEOUT: Duration = Duration::from_secs(2);

/// What a recording or a dataset asks of the clock.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    /// The rate at which time steps, or `None` in real time.
    pub rate: Option<Rate>,
    /// If the job holds time still until each frame is fully loaded: how long it may do so for one frame.
    pub hold_limit: Option<Duration>,
}

/// A rate of `frames` frames in `seconds` seconds. Neither is 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate {
    frames: u32,
    seconds: u32,
}

impl Rate {
    pub fn new([frames, seconds]: [u32; 2]) -> Option<Self> {
        (frames > 0 && seconds > 0).then_some(Self { frames, seconds })
    }

    pub fn fps(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }

    fn step(self) -> Duration {
        Duration::from_secs(self.seconds.into()) / self.frames
    }
}

impl PartialEq for Rate {
    fn eq(&self, other: &Self) -> bool {
        self.step() == other.step()
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} fps", (self.fps() * 1000.0).round() / 1000.0)
    }
}

#[derive(Resource, Default)]
pub(crate) struct Clock {
    /// The number of the current update, counted from 1.
    pub update: u64,
    /// The number of the current step of time. An update in which time is held still is no step.
    pub step: u64,
    pub verdict: Arc<SharedVerdict>,
    /// The fixed rate at which the clock runs now, if any.
    rate: Option<Rate>,
    /// The app's own time strategy and its limit on a step of virtual time, saved while we drive the clock.
    saved_strategy: Option<(TimeUpdateStrategy, Duration)>,
    /// When the renderer stopped giving verdicts.
    silent_since: Option<Instant>,
}

/// The renderer's verdict: the latest update that it has drawn, and whether time must stand still after that update.
#[derive(Default)]
pub(crate) struct SharedVerdict(Mutex<(u64, bool)>, Condvar);

impl SharedVerdict {
    pub fn give(&self, update: u64, must_hold: bool) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = (update, must_hold);
        self.1.notify_all();
    }

    /// Waits for the verdict on `update`, and gives `None` if none comes. With pipelined rendering that update is still
    /// being drawn, and we must wait, since a step of time cannot be taken back.
    fn must_hold_after(&self, update: u64) -> Option<bool> {
        let latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.1.wait_timeout_while(latest, VERDICT_TIMEOUT, |(drawn, _)| *drawn < update);
        let (drawn, must_hold) = *waited.unwrap_or_else(PoisonError::into_inner).0;
        (drawn >= update).then_some(must_hold)
    }
}

#[derive(SystemParam)]
struct BevyTime<'w> {
    strategy: ResMut<'w, TimeUpdateStrategy>,
    time: ResMut<'w, Time<Virtual>>,
}

impl Clock {
    fn set_delta(&mut self, delta: Duration, BevyTime { strategy, time }: &mut BevyTime) {
        let before = std::mem::replace(&mut **strategy, TimeUpdateStrategy::ManualDuration(delta));
        self.saved_strategy.get_or_insert((before, time.max_delta()));
        time.set_max_delta(Duration::MAX);
    }
}

/// A recording or a dataset.
#[derive(Clone, Copy)]
struct PacedJob {
    entity: Entity,
    pace: Pace,
    remove: fn(&mut EntityCommands),
}

impl PacedJob {
    fn fail(self, error: ReadbackError, commands: &mut Commands) {
        (self.remove)(&mut commands.entity(self.entity));
        commands.queue(outbox::fail(self.entity, error));
    }
}

#[derive(SystemParam)]
struct PacedJobs<'w, 's> {
    recordings: Query<'w, 's, (Entity, &'static Recording)>,
    datasets: Query<'w, 's, (Entity, &'static RecordDataset)>,
}

impl PacedJobs<'_, '_> {
    fn iter(&self) -> impl Iterator<Item = PacedJob> {
        fn job<C: Component>(entity: Entity, pace: Pace) -> PacedJob {
            PacedJob { entity, pace, remove: |entity| _ = entity.try_remove::<C>() }
        }
        let recordings = self.recordings.iter().map(|(entity, it)| job::<Recording>(entity, it.pace()));
        recordings.chain(self.datasets.iter().map(|(entity, it)| job::<RecordDataset>(entity, it.pace())))
    }
}

/// The schedule that runs `hold` before Bevy updates its time. It runs on the main thread itself: as a task, `hold`
/// could be picked up by the very render thread that it waits for.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct BeforeTime;

pub(crate) fn build(app: &mut App) {
    let mut schedule = Schedule::new(BeforeTime);
    schedule.set_executor(SingleThreadedExecutor::new()).add_systems(hold);
    let is_in_use =
        |clock: Res<Clock>, jobs: PacedJobs| clock.saved_strategy.is_some() || jobs.iter().next().is_some();
    app.init_resource::<Clock>().add_schedule(schedule).add_systems(PostUpdate, step.run_if(is_in_use));
    app.world_mut().resource_mut::<MainScheduleOrder>().insert_before(First, BeforeTime);
}

/// Keeps time from moving on until every job that wants a fully loaded frame has got one.
fn hold(mut clock: ResMut<Clock>, jobs: PacedJobs, mut time: BevyTime, mut commands: Commands) {
    let may_hold = jobs.iter().any(|job| job.pace.hold_limit.is_some());
    let verdict = if may_hold { clock.verdict.must_hold_after(clock.update) } else { Some(false) };
    clock.silent_since = verdict.is_none().then(|| clock.silent_since.unwrap_or_else(Instant::now));
    if let Some(since) = clock.silent_since {
        for job in jobs.iter().filter(|job| job.pace.hold_limit.is_some_and(|limit| since.elapsed() > limit))
        {
            job.fail(ReadbackError::NoRenderer, &mut commands);
        }
    }
    match verdict {
        Some(false) => clock.step += 1,
        Some(true) | None => clock.set_delta(Duration::ZERO, &mut time),
    }
    clock.update += 1;
}

/// Takes the clock over while any job has a fixed step, and gives it back afterwards. If two jobs want different rates,
/// the earlier job wins.
fn step(mut clock: ResMut<Clock>, jobs: PacedJobs, mut time: BevyTime, mut commands: Commands) {
    let fixed = || jobs.iter().filter_map(|job| Some((job, job.pace.rate?)));
    let Some((first, rate)) =
        fixed().min_by_key(|(job, rate)| (Some(*rate) != clock.rate, job.entity.index_u32()))
    else {
        clock.rate = None;
        if let Some((own, max_delta)) = clock.saved_strategy.take() {
            *time.strategy = own;
            time.time.set_max_delta(max_delta);
        }
        return;
    };
    clock.rate = Some(rate);
    clock.set_delta(rate.step(), &mut time);
    for (job, other_rate) in fixed().filter(|(_, its_rate)| *its_rate != rate) {
        let message = format!(
            "{} steps the app's clock at {rate}, so it cannot also go at {other_rate}; give both the same rate, or start \
             this one when that has ended",
            first.entity
        );
        job.fail(ReadbackError::ClockInUse(message), &mut commands);
    }
}
