//! Keeps a replay whole while its picture stands still.
//!
//! A file may hold a pause as one long frame. A replay cannot: a clip must start at a key frame, and an encoder gives out
//! no frame and no sound until more frames follow.

use std::sync::Arc;
use std::time::Duration;

use crate::capture::SinkSettings;
use crate::recorder::encoders::VideoEncoder;
use crate::recorder::frame_rate::FrameRate;
use crate::recorder::sound::SoundClock;
use crate::{Pixels, Result};

/// While sound goes on in a pause, the picture is repeated so often from one key frame to the next.
const REPEATS_PER_KEY: u64 = 4;

/// ffmpeg takes the track's start from its first packets, so those are never left out.
const ALWAYS_ENCODED: Duration = Duration::from_secs(1);

/// What a replay's encoder must know of it.
pub struct Pauses {
    rate: FrameRate,
    /// In places.
    key_interval: u64,
    /// No clip has sound that is older than this.
    longest_kept: Duration,
    clock: Arc<SoundClock>,
}

impl Pauses {
    pub(super) fn new(
        video: &SinkSettings,
        key_interval: Duration,
        longest_kept: Duration,
        clock: Arc<SoundClock>,
    ) -> Self {
        Self {
            rate: video.rate(),
            key_interval: video.rate().place_at(key_interval).max(1),
            longest_kept,
            clock,
        }
    }

    pub(in crate::recorder) fn around(self, encoder: Box<dyn VideoEncoder>) -> Box<dyn VideoEncoder> {
        Box::new(ReplayEncoder { encoder, pauses: self, new_frame: None, next_place: 0, next_key_place: 0 })
    }
}

struct ReplayEncoder {
    encoder: Box<dyn VideoEncoder>,
    pauses: Pauses,
    /// It waits here while the encoder may still need the picture of the pause before it.
    new_frame: Option<Pixels>,
    next_place: u64,
    /// The encoder makes a key frame of the first that it gets from here on.
    next_key_place: u64,
}

impl ReplayEncoder {
    /// Sends the newest picture for `place`. The one before it gets a key frame if it has stood for long, within which a clip
    /// can start.
    fn show_at(&mut self, place: u64) -> Result<()> {
        if place > self.next_place + self.pauses.key_interval {
            self.send(self.next_key_place.max(self.next_place))?;
        }
        self.new_frame.take().into_iter().for_each(|frame| self.encoder.set_frame(frame));
        self.send(place)
    }

    fn send(&mut self, place: u64) -> Result<()> {
        if place >= self.next_key_place {
            self.next_key_place = place + self.pauses.key_interval;
        }
        self.next_place = place + 1;
        self.encoder.encode(place)
    }
}

impl VideoEncoder for ReplayEncoder {
    fn name(&self) -> &str {
        self.encoder.name()
    }

    fn set_frame(&mut self, frame: Pixels) {
        self.new_frame = Some(frame);
    }

    /// A frame whose place was taken by a repeat is shown with the next.
    fn encode(&mut self, place: u64) -> Result<()> {
        if place >= self.next_place { self.show_at(place) } else { Ok(()) }
    }

    fn encode_sound(&mut self, samples: &[f32], time: Duration) -> Result<()> {
        let Pauses { rate, key_interval, longest_kept, .. } = self.pauses;
        let now = rate.time_of(self.next_place).max(self.pauses.clock.heard_until());
        let is_in_no_clip = time > ALWAYS_ENCODED && time.saturating_add(longest_kept) < now;
        if is_in_no_clip && samples.iter().all(|sample| *sample == 0.0) {
            return Ok(());
        }
        let (heard_place, step) = (rate.place_at(time), key_interval / REPEATS_PER_KEY);
        let repeat_place = self.next_key_place.clamp(self.next_place, self.next_place + step);
        if repeat_place < heard_place {
            self.show_at(repeat_place.max(heard_place.saturating_sub(key_interval)))?;
        }
        self.encoder.encode_sound(samples, time)
    }

    fn finish(&mut self) -> Result<()> {
        if self.new_frame.is_some() {
            self.show_at(self.next_place)?;
        }
        self.encoder.finish()
    }
}
