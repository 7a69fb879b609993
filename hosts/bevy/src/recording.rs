//! Recordings to a file.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use bevy::ecs::lifecycle::HookContext;
use bevy::ecs::world::DeferredWorld;
use bevy::platform::cell::SyncCell;
use bevy::prelude::*;
use wgpu_readback::Readback;
#[cfg(feature = "replay")]
use wgpu_readback::capture::Replay;
use wgpu_readback::capture::{Recorder, RecorderProgress, SoundInput, Video};

use crate::PixelSource;
use crate::clock::{Pace, Rate};
use crate::outbox::{Origin, Outbox};

/// Records a video for as long as the component exists. Remove it, or despawn its entity, to stop.
///
/// [`RecordingFinished`] tells when the file is complete, and the app's exit waits for that too. If the recording
/// fails, or its window or camera goes away, the component is removed.
#[derive(Component, Clone)]
#[component(on_insert = remove_earlier_handles)]
pub struct Recording {
    source: PixelSource,
    pub(crate) path: PathBuf,
    /// For a replay, the length and the bytes that are kept.
    #[cfg(feature = "replay")]
    replay: Option<(Duration, u64)>,
    size: Option<UVec2>,
    fps: u32,
    has_fixed_step: bool,
    /// With `whole_frames`, how long time may stand still for one frame.
    hold_limit: Option<Duration>,
    pub(crate) length: Option<Duration>,
    adjust: Arc<dyn Fn(Video) -> Video + Send + Sync>,
}

impl Recording {
    /// A video of 60 frames a second in real time, as large as its first frame. The extension chooses the
    /// format, as for a [`Recorder`].
    pub fn new(source: PixelSource, path: impl Into<PathBuf>) -> Self {
        Self {
            source,
            path: path.into(),
            #[cfg(feature = "replay")]
            replay: None,
            size: None,
            fps: 60,
            has_fixed_step: false,
            hold_limit: None,
            length: None,
            adjust: Arc::new(|video| video),
        }
    }

    /// Like [`new`](Self::new), but keeps the newest video in memory, within `length` and `max_bytes`, for a
    /// [`RecordingReplay`] to save.
    #[cfg(feature = "replay")]
    pub fn replay(source: PixelSource, length: Duration, max_bytes: u64) -> Self {
        Self { replay: Some((length, max_bytes)), ..Self::new(source, "") }
    }

