//! ffmpeg's options for the sound: its codec, and which channel is which speaker.

use std::ffi::{OsStr, OsString};

use super::arguments::Arguments;
use crate::recorder::encoders::settings::Container;

/// The layouts of 1 to 8 channels. Left to guess, ffmpeg takes the third of three channels for low frequencies.
const CHANNEL_LAYOUTS: [&str; 8] = ["mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"];

impl Arguments {
    pub(super) fn sound(&self) -> String {
        let Some(sound) = self.settings.video.sound() else { return String::new() };
        let codec = match self.settings.container {
            _ if self.has_own_muxer() => "",
            // ffmpeg's built-in Opus encoder is experimental, hence `-strict`. Its built-in Vorbis encoder would delay
            // the sound.
            Container::WebM if self.lacks_libopus => "-c:a opus -strict -2",
            // Only mapping family 1 tells a player which channel is which speaker.
            Container::WebM if sound.channels() > 2 => "-c:a libopus -mapping_family 1",
            Container::WebM => "-c:a libopus",
            _ => "-c:a aac",
        };
        let bit_rate = u32::from(sound.channels()) * (2 * sound.sample_rate()).min(96_000);
        // The muxer must wait for both streams without a time limit. Otherwise a fragment that ends in a pause loses
        // that pause.
        format!("{codec} -b:a {bit_rate} -max_interleave_delta 0 -max_muxing_queue_size 4096")
    }

    /// The filter that assigns the channels to speakers, followed by any sound filters of the caller's.
    pub(super) fn sound_filters(&self) -> Option<OsString> {
        let channels = self.settings.video.sound().filter(|_| !self.callers().has_filter_graph())?.channels();
        let layout = CHANNEL_LAYOUTS.get(usize::from(channels) - 1).filter(|_| channels > 2)?;
        let ours = OsString::from(format!("channelmap=channel_layout={layout}"));
        Some(Vec::from_iter([&*ours].into_iter().chain(self.callers().sound_filters())).join(OsStr::new(",")))
    }
}
