//! Keeps a replay ready to be saved while its picture stands still.
//!
//! A file can hold a pause as one long frame. A replay cannot: a clip must start at a key frame, and an encoder gives
//! out neither frames nor sound until more frames follow. So a replay repeats the picture of a pause.

use std::sync::Arc;
use std::time::Duration;

use crate::capture::SinkSettings;
use crate::recorder::encoders::VideoEncoder;
use crate::recorder::frame_rate::FrameRate;
use crate::recorder::sound::SoundClock;
use crate::{Pixels, Result};

/// While sound goes on in a pause, the picture is repeated this many times per key frame interval.
const REPEATS_PER_KEY: u64 = 4;

/// Silence that no clip can reach is not encoded, except in this first stretch: ffmpeg takes the track's start from its
/// first packets.
const ALWAYS_ENCODED: Duration = Duration::from_secs(1);

/// The settings that a replay's encoder needs to handle pauses.
pub struct Pauses {
    rate: FrameRate,
    /// The number of slots between key frames.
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
            key_interval: video.rate().slot_at(key_interval).max(1),
            longest_kept,
            clock,
        }
    }

    pub(in crate::recorder) fn around(self, encoder: Box<dyn VideoEncoder>) -> Box<dyn VideoEncoder> {
        Box::new(ReplayEncoder { encoder, pauses: self, new_frame: None, next_slot: 0, next_key_slot: 0 })
    }
}

struct ReplayEncoder {
    encoder: Box<dyn VideoEncoder>,
    pauses: Pauses,
    /// The newest frame is held back here, because the encoder may first need to repeat the picture of the pause before
    /// it.
    new_frame: Option<Pixels>,
    next_slot: u64,
    /// The first frame that the encoder gets in or after this slot becomes a key frame.
    next_key_slot: u64,
}

impl ReplayEncoder {
    /// Sends the newest picture for `slot`. If the previous picture has stood for long, it is first repeated as a key
    /// frame, within which a clip can start.
    fn show_at(&mut self, slot: u64) -> Result<()> {
        if slot > self.next_slot + self.pauses.key_interval {
            self.send(self.next_key_slot.max(self.next_slot))?;
        }
        if let Some(frame) = self.new_frame.take() {
            self.encoder.set_frame(frame);
        }
        self.send(slot)
    }

    fn send(&mut self, slot: u64) -> Result<()> {
        if slot >= self.next_key_slot {
            self.next_key_slot = slot + self.pauses.key_interval;
        }
        self.next_slot = slot + 1;
        self.encoder.encode(slot)
    }
}

impl VideoEncoder for ReplayEncoder {
    fn name(&self) -> &str {
        self.encoder.name()
    }

    fn set_frame(&mut self, frame: Pixels) {
        self.new_frame = Some(frame);
    }

    /// If a repeat has already used `slot`, the frame stays pending, and goes out with the next slot that is sent.
    fn encode(&mut self, slot: u64) -> Result<()> {
        if slot >= self.next_slot { self.show_at(slot) } else { Ok(()) }
    }

    fn encode_sound(&mut self, samples: &[f32], time: Duration) -> Result<()> {
        let Pauses { rate, key_interval, longest_kept, .. } = self.pauses;
        let now = rate.time_of(self.next_slot).max(self.pauses.clock.heard_until());
        let is_in_no_clip = time > ALWAYS_ENCODED && time.saturating_add(longest_kept) < now;
        if is_in_no_clip && samples.iter().all(|sample| *sample == 0.0) {
            return Ok(());
        }
        let (heard_slot, step) = (rate.slot_at(time), key_interval / REPEATS_PER_KEY);
        let repeat_slot = self.next_key_slot.clamp(self.next_slot, self.next_slot + step);
        if repeat_slot < heard_slot {
            self.show_at(repeat_slot.max(heard_slot.saturating_sub(key_interval)))?;
        }
        self.encoder.encode_sound(samples, time)
    }

    fn finish(&mut self) -> Result<()> {
        if self.new_frame.is_some() {
            self.show_at(self.next_slot)?;
        }
        self.encoder.finish()
    }
}