    /// The video's size. Every frame is fitted to it.
    #[must_use]
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some(UVec2::new(width, height)), ..self }
    }

    /// Frames a second.
    #[must_use]
    pub fn fps(self, fps: u32) -> Self {
        Self { fps, ..self }
    }

    /// Makes each frame of the app one frame of the video, however long it takes to draw.
    ///
    /// While it records, Bevy's clock advances by exactly one frame's time in each update, and the renderer waits when
    /// the encoder falls behind. The clock has only one rate, so the recording fails if another recording or a dataset
    /// already steps the clock at another rate.
    #[must_use]
    pub fn fixed_step(self) -> Self {
        Self { has_fixed_step: true, ..self }
    }

    /// Like [`fixed_step`](Self::fixed_step), but time stands still until each frame shows the scene [fully
    /// loaded](crate::ReadPixels::when_ready), and only such frames are recorded. The recording fails if one frame
    /// takes longer than `limit`.
    ///
    /// The app goes on updating meanwhile, with a `Time::delta` of zero, so move things by time and not by counting updates.
    #[must_use]
    pub fn whole_frames(self, limit: Duration) -> Self {
        Self { hold_limit: Some(limit), ..self.fixed_step() }
    }

    /// Ends the recording once the video is this long, and removes the component.
    #[must_use]
    pub fn length(self, length: Duration) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Changes any other setting, such as the quality, the encoder, transparency, dither or [sound](RecordingSound).
    /// Each call adds to the earlier calls, and all are applied after this type's own settings. A rate or a fixed step
    /// that is set here drives the clock too.
    ///
    /// `adjust` is called more than once, and must give the same rate for a video of any size.
    #[must_use]
    pub fn with_video(self, adjust: impl Fn(Video) -> Video + Send + Sync + 'static) -> Self {
        let earlier = self.adjust.clone();
        Self { adjust: Arc::new(move |video| adjust(earlier(video))), ..self }
    }

    /// The source that is recorded.
    pub fn source(&self) -> &PixelSource {
        &self.source
    }

    pub(crate) fn pace(&self) -> Pace {
        let settings = self.video(UVec2::ONE).settings();
        let rate = Rate::new(settings.frame_rate()).filter(|_| settings.has_fixed_step());
        Pace { rate, hold_limit: self.hold_limit }
    }

    /// Starts the recorder, and sends its sound input and its replay handle to the main world.
    pub(crate) fn start(
        &self,
        readback: &Readback,
        frame_size: UVec2,
        origin: Origin,
        outbox: &Outbox,
    ) -> wgpu_readback::Result<Recorder> {
        let video = self.video(frame_size);
        // If the component was changed in place, its insert hook has not run, so the earlier handles are removed here.
        outbox.send(move |world| {
            if let Some(mut entity) = origin.entity_with::<Self>(world) {
                entity.remove::<Handles>();
            }
        });
        #[cfg(feature = "replay")]
        if let Some((length, max_bytes)) = self.replay {
            let (recorder, replay) = Recorder::replay(readback, video, length, max_bytes)?;
            send_beside(origin, RecordingReplay(replay), outbox);
            return Ok(send_sound(recorder, origin, outbox));
        }
        Ok(send_sound(Recorder::create(readback, &self.path, video)?, origin, outbox))
    }

    fn video(&self, frame_size: UVec2) -> Video {
        let size = self.size.unwrap_or(frame_size);
        let video = Video::new(size.x, size.y).fps(self.fps).fixed_step(self.has_fixed_step);
        // The recorder is made on the render thread, so it must open in the background. That and the length are set
        // after `adjust`, which may return a whole new `Video`.
        let video = (self.adjust)(video).open_in_background(true);
        match self.length {
            Some(length) => video.max_length(length),
            None => video,
        }
    }
}

/// Removes the handles that an earlier recording has left on the entity, since they lead to that recording's recorder.
fn remove_earlier_handles(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    world.commands().entity(entity).try_remove::<Handles>();
}

#[cfg(feature = "replay")]
type Handles = (RecordingSound, RecordingReplay);
#[cfg(not(feature = "replay"))]
type Handles = RecordingSound;

fn send_sound(mut recorder: Recorder, origin: Origin, outbox: &Outbox) -> Recorder {
    if let Some(input) = recorder.take_sound_input() {
        send_beside(origin, RecordingSound(SyncCell::new(Some(input))), outbox);
    }
    recorder
}

fn send_beside(origin: Origin, component: impl Component, outbox: &Outbox) {
    outbox.send(move |world| {
        if let Some(mut entity) = origin.entity_with::<Recording>(world) {
            entity.insert(component);
        }
    });
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("source", &self.source)
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}

/// A video's file is complete.
///
/// This is a message and no entity event, since the entity is usually gone by then.
#[derive(Message, Clone, Debug)]
pub struct RecordingFinished {
    /// The entity that had the [`Recording`].
    pub entity: Entity,
    /// The file. A replay has none.
    pub path: PathBuf,
    /// The video's counts of frames, and its duration.
    pub progress: RecorderProgress,
}

/// Appears on the entity of a [`Recording`] whose `Video` has sound, once the recording has started.
#[derive(Component)]
pub struct RecordingSound(SyncCell<Option<SoundInput>>);

impl RecordingSound {
    /// Takes the input for the sound, to be moved to the audio thread. Push times from `Time<Real>::elapsed`, or with a
    /// fixed step the video's own times.
    pub fn take(&mut self) -> Option<SoundInput> {
        self.0.get().take()
    }
}

impl fmt::Debug for RecordingSound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordingSound").finish_non_exhaustive()
    }
}

/// Appears on the entity of a [`Recording::replay`] once the recording has started, and saves its newest video.
#[cfg(feature = "replay")]
#[derive(Component, Clone, Debug, Deref)]
pub struct RecordingReplay(Replay);
