//! Plays a recording through the real scheduler, queue and writer, on one thread and in simulated time.
//!
//! The writer is polled only when it has been woken, so a lost wake-up shows as a recording that never ends. While the sink
//! works, it lets the rest of the world run.

use std::collections::{BTreeMap, VecDeque};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use crate::capture::queue::Status;
use crate::capture::queue::inbox::{Inbox, Needs};
use crate::capture::queue::read::{FrameRead, ReadState};
use crate::capture::queue::stall::StallWatch;
use crate::capture::stream::handover::Skipped;
use crate::capture::{Budget, Repeats, Sink, SinkError, Sound, SoundInput, Video};
use crate::device::patience::TICK;
use crate::error::error;
use crate::recorder::frame_rate::FrameRate;
use crate::recorder::queue::{VideoProgress, VideoQueue};
use crate::recorder::scheduler::{OfferedFrame, Scheduler, Verdict};
use crate::recorder::sound::SoundTrack;
use crate::recorder::writer::{WriterSettings, write_video};
use crate::sync::lock;
use crate::{Pixels, Request, Result};

pub const SOUND: Sound = Sound::new(1, 8000);

/// The sink takes a second of sound in this time.
const SOUND_TIME: Duration = Duration::from_millis(10);

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// What the host does with a frame's encoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Submitted,
    SubmittedAfter(Duration),
    Dropped,
    Kept,
}

#[derive(Clone, Copy, Debug)]
pub struct Rendered {
    /// When it is rendered, and what the host says the time is.
    pub at: Duration,
    pub time: Duration,
    pub fate: Fate,
}

pub fn frames_at(times: impl IntoIterator<Item = Duration>) -> Vec<Rendered> {
    times.into_iter().map(|at| Rendered { at, time: at, fate: Fate::Submitted }).collect()
}

/// A block of sound. It is pushed once its time has come.
#[derive(Clone, Debug)]
pub struct Pushed {
    pub time: Duration,
    pub samples: Vec<f32>,
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub frames: Vec<Rendered>,
    pub rate: FrameRate,
    pub has_fixed_step: bool,
    /// The frames that the budget holds, or `None` for the default budget.
    pub budget: Option<usize>,
    /// How long the sink takes to open in the background.
    pub open_time: Option<Duration>,
    /// The host calls `finish` this long after its last frame, and holds that frame until then.
    pub hold: Duration,
    /// The host waits this much longer before `finish`, without extending the video.
    pub idle: Duration,
    pub sound: Option<Vec<Pushed>>,
    /// Until the one time, the host's clock shows the other too much.
    pub clock_error: Option<[Duration; 2]>,
    pub device_latency: Duration,
    pub repeats: Repeats,
    pub write_time: Duration,
    pub repeat_time: Duration,
    /// The sink's first call from the one time on takes the other longer.
    pub stall: Option<[Duration; 2]>,
}

#[derive(Debug)]
pub struct Played {
    pub outcome: Result<()>,
    pub status: Status<VideoProgress>,
    pub dropped: u64,
    pub surplus: u64,
    /// The numbers of the frames for which `record` gave true.
    pub sent: Vec<usize>,
    /// The numbers of the frames that were packed.
    pub packed: Vec<usize>,
    /// The frame that the sink got for each slot, if any.
    pub file: BTreeMap<u64, usize>,
    pub end: u64,
    pub sound: Vec<f32>,
    /// In sample frames.
    pub lost_sound: u64,
    pub max_waiting: usize,
    pub finish_time: Duration,
}

impl Played {
    /// The frame on show at each slot.
    pub fn shown(&self) -> Vec<usize> {
        (0..self.end).map(|slot| *self.file.range(..=slot).next_back().unwrap().1).collect()
    }

    pub fn has_constant_rate(&self) -> bool {
        self.file.len() as u64 == self.end
    }
}

impl Scenario {
    /// With a budget as by default, and an encoder that is fast.
    pub fn new(fps: u32, frames: Vec<Rendered>) -> Self {
        Self {
            frames,
            rate: FrameRate::per_second(fps),
            has_fixed_step: false,
            budget: None,
            open_time: None,
            hold: Duration::ZERO,
            idle: Duration::ZERO,
            sound: None,
            clock_error: None,
            device_latency: ms(3),
            repeats: Repeats::WhileKeepingUp,
            write_time: Duration::from_micros(500),
            repeat_time: Duration::from_micros(200),
            stall: None,
        }
    }

