//! Ties the host's clock to the video's, for the sound.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// What the render thread, the audio thread and the writer share.
///
/// The host's times are kept as wrapping nanoseconds, since the host's clock may start anywhere.
#[derive(Debug, Default)]
pub(in crate::recorder) struct SoundClock {
    /// The host's time at the start of the video.
    pub(super) first_origin: OnceLock<u64>,
    /// The host's time that now corresponds to the start of the video. It differs from `first_origin` after the host's
    /// clock has jumped.
    origin: AtomicU64,
    heard_until: AtomicU64,
    /// The sample frames that were pushed and are not in the video.
    pub lost: AtomicU64,
}

impl SoundClock {
    /// Records that the host's `time` corresponds to `video_time` in the video.
    pub fn set(&self, time: Duration, video_time: Duration) {
        let origin = nanoseconds(time).wrapping_sub(nanoseconds(video_time));
        self.origin.store(origin, Relaxed);
        self.first_origin.get_or_init(|| origin);
    }

    /// The current origin, or `None` before the video's first frame.
    pub(super) fn origin(&self) -> Option<u64> {
        self.first_origin.get().map(|_| self.origin.load(Relaxed))
    }

    /// The time in the video up to which the writer has received sound. In a pause, this lies past the latest frame.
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
