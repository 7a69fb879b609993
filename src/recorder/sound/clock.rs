//! Ties the host's clock to the video's, for the sound.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// What the render thread, the audio thread and the writer share.
///
/// The host's times are nanoseconds that wrap round, since its clock may start anywhere.
#[derive(Debug, Default)]
pub(in crate::recorder) struct SoundClock {
    /// The host's time at the start of the video.
    pub(super) first_origin: OnceLock<u64>,
    /// The same, after the host's clock has jumped.
    origin: AtomicU64,
    heard_until: AtomicU64,
    /// The sample frames that were pushed and are not in the video.
    pub lost: AtomicU64,
}

impl SoundClock {
    /// States that the host's `time` is `video_time` in the video.
    pub fn set(&self, time: Duration, video_time: Duration) {
        let origin = nanoseconds(time).wrapping_sub(nanoseconds(video_time));
        self.origin.store(origin, Relaxed);
        self.first_origin.get_or_init(|| origin);
    }

    /// `None` before the video's first frame.
    pub(super) fn origin(&self) -> Option<u64> {
        self.first_origin.get().map(|_| self.origin.load(Relaxed))
    }

    /// How far into the video the writer has found the sound to go on. In a pause, that is past the latest frame.
    pub fn heard_until(&self) -> Duration {
        Duration::from_nanos(self.heard_until.load(Relaxed))
    }

    pub fn set_heard_until(&self, time: Duration) {
        self.heard_until.store(nanoseconds(time), Relaxed);
    }
}

#[expect(clippy::cast_possible_truncation, reason = "only differences and the video's own times are used")]
pub(super) fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos() as u64
}
