//! Builds ffmpeg's command line: timed frames go in, and a file comes out that plays everywhere, even if it is cut
//! short.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::time::Duration;

use super::callers::CallersArguments;
use super::codecs::{Codec, Family};
use super::input::PixelFormat;
use crate::ColorSpace;
use crate::recorder::encoders::gif::max_colors;
use crate::recorder::encoders::settings::{Container, EncoderSettings};
use crate::recorder::frame_rate::FrameRate;

/// The options of every run. `-stats` makes ffmpeg print how many frames it has written.
const COMMON: &str = "-hide_banner -nostdin -loglevel error -stats -y";

/// The time between a file's key frames. Left alone, some encoders make no second key frame, and others several a
/// second.
const KEY_INTERVAL: Duration = Duration::from_secs(5);

/// Left to itself, ffmpeg would read seconds of input before it writes anything.
const INPUT: &str = "-f matroska -probesize 32 -analyzeduration 0";

const NO_FILE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// The settings of one recording, as ffmpeg's options for one encoder.
pub struct Arguments {
    pub settings: EncoderSettings,
    pub codec: Codec,
    /// This ffmpeg predates 5.1, which renamed `-vsync` to `-fps_mode`.
    pub is_before_5_1: bool,
    pub lacks_libopus: bool,
    /// This ffmpeg's AMF encoders predate the option `-forced_idr`.
    pub lacks_forced_idr: bool,
    /// The pixel format that ffmpeg substitutes, if the encoder lacks the format that was asked for.
    pub substitute_format: Option<String>,
}

impl Arguments {
    /// Assumes a current ffmpeg with every library. A trial corrects the assumptions that prove wrong.
    pub fn new(settings: &EncoderSettings, codec: &Codec) -> Self {
        let (settings, codec) = (settings.clone(), codec.clone());
        Self {
            settings,
            codec,
            is_before_5_1: false,
            lacks_libopus: false,
            lacks_forced_idr: false,
            substitute_format: None,
        }
    }

