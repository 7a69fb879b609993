//! What OpenH264 and a browser's encoder have in common: each makes opaque, silent and lossy SDR for our own muxer.

use std::time::Duration;

use crate::capture::{Quality, SinkSettings};

/// A player can seek to a key frame without decoding what lies before it.
pub(super) const KEY_INTERVAL: Duration = Duration::from_secs(2);

/// Names a setting that neither can serve.
pub(super) fn unserved_setting(video: &SinkSettings) -> Option<&'static str> {
    let settings = [
        (video.color_space().is_hdr(), "HDR"),
        (video.is_transparent(), "alpha"),
        (video.sound().is_some(), "sound"),
        (video.quality() == Some(Quality::Lossless), "lossless video"),
    ];
    settings.into_iter().find_map(|(is_asked, name)| is_asked.then_some(name))
}
