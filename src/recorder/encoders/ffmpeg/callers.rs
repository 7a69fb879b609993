//! Reads the arguments that the caller has given for ffmpeg.

use std::ffi::{OsStr, OsString};

use crate::recorder::encoding::EncoderOptions;

/// The stream specifiers that apply an option to the video, which is the first stream.
const VIDEO_SPECIFIERS: [&str; 6] = ["", ":v", ":V", ":0", ":v:0", ":V:0"];

/// Common options that affect only the encoded pictures, and nothing in the container.
const ENCODER_OPTIONS: &str =
    "preset tune profile level crf cq qp rc b minrate maxrate bufsize g bf threads x264-params x264opts";

/// The options with which a file may rightly have more or fewer frames than we sent.
const FRAME_OPTIONS: &str =
    "r fpsmax vsync fps_mode vf filter frames vframes t to ss fs shortest map vn enc_time_base";

#[derive(Clone, Copy)]
pub(super) struct CallersArguments<'a>(pub &'a [OsString]);

impl<'a> CallersArguments<'a> {
    pub fn of(options: &'a EncoderOptions) -> Self {
        Self(&options.arguments)
    }

    /// The value of the last option that has one of these names and applies to the video.
    pub fn value(self, names: &[&str]) -> Option<&'a OsStr> {
        let is_wanted = |word: &OsStr| {
            let option = word.to_str().and_then(|word| word.strip_prefix('-')).unwrap_or_default();
            names
                .iter()
                .filter_map(|name| option.strip_prefix(name))
                .any(|rest| VIDEO_SPECIFIERS.contains(&rest))
        };
        Some(&self.0.windows(2).rfind(|pair| is_wanted(&pair[0]))?[1])
    }

    pub fn has(self, names: &[&str]) -> bool {
        self.value(names).is_some()
    }

    /// Whether every argument is known to leave the container alone: no metadata, muxer flags or further streams.
    pub fn only_tune_the_encoder(self) -> bool {
        let names = Vec::from_iter(ENCODER_OPTIONS.split(' '));
        self.0.chunks(2).all(|option| Self(option).has(&names))
    }

    pub fn keep_every_frame(self) -> bool {
        let mut names = self.0.iter().filter_map(|word| word.to_str()?.strip_prefix('-')?.split(':').next());
        !self.has_filter_graph() && !names.any(|name| FRAME_OPTIONS.split(' ').any(|known| known == name))
    }

    pub fn set_key_frames(self) -> bool {
        self.has(&["g", "force_key_frames"])
            || self.0.iter().any(|word| word.to_string_lossy().contains("keyint="))
    }

    /// The options that apply only to the sound, each as a pair of its name and its value.
    pub fn for_sound(self) -> impl DoubleEndedIterator<Item = &'a [OsString]> {
        self.0.windows(2).filter(|pair| {
            let option = pair[0].to_str().and_then(|word| word.strip_prefix('-')).unwrap_or_default();
            ["acodec", "ab", "ac", "af", "aq", "ar"].contains(&option)
                || option.split(':').nth(1) == Some("a")
        })
    }

    pub fn sound_filters(self) -> Option<&'a OsStr> {
        let is_filter =
            |option: &OsString| option == "-af" || option.to_string_lossy().starts_with("-filter:");
        Some(&self.for_sound().rfind(|pair| is_filter(&pair[0]))?[1])
    }

    pub fn codec(self) -> Option<&'a str> {
        self.value(&["c", "codec", "vcodec"])?.to_str()
    }

    pub fn pixel_format(self) -> Option<&'a str> {
        // A leading plus only forbids ffmpeg to substitute another format.
        Some(self.value(&["pix_fmt"])?.to_str()?.trim_start_matches('+')).filter(|name| !name.is_empty())
    }

    pub fn filters(self) -> Option<&'a OsStr> {
        self.value(&["vf", "filter"])
    }

    /// Whether the caller gives a complex filter graph or a filter script, to which we cannot add filters.
    pub fn has_filter_graph(self) -> bool {
        self.has(&[
            "filter_complex",
            "lavfi",
            "filter_complex_script",
            "filter_script",
            "/filter_complex",
            "/filter",
            "/vf",
        ])
    }
}
