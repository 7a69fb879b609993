//! The encoders, and the one sink that drives them all.

#[cfg(not(target_family = "wasm"))]
pub(super) mod choice;
#[cfg(not(target_family = "wasm"))]
mod ffmpeg;
#[cfg(not(target_family = "wasm"))]
mod gif;
#[cfg(all(not(target_family = "wasm"), feature = "h264"))]
mod h264;
#[cfg(any(feature = "h264", target_family = "wasm"))]
mod plain;
#[cfg(not(target_family = "wasm"))]
pub(super) mod settings;
#[cfg(target_family = "wasm")]
pub(super) mod webcodecs;

use std::task::{Context, Poll};
use std::time::Duration;

#[cfg(not(target_family = "wasm"))]
pub(super) use self::ffmpeg::has_full_chroma;
use super::frame_rate::FrameRate;
use super::sink::{Repeats, Sink, SinkError};
use super::sink_settings::SinkSettings;
use super::sound::Sound;
use crate::sync::SendOnNative;
use crate::{Pixels, Request, Result};

/// A longer pause is split into several frames. A GIF's frame can last 655 seconds at most, and an MP4's length is
/// limited too.
const LONGEST_FRAME: Duration = Duration::from_secs(600);

/// What [`EncoderSink`] needs of an encoder. Slots here count the file's frames, and a file may have a lower frame rate
/// than the video.
pub(super) trait VideoEncoder: SendOnNative {
    fn name(&self) -> &str;

    fn set_frame(&mut self, frame: Pixels);

    /// Encodes the frame that was set last, to be shown from `slot` until the next frame. The first slot is 0.
    fn encode(&mut self, slot: u64) -> Result<()>;

    /// Like [`Sink::write_sound`], with the time of the first sample. An encoder without sound is never chosen for a
    /// video that has sound.
    fn encode_sound(&mut self, _samples: &[f32], _time: Duration) -> Result<()> {
        Ok(())
    }

    fn can_replace_sound(&self) -> bool {
        false
    }

    /// As [`Sink::replace_sound`].
    fn replace_sound(&mut self, _track: &mut dyn Iterator<Item = Vec<f32>>) -> Result<()> {
        Ok(())
    }

    /// Completes the file, in which the last frame lasts for one slot. This is not called for a video without frames.
    fn finish(&mut self) -> Result<()>;

