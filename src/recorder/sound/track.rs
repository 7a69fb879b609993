//! The writer's end of a recording's sound.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::aligner::Aligner;
use super::backlog::{BacklogReceiver, backlog};
use super::ring::{self, ring};
use super::{Sound, SoundClock, SoundInput};

/// The ring holds this much sound, in addition to the sound of the frames that wait in the budget.
const LEAD: Duration = Duration::from_secs(12);
/// The limit on the ring's length, and on the sound that waits in the aligner.
const MAX_HELD_SOUND: Duration = Duration::from_secs(60);

/// The longest block that goes into the aligner, and the longest that goes to the sink.
const LONGEST_INPUT: Duration = Duration::from_millis(20);
const LONGEST_OUTPUT: Duration = Duration::from_millis(50);

/// When a host finishes, its sound may run this far past the video's end without counting as lost.
const USUAL_SURPLUS: Duration = Duration::from_secs(1);

pub(in crate::recorder) struct SoundTrack {
    sound: Sound,
    ring: ring::Receiver,
    /// Only a recording with a fixed step has a backlog.
    backlog: Option<BacklogReceiver>,
    pub clock: Arc<SoundClock>,
    aligner: Aligner,
    block: Vec<f32>,
    late_start: LateStart,
}

/// What becomes of a soundtrack that starts only after silence has been written for its time.
enum LateStart {
    /// The late part is lost.
    Cut,
    /// No sound has come yet, and the sink could replace the track.
    MayWait,
    /// The soundtrack is late, and this aligner holds its first block. The rest stays in the ring and the backlog until
    /// the video has ended.
    Waiting(Box<Aligner>),
}

impl SoundTrack {
    /// Makes both ends of a soundtrack. `frames_wait` is how long a full budget of frames lasts.
    pub fn new(
        sound: Sound,
        has_fixed_step: bool,
        frames_wait: Duration,
        clock: &Arc<SoundClock>,
    ) -> (SoundInput, Self) {
        if has_fixed_step {
            clock.set(Duration::ZERO, Duration::ZERO);
        }
        let (to_ring, ring) = ring(sound, LEAD.saturating_add(frames_wait).min(MAX_HELD_SOUND), clock);
        let (to_backlog, backlog) = has_fixed_step.then(|| backlog(sound)).unzip();
        let (aligner, late_start) = (Aligner::new(sound), LateStart::Cut);
        let track =
            Self { sound, ring, backlog, clock: clock.clone(), aligner, block: Vec::new(), late_start };
        (SoundInput::new(sound, to_ring, to_backlog, clock.clone()), track)
    }

    /// With a fixed step, keeps a soundtrack that comes after its frames for [`start_again`](Self::start_again).
    pub fn keep_late_sound(&mut self) {
        if self.backlog.is_some() {
            self.late_start = LateStart::MayWait;
        }
    }

    /// If the soundtrack came late, rewinds to the video's start so that the track can be written again. Returns
    /// whether it did.
    pub fn start_again(&mut self) -> bool {
        let LateStart::Waiting(aligner) = std::mem::replace(&mut self.late_start, LateStart::Cut) else {
            return false;
        };
        self.aligner = *aligner;
        true
    }

    /// Moves the sound that has been pushed into the aligner.
    pub fn collect(&mut self) {
        while self.aligner.waiting() < self.sound.frames_in(MAX_HELD_SOUND)
            && !matches!(self.late_start, LateStart::Waiting(_))
            && let Some(belongs_at) = self.receive()
        {
            if self.backlog.is_none() {
                self.aligner.drop_strays(belongs_at);
            }
            let is_late = self.aligner.written > 0 && belongs_at < self.aligner.written as f64;
            if matches!(self.late_start, LateStart::MayWait) && is_late {
                let mut from_start = Aligner::new(self.sound);
                from_start.add(&self.block, belongs_at);
                self.late_start = LateStart::Waiting(Box::new(from_start));
            } else {
                self.late_start = LateStart::Cut;
                self.aligner.add(&self.block, belongs_at);
            }
        }
    }

    /// Fills `self.block` with the oldest pushed sound, and returns its position in the video.
    fn receive(&mut self) -> Option<f64> {
        let max_frames = usize::try_from(self.sound.frames_in(LONGEST_INPUT)).unwrap_or(usize::MAX);
        if let Some(backlog) = &mut self.backlog {
            backlog.fetch_oldest();
        }
        self.ring
            .receive(max_frames, &mut self.block)
            .or_else(|| self.backlog.as_mut()?.take(max_frames, &mut self.block))
    }

    /// The time in the video at which the collected sound ends.
    pub fn received_until(&self) -> Duration {
        let seconds = self.aligner.received_until / f64::from(self.sound.sample_rate);
        Duration::try_from_secs_f64(seconds).unwrap_or_default()
    }

    pub fn written(&self) -> Duration {
        self.sound.time_of(self.aligner.written)
    }

    pub fn has_reached(&self, time: Duration) -> bool {
        self.aligner.written >= self.sound.frames_in(time)
    }

    /// The next samples of the track, or `None` once the track has reached `until`.
    pub fn next_block(&mut self, until: Duration) -> Option<&[f32]> {
        self.collect();
        let end =
            self.sound.frames_in(until).min(self.aligner.written + self.sound.frames_in(LONGEST_OUTPUT));
        self.block.clear();
        self.aligner.render(end, &mut self.block);
        self.clock.lost.fetch_add(std::mem::take(&mut self.aligner.skipped), Relaxed);
        (!self.block.is_empty()).then_some(&self.block)
    }

    /// Counts the sound that is left over as lost, and logs a warning if any sound was lost.
    pub fn close(self) {
        let unreceived =
            self.ring.waiting_samples() + self.backlog.as_ref().map_or(0, BacklogReceiver::waiting_samples);
        let left = self.aligner.waiting() + (unreceived / usize::from(self.sound.channels)) as u64;
        let cut = if left > self.sound.frames_in(USUAL_SURPLUS) { left } else { 0 };
        let lost = self.sound.time_of(self.clock.lost.fetch_add(cut, Relaxed) + cut);
        if !lost.is_zero() {
            log::warn!(
                "{lost:.2?} of sound is not in the video; push it as it plays, with times on the clock of the frames"
            );
        }
    }
}
