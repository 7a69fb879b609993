//! The writer's end of a recording's sound.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::aligner::Aligner;
use super::ring::{Receiver, SoundClock, ring};
use super::{Sound, SoundInput};

/// The ring holds this much beside the sound of the frames that wait.
const LEAD: Duration = Duration::from_secs(12);
/// The most that the ring holds, and the most that waits behind it.
const MOST_HELD: Duration = Duration::from_secs(60);

/// The longest block that goes into the aligner, and that goes to the sink.
const LONGEST_INPUT: Duration = Duration::from_millis(20);
const LONGEST_OUTPUT: Duration = Duration::from_millis(50);

/// A host may be this far ahead with its sound when it finishes, without any counting as lost.
const USUAL_SURPLUS: Duration = Duration::from_secs(1);

pub(in crate::recorder) struct SoundTrack {
    sound: Sound,
    receiver: Receiver,
    aligner: Aligner,
    block: Vec<f32>,
}

impl SoundTrack {
    /// `frames_wait` is how long the frames in the budget last.
    pub fn new(sound: Sound, frames_wait: Duration, clock: &Arc<SoundClock>) -> (SoundInput, Self) {
        let (sender, receiver) = ring(sound, LEAD.saturating_add(frames_wait).min(MOST_HELD), clock);
        let track = Self { sound, receiver, aligner: Aligner::new(sound), block: Vec::new() };
        (SoundInput { sender: Mutex::new(sender) }, track)
    }

    /// Takes in what has been pushed.
    pub fn collect(&mut self) {
        let most_frames = usize::try_from(self.sound.frames_in(LONGEST_INPUT)).unwrap_or(usize::MAX);
        while self.aligner.waiting() < self.sound.frames_in(MOST_HELD)
            && let Some(belongs_at) = self.receiver.receive(most_frames, &mut self.block)
        {
            self.aligner.add(&self.block, belongs_at);
        }
    }

    /// Where in the video the latest sound ends that has been collected.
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

    /// The next samples of the track, unless that has reached `until`.
    pub fn next_block(&mut self, until: Duration) -> Option<&[f32]> {
        self.collect();
        let end =
            self.sound.frames_in(until).min(self.aligner.written + self.sound.frames_in(LONGEST_OUTPUT));
        self.block.clear();
        self.aligner.render(end, &mut self.block);
        self.receiver.clock.lost.fetch_add(std::mem::take(&mut self.aligner.skipped), Relaxed);
        (!self.block.is_empty()).then_some(&self.block)
    }

    /// Counts what is left, and tells of any loss.
    pub fn close(self) {
        let left = self.aligner.waiting() + self.receiver.waiting();
        let cut = if left > self.sound.frames_in(USUAL_SURPLUS) { left } else { 0 };
        let lost = self.sound.time_of(self.receiver.clock.lost.fetch_add(cut, Relaxed) + cut);
        if !lost.is_zero() {
            log::warn!(
                "{lost:.2?} of sound is not in the video; push it as it plays, with times on the clock of the frames"
            );
        }
    }
}
