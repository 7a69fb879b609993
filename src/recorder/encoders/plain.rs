//! What OpenH264 and a browser's encoder have in common: both make lossy SDR video without alpha or sound, for our own
//! muxer.

use std::time::Duration;

use crate::capture::{Quality, SinkSettings};

/// The time between key frames, which bounds how much a player must decode to seek.
pub(super) const KEY_INTERVAL: Duration = Duration::from_secs(2);

/// Names a setting of the video that neither encoder can serve.
pub(super) fn unserved_setting(video: &SinkSettings) -> Option<&'static str> {
    let settings = [
        (video.color_space().is_hdr(), "HDR"),
        (video.is_transparent(), "alpha"),
        (video.sound().is_some(), "sound"),
        (video.quality() == Some(Quality::Lossless), "lossless video"),
    ];
    settings.into_iter().find_map(|(is_asked, name)| is_asked.then_some(name))
}