    pub(super) fn callers(&self) -> CallersArguments<'_> {
        CallersArguments::of(&self.settings.options)
    }

    fn muxer(&self) -> &'static str {
        match self.settings.container {
            Container::Mp4 => "mp4",
            Container::Mov => "mov",
            Container::Mkv => "matroska",
            Container::WebM => "webm",
            Container::Gif => "gif",
        }
    }

    /// Whether the caller's arguments choose the container with `-f`, so that nothing is known about the file.
    pub fn has_own_muxer(&self) -> bool {
        self.callers().value(&["f"]).is_some_and(|muxer| muxer != self.muxer())
    }

    /// Whether the file is written in fragments, which play by themselves, and gets its index at the end.
    pub fn is_fragmented(&self) -> bool {
        matches!(self.settings.container, Container::Mp4 | Container::Mov) && !self.has_own_muxer()
    }

    /// Whether our own muxer can reproduce everything in the file, so that adding the index needs no second run of
    /// ffmpeg.
    pub fn is_plain_h264_mp4(&self) -> bool {
        let EncoderSettings { container, input, ref video, .. } = self.settings;
        let is_h264 = self.codec.name.contains("264") && !input.is_rgb() && !input.is_deep;
        is_h264
            && container == Container::Mp4
            && video.sound().is_none()
            && self.callers().only_tune_the_encoder()
    }

    /// Whether the video in the file keeps the times that we sent, so that a new soundtrack can be added in step later.
    pub fn can_replace_sound(&self) -> bool {
        !self.has_own_muxer()
            && !self.callers().has_filter_graph()
            && !self.callers().has(&["ss", "t", "to", "map"])
    }

    pub fn for_file(&self, path: &Path) -> Vec<OsString> {
        [self.before_output(), vec![url_of(path)]].concat()
    }

    #[cfg(feature = "replay")]
    pub fn for_stream(&self) -> Vec<OsString> {
        [self.before_output(), words("pipe:1")].concat()
    }

    /// The command line of a trial. It turns warnings on, because they name the options that the encoder ignores.
    pub fn for_trial(&self) -> Vec<OsString> {
        // Some muxers write several files, named after the output.
        let muxer = if self.has_own_muxer() { "-f null" } else { "" };
        [self.before_output(), words(&format!("-loglevel warning {muxer} file:{NO_FILE}"))].concat()
    }

    /// The command line that tries an encoder with none of the recording's settings.
    pub fn for_plain_trial(codec: &Codec) -> Vec<OsString> {
        words(&format!("{COMMON} {INPUT} -i pipe:0 -c:v {} -f null file:{NO_FILE}", codec.name))
    }

    /// The command line that copies a fragmented file to an indexed one.
    pub fn for_indexing(&self, fragmented: &Path, indexed: &Path) -> Vec<OsString> {
        self.for_copy(fragmented, words("-c copy"), indexed)
    }

    /// The command line that copies a file's video, and adds the sound that is piped in.
    pub fn for_new_sound(&self, silent: &Path, copy: &Path) -> Vec<OsString> {
        // Matroska has no negative times, so the first run shifted the video by the sound encoder's delay. This run
        // would shift it again, unless the video is first moved back to zero.
        let from_zero =
            if self.is_fragmented() { "" } else { "-bsf:v setts=pts=PTS-STARTPTS:dts=DTS-STARTPTS" };
        let mut streams =
            words(&format!("{INPUT} -i pipe:0 -map 0:v -map 1:a -c:v copy {from_zero} {}", self.sound()));
        streams.extend(self.callers().for_sound().flatten().cloned());
        streams.extend(self.sound_filters().into_iter().flat_map(|filters| option("af", &filters)));
        self.for_copy(silent, streams, copy)
    }

    fn for_copy(&self, original: &Path, streams: Vec<OsString>, copy: &Path) -> Vec<OsString> {
        // Without `-copyts`, ffmpeg 5.1 turns AAC's priming samples into a delay of the video.
        let mut arguments =
            [words(&format!("{COMMON} -copyts -i")), vec![url_of(original)], streams].concat();
        arguments.extend(option("f", self.muxer().as_ref()));
        if self.is_fragmented() {
            arguments.extend(words("-movflags +faststart+write_colr"));
        }
        for name in ["movflags", "brand", "video_track_timescale", "strict"] {
            arguments.extend(self.callers().value(&[name]).into_iter().flat_map(|value| option(name, value)));
        }
        arguments.push(url_of(copy));
        arguments
    }

    /// All arguments but the output's name.
    ///
    /// ffmpeg heeds only the last of a repeated option. So our defaults come first, then the caller's arguments, and
    /// last the options in which we merge the caller's value with ours.
    fn before_output(&self) -> Vec<OsString> {
        let EncoderSettings { input, container, .. } = self.settings;
        let device =
            if self.uploads() { "-init_hw_device vaapi=device -filter_hw_device device" } else { "" };
        // Both the input and the output get colour tags: from 7.1 on, ffmpeg converts the colours if the two differ.
        let input_tags = self.color_tags(PixelFormat(if input.is_rgb() { "rgb24" } else { "yuv420p" }));
        let output_tags = self.color_tags(self.pixel_format());
        let format = if self.uploads() || container == Container::Gif {
            String::new()
        } else {
            format!("-pix_fmt {}", self.codec.pixel_format(input))
        };
        let output =
            [format, output_tags, self.timing(), self.encoding(), self.sound(), self.muxing()].join(" ");
        let mut arguments = words(&format!("{COMMON} {device} {INPUT} {input_tags} -i pipe:0 {output}"));
        arguments.extend(self.callers().0.iter().cloned());
        let merged = [
            ("pix_fmt", self.substitute_format.clone().map(OsString::from)),
            ("vf", self.filters()),
            ("af", self.sound_filters()),
            ("x265-params", self.x265_parameters()),
            ("movflags", self.mp4_flags()),
        ];
        arguments
            .extend(merged.into_iter().filter_map(|(name, value)| Some(option(name, &value?))).flatten());
        arguments
    }

    /// The pixel format of the encoded video.
    pub fn pixel_format(&self) -> PixelFormat<'_> {
        let asked = self.substitute_format.as_deref().or(self.callers().pixel_format());
        PixelFormat(asked.unwrap_or(self.codec.pixel_format(self.settings.input)))
    }

    /// Whether frames must be uploaded by a filter. VAAPI takes only frames that are on its device.
    fn uploads(&self) -> bool {
        self.codec.family == Family::Vaapi && !self.codec.is_callers
    }

    /// Whether ffmpeg converts RGB to YUV, for which it must be told the matrix.
    pub fn converts_to_yuv(&self) -> bool {
        self.settings.input.is_rgb()
            && !self.pixel_format().is_rgb()
            && self.settings.container != Container::Gif
    }

    fn filters(&self) -> Option<OsString> {
        let (format, video) = (self.pixel_format(), &self.settings.video);
        let (mut before, mut after) = (None, None);
        if self.settings.container == Container::Gif {
            // With a palette for each frame, ffmpeg needs no second pass over the video.
            let colors = max_colors(video.quality().unwrap_or_default()) + 1;
            let palette = format!("palettegen=stats_mode=single:max_colors={colors}");
            let has_callers = self.callers().filters().is_some() || self.callers().has_filter_graph();
            return (!has_callers)
                .then(|| format!("split[a][b];[a]{palette}[p];[b][p]paletteuse=new=1").into());
        }
        if self.converts_to_yuv() {
            let (matrix, tag) =
                if video.color_space().is_hdr() { ("bt2020", "bt2020nc") } else { ("bt709", "bt709") };
            let range = if format.has_full_range() { "pc" } else { "tv" };
            let flags = "area+accurate_rnd+full_chroma_inp+full_chroma_int";
            let scale = format!("scale=out_color_matrix={matrix}:out_range={range}:flags={flags}");
            // ProRes takes its tags from the frames, which older releases leave untagged.
            before = Some(format!("{scale},format={},setparams=colorspace={tag}", format.0));
        }
        if self.uploads() {
            after = Some(format!("format={},hwupload", format.0));
        }
        before.as_ref().or(after.as_ref())?;
        let chain =
            [before.as_ref().map(OsStr::new), self.callers().filters(), after.as_ref().map(OsStr::new)];
        Some(Vec::from_iter(chain.into_iter().flatten()).join(OsStr::new(",")))
    }

    fn color_tags(&self, format: PixelFormat<'_>) -> String {
        if self.settings.container == Container::Gif {
            return String::new();
        }
        let (matrix, primaries, curve) = match self.settings.video.color_space() {
            ColorSpace::Srgb | ColorSpace::ExtendedSrgb | ColorSpace::Linear => {
                ("bt709", "bt709", "iec61966-2-1")
            }
            ColorSpace::DisplayP3 | ColorSpace::ExtendedDisplayP3 => ("bt709", "smpte432", "iec61966-2-1"),
            ColorSpace::Bt2100Pq => ("bt2020nc", "bt2020", "smpte2084"),
            ColorSpace::Bt2100Hlg => ("bt2020nc", "bt2020", "arib-std-b67"),
        };
        let matrix = if format.is_rgb() { "rgb" } else { matrix };
        let range =
            if format.is_rgb() || self.converts_to_yuv() && format.has_full_range() { "pc" } else { "tv" };
        let siting =
            if self.settings.input.is_rgb() || format.is_rgb() { "" } else { "-chroma_sample_location left" };
        format!(
            "-colorspace {matrix} -color_primaries {primaries} -color_trc {curve} -color_range {range} {siting}"
        )
    }

    /// The options that keep each frame's time. There are none if the caller asks for a frame rate.
    fn timing(&self) -> String {
        let has_rate_filter = self.callers().0.iter().any(|word| word.to_string_lossy().contains("fps="));
        if has_rate_filter || self.callers().has(&["r", "fpsmax", "vsync", "fps_mode"]) {
            return String::new();
        }
        let EncoderSettings { rate: FrameRate { frames, seconds }, ref video, .. } = self.settings;
        let mode = if self.is_before_5_1 { "-vsync" } else { "-fps_mode" };
        // Where frames differ in length, B-frames give an MP4 the wrong duration.
        let b_frames = if video.has_fixed_step() && !self.settings.is_replay() { "" } else { "-bf 0" };
        format!("{mode} vfr -enc_time_base:v {seconds}:{frames} {b_frames}")
    }

    fn encoding(&self) -> String {
        let container = self.settings.container;
        // Apple's players take HEVC only under this tag.
        let is_hevc = self.codec.family == Family::X265 || self.codec.name.starts_with("hevc");
        let is_for_apple = !self.codec.is_callers && matches!(container, Container::Mp4 | Container::Mov);
        let tag = if is_hevc && is_for_apple { "-tag:v hvc1" } else { "" };
        format!("{} {tag} {}", self.codec.options(&self.settings), self.key_frames())
    }

    fn key_frames(&self) -> String {
        let EncoderSettings { replay_key_interval, rate, .. } = self.settings;
        if !self.settings.is_replay() && (self.codec.sets_own_key_frames() || self.callers().set_key_frames())
        {
            return String::new();
        }
        let slots = rate.slot_at(replay_key_interval.unwrap_or(KEY_INTERVAL)).max(1);
        // Before the first key frame `prev_forced_t` is NaN. `not(lt(…))` is true for NaN, where `gte(…)` is not.
        let when = format!("expr:not(lt(t-prev_forced_t,{:.6}))", (slots as f64 - 0.5) / rate.fps());
        let kind = if self.lacks_forced_idr { "" } else { self.codec.key_frame_options() };
        format!("-force_key_frames {when} -g {slots} {kind}")
    }

    fn x265_parameters(&self) -> Option<OsString> {
        let metadata = self.settings.video.hdr_metadata().unwrap_or_default();
        // x265's offsets quantize chroma more finely than luma. Without them, grey in PQ turns green and pink.
        let defaults = (!self.codec.is_callers).then(|| "log-level=error:cbqpoffs=-12:crqpoffs=-12".into());
        let display = metadata.display_chromaticities().zip(metadata.display_luminance());
        let display = display.map(|(chromaticities, [darkest, brightest])| {
            let [r, g, b, white] = chromaticities.map(|[x, y]| format!("({:.0},{:.0})", x * 5e4, y * 5e4));
            format!("master-display=G{g}B{b}R{r}WP{white}L({:.0},{:.0})", brightest * 1e4, darkest * 1e4)
        });
        let light_level =
            metadata.max_light_levels().map(|[pixel, frame]| format!("max-cll={pixel},{frame}"));
        let ours = [defaults, display, light_level].into_iter().flatten().map(OsString::from);
        let all = Vec::from_iter(ours.chain(self.callers().value(&["x265-params"]).map(OsString::from)));
        (self.codec.family == Family::X265 && !all.is_empty()).then(|| all.join(OsStr::new(":")))
    }

    /// The muxer's options. A file gets a playable piece on the disk every quarter of a second, and a replay gets each
    /// frame at once.
    fn muxing(&self) -> String {
        let options = match self.settings.container {
            _ if self.has_own_muxer() => String::new(),
            // The flag `frag_every_frame` would do too, but it delays frames that have sound between them.
            _ if self.settings.is_replay() => "-frag_duration 1".into(),
            Container::Mp4 | Container::Mov => "-frag_duration 250000".into(),
            Container::Mkv | Container::WebM => "-cluster_time_limit 250".into(),
            // Older releases make the last frame as long as the one before it.
            Container::Gif => format!("-final_delay {:.0}", (100.0 / self.settings.rate.fps()).min(65535.0)),
        };
        format!("-f {} -flush_packets 1 {options}", self.muxer())
    }

    fn mp4_flags(&self) -> Option<OsString> {
        let mut flags = self.callers().value(&["movflags"]).unwrap_or_default().to_owned();
        flags.push("-faststart+frag_keyframe+delay_moov+default_base_moof+write_colr");
        // To write a trailer, ffmpeg would remember every fragment, and a replay may run for days.
        flags.push(if self.settings.is_replay() { "+skip_trailer" } else { "" });
        self.is_fragmented().then_some(flags)
    }
}

fn words(line: &str) -> Vec<OsString> {
    line.split_whitespace().map(OsString::from).collect()
}

fn option(name: &str, value: &OsStr) -> [OsString; 2] {
    [format!("-{name}").into(), value.into()]
}

/// Adds the protocol `file:`, without which ffmpeg could take a name for an option or a URL.
fn url_of(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}
