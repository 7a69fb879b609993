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

/// A frame of a GIF lasts 655 seconds at most, and one of an MP4 not for ever, so a longer pause takes several.
const LONGEST_FRAME: Duration = Duration::from_secs(600);

/// Its places are those of the file, which may have fewer than the video.
pub(super) trait VideoEncoder: SendOnNative {
    fn name(&self) -> &str;

    fn set_frame(&mut self, frame: Pixels);

    /// Encodes the frame that was set last, to be on show from `place` until the next. The first place is 0.
    fn encode(&mut self, place: u64) -> Result<()>;

    /// As [`Sink::write_sound`], with the time of the first sample. An encoder that cannot do it is not chosen for a video
    /// with sound.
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

    /// The last frame lasts for one place. It is not called if there is none.
    fn finish(&mut self) -> Result<()>;

    /// As [`Sink::poll_ready`].
    fn poll_ready(&mut self, _context: &mut Context<'_>) -> Poll<Result<()>> {
        Poll::Ready(Ok(()))
    }
}

/// A step that an [`EncoderSink`] takes once, on whichever thread.
pub(super) trait Step<Arguments, Done>: FnOnce(Arguments) -> Result<Done> + SendOnNative {}
impl<Arguments, Done, F: FnOnce(Arguments) -> Result<Done> + SendOnNative> Step<Arguments, Done> for F {}

type Configure = dyn Step<SinkSettings, (EncoderNeeds, Box<Open>)>;
type Open = dyn Step<(), Box<dyn VideoEncoder>>;

/// What is known of the encoder before it is chosen, since frames may be read meanwhile.
pub(super) struct EncoderNeeds {
    request: Request,
    /// That of the file.
    rate: FrameRate,
    /// `None` also if the file cannot hold it.
    sound: Option<Sound>,
}

/// Decides in which of the file's places the encoder gets a frame.
pub(super) struct EncoderSink {
    // Each of these three gives the next.
    configure: Option<Box<Configure>>,
    open: Option<Box<Open>>,
    encoder: Option<Box<dyn VideoEncoder>>,
    needs: EncoderNeeds,
    /// The file has fewer places than the video, and the latest frame has found its own taken.
    is_frame_unsent: bool,
    /// The first place that comes after all frames sent.
    next_place: u64,
    /// The sample frames of sound so far.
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
            next_place: 0,
            heard: 0,
        }
    }

    fn with_encoder(&mut self, call: impl FnOnce(&mut dyn VideoEncoder) -> Result<()>) -> Result<()> {
        self.encoder.as_mut().map_or(Ok(()), |encoder| call(&mut **encoder))
    }

    fn send(&mut self, place: u64) -> Result<()> {
        (self.next_place, self.is_frame_unsent) = (place + 1, false);
        self.with_encoder(|encoder| encoder.encode(place))
    }

    /// Sends what it takes for the latest frame to be on show until `place`.
    fn hold_until(&mut self, place: u64) -> Result<()> {
        if self.is_frame_unsent && self.next_place < place {
            self.send(self.next_place)?;
        }
        let longest = self.needs.rate.place_at(LONGEST_FRAME);
        while self.next_place + longest < place {
            self.send(self.next_place + longest)?;
        }
        Ok(())
    }

    /// Sends the latest frame for `place` too, unless that has one.
    fn show_at(&mut self, place: u64) -> Result<()> {
        self.hold_until(place)?;
        if place >= self.next_place { self.send(place) } else { Ok(()) }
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
        let place = self.needs.rate.place_at(time);
        self.hold_until(place)?;
        if let Some(encoder) = &mut self.encoder {
            encoder.set_frame(frame);
        }
        self.is_frame_unsent = place < self.next_place;
        Ok(self.show_at(place)?)
    }

    fn repeats(&self) -> Repeats {
        Repeats::WhileKeepingUp
    }

    fn repeat(&mut self, time: Duration) -> Result<(), SinkError> {
        Ok(self.show_at(self.needs.rate.place_at(time))?)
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
        if self.next_place == 0 {
            return Ok(());
        }
        // A frame lasts until the next one, so the file needs one in its last place.
        let held = self.show_at(self.needs.rate.place_at(end).saturating_sub(1));
        self.with_encoder(|encoder| encoder.finish())?;
        Ok(held?)
    }
}