    /// As [`Sink::poll_ready`].
    fn poll_ready(&mut self, _context: &mut Context<'_>) -> Poll<Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// A closure that an [`EncoderSink`] calls once, on the render thread or the writer's.
pub(super) trait Step<Arguments, Done>: FnOnce(Arguments) -> Result<Done> + SendOnNative {}
impl<Arguments, Done, F: FnOnce(Arguments) -> Result<Done> + SendOnNative> Step<Arguments, Done> for F {}

type Configure = dyn Step<SinkSettings, (EncoderNeeds, Box<Open>)>;
type Open = dyn Step<(), Box<dyn VideoEncoder>>;

/// What is known of the encoder before its trials, since frames may be read while those run.
pub(super) struct EncoderNeeds {
    request: Request,
    /// The file's frame rate.
    rate: FrameRate,
    /// The form of the sound. It is `None` if the video has no sound, or the file cannot hold any.
    sound: Option<Sound>,
}

/// The sink for every encoder. It maps the video's frames to the file's slots, and splits long pauses.
pub(super) struct EncoderSink {
    // Calling `configure` gives `open`, and calling `open` gives `encoder`.
    configure: Option<Box<Configure>>,
    open: Option<Box<Open>>,
    encoder: Option<Box<dyn VideoEncoder>>,
    needs: EncoderNeeds,
    /// The latest frame has not gone to the encoder, because its slot was already used. That happens if the file has a
    /// lower frame rate than the video.
    is_frame_unsent: bool,
    /// The slot after the last one that went to the encoder.
    next_slot: u64,
    /// How many sample frames of sound have been written.
    heard: u64,
}

impl EncoderSink {
    fn new(configure: Box<Configure>) -> Self {
        let needs = EncoderNeeds { request: Request::i420(), rate: FrameRate::per_second(1), sound: None };
        Self {
            configure: Some(configure),
            open: None,
            encoder: None,
            needs,
            is_frame_unsent: false,
            next_slot: 0,
            heard: 0,
        }
    }

    fn with_encoder(&mut self, call: impl FnOnce(&mut dyn VideoEncoder) -> Result<()>) -> Result<()> {
        self.encoder.as_mut().map_or(Ok(()), |encoder| call(&mut **encoder))
    }

    fn send(&mut self, slot: u64) -> Result<()> {
        (self.next_slot, self.is_frame_unsent) = (slot + 1, false);
        self.with_encoder(|encoder| encoder.encode(slot))
    }

    /// Sends any frames that the encoder needs in order to show the latest frame until `slot`.
    fn hold_until(&mut self, slot: u64) -> Result<()> {
        if self.is_frame_unsent && self.next_slot < slot {
            self.send(self.next_slot)?;
        }
        let longest = self.needs.rate.slot_at(LONGEST_FRAME);
        while self.next_slot + longest < slot {
            self.send(self.next_slot + longest)?;
        }
        Ok(())
    }

    /// Sends the latest frame for `slot`, unless that slot is already used.
    fn show_at(&mut self, slot: u64) -> Result<()> {
        self.hold_until(slot)?;
        if slot >= self.next_slot { self.send(slot) } else { Ok(()) }
    }
}

impl Sink for EncoderSink {
    fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
        if let Some(configure) = self.configure.take() {
            let (needs, open) = configure(settings.clone())?;
            (self.needs, self.open) = (needs, Some(open));
        }
        Ok(())
    }

    fn request(&self) -> Request {
        self.needs.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        self.encoder = self.open.take().map(|open| open(())).transpose()?;
        Ok(())
    }

    fn encoder(&self) -> Option<&str> {
        self.encoder.as_ref().map(|encoder| encoder.name())
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        let slot = self.needs.rate.slot_at(time);
        self.hold_until(slot)?;
        if let Some(encoder) = &mut self.encoder {
            encoder.set_frame(frame);
        }
        self.is_frame_unsent = slot < self.next_slot;
        Ok(self.show_at(slot)?)
    }

    fn repeats(&self) -> Repeats {
        Repeats::WhileKeepingUp
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        Ok(self.show_at(self.needs.rate.slot_at(time))?)
    }

    fn takes_sound(&self) -> bool {
        self.needs.sound.is_some()
    }

    fn write_sound(&mut self, samples: &[f32]) -> Result<(), SinkError> {
        let Some(sound) = self.needs.sound else { return Ok(()) };
        let time = sound.time_of(self.heard);
        self.heard += sound.frames_of(samples);
        Ok(self.with_encoder(|encoder| encoder.encode_sound(samples, time))?)
    }

    fn can_replace_sound(&self) -> bool {
        self.encoder.as_ref().is_some_and(|encoder| encoder.can_replace_sound())
    }

    fn replace_sound(&mut self, track: &mut dyn Iterator<Item = Vec<f32>>) -> Result<(), SinkError> {
        Ok(self.with_encoder(|encoder| encoder.replace_sound(track))?)
    }

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), SinkError>> {
        self.encoder
            .as_mut()
            .map_or(Poll::Ready(Ok(())), |encoder| encoder.poll_ready(context).map_err(Into::into))
    }

    fn finish(&mut self, end: Duration) -> Result<(), SinkError> {
        if self.next_slot == 0 {
            return Ok(());
        }
        // A frame lasts until the next frame, so only a frame in the last slot gives the file its full length.
        let held = self.show_at(self.needs.rate.slot_at(end).saturating_sub(1));
        self.with_encoder(|encoder| encoder.finish())?;
        Ok(held?)
    }
}