    pub fn play(&self) -> Played {
        let queue = VideoQueue::new();
        let world = Arc::new(Mutex::new(World::new(self, &queue)));
        let mut sink = SimulatedSink {
            world: world.clone(),
            scenario: self.clone(),
            file: BTreeMap::new(),
            sound: Vec::new(),
            end: None,
        };
        let track = self.sound.is_some().then(|| lock(&world).connect_sound(self.has_fixed_step));
        let settings = WriterSettings { rate: self.rate, has_fixed_step: self.has_fixed_step };
        let needs = if self.has_fixed_step { Needs::EveryFrame } else { Needs::TimelyFrames };
        let inbox = Inbox::new(queue.clone(), needs, ms(30_000));
        let (watch, woken) =
            (StallWatch::new(String::new(), Duration::MAX, ""), Arc::new(Woken(AtomicBool::new(true))));
        let outcome = {
            let (mut writer, waker) =
                (pin!(write_video(inbox, &mut sink, track, &watch, settings)), Waker::from(woken.clone()));
            loop {
                if !woken.0.swap(false, SeqCst) {
                    lock(&world).step(Duration::MAX);
                } else if let Poll::Ready(outcome) = writer.as_mut().poll(&mut Context::from_waker(&waker)) {
                    break outcome;
                }
            }
        };
        let world = lock(&world);
        let device = lock(&world.device);
        Played {
            outcome,
            status: queue.status(),
            dropped: world.scheduler.dropped + queue.status().progress.lost,
            surplus: world.scheduler.surplus,
            sent: world.sent.clone(),
            packed: device.packed.clone(),
            file: sink.file,
            end: sink.end.expect("the sink was never finished"),
            sound: sink.sound,
            lost_sound: world.scheduler.sound_clock.lost.load(SeqCst),
            max_waiting: world.max_waiting,
            finish_time: device.now - world.finished_at.unwrap_or(device.now),
        }
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

#[derive(Default)]
struct Device {
    now: Duration,
    busy_until: Duration,
    /// Who is to be woken, and when.
    alarm: Option<(Duration, Waker)>,
    packed: Vec<usize>,
}

struct SimulatedRead {
    number: usize,
    fate: Fate,
    ends_at: Duration,
    device: Arc<Mutex<Device>>,
    _permit: Option<Arc<()>>,
}

impl SimulatedRead {
    fn has_ended(&self) -> bool {
        lock(&self.device).now >= self.ends_at
    }
}

impl FrameRead for SimulatedRead {
    fn poll_end(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if self.has_ended() {
            return Poll::Ready(());
        }
        lock(&self.device).alarm = Some((self.ends_at, context.waker().clone()));
        Poll::Pending
    }

    fn has_run(&self) -> bool {
        self.has_ended() && self.fate != Fate::Dropped
    }

    fn check(&self) -> ReadState {
        let Device { now, busy_until, .. } = *lock(&self.device);
        if self.has_ended() {
            ReadState::Ended
        } else if now < busy_until {
            ReadState::MayBeRunning
        } else {
            ReadState::NotSubmitted
        }
    }

    fn take(&mut self) -> Result<Vec<Pixels>> {
        assert!(self.has_ended());
        if self.fate == Fate::Dropped {
            return Err(error!(NotSubmitted, "dropped"));
        }
        lock(&self.device).packed.push(self.number);
        let bytes = self.number.to_le_bytes();
        Pixels::from_bytes(bytes, crate::Request::rgba8().layout(u32::try_from(bytes.len() / 4).unwrap(), 1)?)
            .map(|pixels| vec![pixels])
    }
}

/// The host's current frame, and the recorder's budget.
struct Reads {
    number: usize,
    fate: Fate,
    latency: Duration,
    budget: usize,
    extra_frames: usize,
    /// Each frame in the budget has a clone.
    permit: Arc<()>,
    spare: Option<SimulatedRead>,
    device: Arc<Mutex<Device>>,
}

impl Reads {
    fn start(&self, permit: Option<Arc<()>>) -> SimulatedRead {
        let mut device = lock(&self.device);
        let ends_at = match self.fate {
            Fate::Submitted => device.now + self.latency,
            Fate::SubmittedAfter(delay) => device.now + delay + self.latency,
            Fate::Dropped => device.now,
            Fate::Kept => Duration::MAX,
        };
        if self.fate == Fate::Submitted {
            device.busy_until = ends_at;
        }
        SimulatedRead {
            number: self.number,
            fate: self.fate,
            ends_at,
            device: self.device.clone(),
            _permit: permit,
        }
    }
}

impl OfferedFrame for Reads {
    type Read = SimulatedRead;

    fn read(&mut self, extra_frames: usize) -> Result<Result<SimulatedRead, Skipped>> {
        self.extra_frames = extra_frames;
        let has_room = Arc::strong_count(&self.permit) <= self.capacity();
        Ok(has_room.then(|| self.start(Some(self.permit.clone()))).ok_or(Skipped::BudgetIsFull))
    }

    fn read_as_spare(&mut self) -> bool {
        self.spare = Some(self.start(None));
        true
    }

    fn take_spare(&mut self) -> Option<SimulatedRead> {
        self.spare.take()
    }

    fn capacity(&self) -> usize {
        self.budget + self.extra_frames
    }
}

/// The host, the device and the recorder's clock.
struct World {
    queue: Arc<VideoQueue<SimulatedRead>>,
    scheduler: Scheduler<SimulatedRead>,
    reads: Reads,
    device: Arc<Mutex<Device>>,
    to_render: VecDeque<(usize, Rendered)>,
    to_push: VecDeque<Pushed>,
    sound_input: Option<SoundInput>,
    clock_error: [Duration; 2],
    /// When the host calls `finish`, and the time that it holds until.
    finish: [Duration; 2],
    finished_at: Option<Duration>,
    /// The host is in `record`, until fewer frames than this wait.
    waits_for_fewer_than: Option<usize>,
    next_tick: Duration,
    max_waiting: usize,
    sent: Vec<usize>,
}

impl World {
    fn new(scenario: &Scenario, queue: &Arc<VideoQueue<SimulatedRead>>) -> Self {
        let (device, last) = (Arc::<Mutex<Device>>::default(), scenario.frames.last().unwrap());
        let mut video = Video::new(2, 2)
            .fixed_step(scenario.has_fixed_step)
            .open_in_background(scenario.open_time.is_some());
        (video.rate, video.budget) =
            (scenario.rate, scenario.budget.map(|frames| Budget::new().frames(frames)));
        Self {
            queue: queue.clone(),
            scheduler: Scheduler::new(queue.clone(), &video, Arc::default()),
            reads: Reads {
                number: 0,
                fate: Fate::Submitted,
                latency: scenario.device_latency,
                budget: video.budget_or_default().frames,
                extra_frames: 0,
                permit: Arc::default(),
                spare: None,
                device: device.clone(),
            },
            device,
            to_render: scenario.frames.iter().copied().enumerate().collect(),
            to_push: scenario.sound.clone().unwrap_or_default().into(),
            sound_input: None,
            clock_error: scenario.clock_error.unwrap_or_default(),
            finish: [last.at + scenario.hold + scenario.idle, last.time + scenario.hold],
            finished_at: None,
            waits_for_fewer_than: None,
            next_tick: TICK,
            max_waiting: 0,
            sent: Vec::new(),
        }
    }

    fn connect_sound(&mut self, has_fixed_step: bool) -> SoundTrack {
        let (input, track) =
            SoundTrack::new(SOUND, has_fixed_step, Duration::ZERO, &self.scheduler.sound_clock);
        self.sound_input = Some(input);
        track
    }

    fn now(&self) -> Duration {
        lock(&self.device).now
    }

    fn on_hosts_clock(&self, time: Duration) -> Duration {
        let [until, error] = self.clock_error;
        if time < until { time + error } else { time }
    }

    /// A host that waits for room makes no sound meanwhile.
    fn push_sound(&mut self, now: Duration) {
        let until = self.to_render.front().map_or(now, |(_, next)| next.at.min(now));
        while self.to_push.front().is_some_and(|next| next.time < until)
            && let Some(Pushed { time, samples }) = self.to_push.pop_front()
        {
            let time = self.on_hosts_clock(time);
            assert!(self.sound_input.as_mut().unwrap().push(&samples, time));
        }
    }

    /// Goes on to the next event, or to `limit` if that is earlier.
    fn step(&mut self, limit: Duration) {
        let is_waiting = self.waits_for_fewer_than.is_some_and(|count| self.queue.status().waiting >= count);
        let host_at = self.to_render.front().map_or(self.finish[0], |(_, frame)| frame.at);
        let host_at = if is_waiting || self.finished_at.is_some() { Duration::MAX } else { host_at };
        let mut device = lock(&self.device);
        let alarm_at = device.alarm.as_ref().map_or(Duration::MAX, |(at, _)| *at);
        let now = host_at.min(alarm_at).min(self.next_tick).min(limit).max(device.now);
        assert!(now < self.finish[0] + ms(3_600_000), "the recording never ends");
        device.now = now;
        let alarm = device.alarm.take_if(|(at, _)| *at <= now);
        drop(device);

        if let Some((_, waker)) = alarm {
            waker.wake();
        }
        if now >= self.next_tick {
            self.next_tick += TICK;
            self.queue.update(|status| status.clock += TICK);
        }
        self.push_sound(now);
        if now >= host_at {
            self.run_host();
        }
    }

    fn run_for(&mut self, time: Duration) {
        let end = self.now() + time;
        while self.now() < end {
            self.step(end);
        }
    }

    fn run_host(&mut self) {
        let Some(&(number, frame)) = self.to_render.front() else {
            self.finished_at = Some(self.now());
            self.scheduler.hold_until(self.finish[1]);
            return self.scheduler.end(|| self.reads.take_spare());
        };
        (self.reads.number, self.reads.fate) = (number, frame.fate);
        let verdict = self.scheduler.offer(self.on_hosts_clock(frame.time), &mut self.reads).unwrap();
        self.waits_for_fewer_than = (verdict == Verdict::MustWait).then(|| self.queue.status().waiting);
        self.sent.extend((verdict == Verdict::Sent).then_some(number));
        if verdict != Verdict::MustWait {
            self.to_render.pop_front();
        }
        self.max_waiting = self.max_waiting.max(self.queue.status().waiting);
    }
}

struct SimulatedSink {
    world: Arc<Mutex<World>>,
    scenario: Scenario,
    file: BTreeMap<u64, usize>,
    sound: Vec<f32>,
    end: Option<u64>,
}

impl SimulatedSink {
    fn put(&mut self, time: Duration, number: usize, work: Duration) {
        let slot = self.scenario.rate.slot_at(time);
        assert_eq!(self.scenario.rate.time_of(slot), time);
        assert!(self.file.insert(slot, number).is_none(), "slot {slot} is written twice");
        let mut world = lock(&self.world);
        let stall = self
            .scenario
            .stall
            .take_if(|[from, _]| world.now() >= *from)
            .map_or(Duration::ZERO, |[_, length]| length);
        world.run_for(work + stall);
    }

    fn assert_is_latest(&self, time: Duration) {
        assert!(self.file.last_key_value().is_none_or(|(last, _)| *last < self.scenario.rate.slot_at(time)));
    }
}

impl Sink for SimulatedSink {
    fn request(&self) -> Request {
        Request::rgba8()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        lock(&self.world).run_for(self.scenario.open_time.unwrap_or_default());
        Ok(())
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        self.assert_is_latest(time);
        self.put(time, usize::from_le_bytes(frame.bytes().try_into()?), self.scenario.write_time);
        Ok(())
    }

    fn repeats(&self) -> Repeats {
        self.scenario.repeats
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        assert_ne!(self.scenario.repeats, Repeats::Never);
        if self.scenario.repeats != Repeats::Eventually {
            self.assert_is_latest(time);
        }
        self.put(time, self.file[&(self.scenario.rate.slot_at(time) - 1)], self.scenario.repeat_time);
        Ok(())
    }

    fn write_sound(&mut self, samples: &[f32]) -> Result<(), SinkError> {
        assert!(!self.file.is_empty());
        self.sound.extend(samples);
        lock(&self.world).run_for(SOUND_TIME.mul_f64(SOUND.time_of(samples.len() as u64).as_secs_f64()));
        Ok(())
    }

    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        self.end = Some(self.scenario.rate.slot_at(end));
        Ok(())
    }
}
