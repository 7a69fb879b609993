//! What ffmpeg is told: frames with times in, and out a file that plays everywhere, even if it is cut short.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::ColorSpace;
use crate::capture::Video;
use crate::capture::recorder::frame_rate::FrameRate;

const COMMON: &str = "-hide_banner -nostdin -loglevel error -y";

/// Browsers slow a GIF down if it is faster than this.
const FASTEST_GIF: FrameRate = FrameRate::per_second(50);

/// Below this rate, the frames that x264 and x265 look ahead could be more than a take may lose when ffmpeg is killed.
const SLOWEST_FPS_WITH_LOOK_AHEAD: f64 = 24.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture::recorder) enum Container {
    Mp4,
    Mov,
    Mkv,
    WebM,
    Gif,
}

impl Container {
    fn muxer(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::Mov => "mov",
            Self::Mkv => "matroska",
            Self::WebM => "webm",
            Self::Gif => "gif",
        }
    }
}

/// The settings of one recording, as ffmpeg's options.
pub(super) struct Arguments {
    video: Video,
    container: Container,
    /// ffmpeg 5.1 renamed `-vsync` to `-fps_mode`.
    pub is_before_5_1: bool,
}

impl Arguments {
    pub fn new(video: &Video, container: Container) -> Self {
        Self { video: video.clone(), container, is_before_5_1: false }
    }

    /// That of the file, which may be less than the video's.
    pub fn rate(&self) -> FrameRate {
        let is_too_fast = self.container == Container::Gif && self.video.rate.fps() > FASTEST_GIF.fps();
        if is_too_fast { FASTEST_GIF } else { self.video.rate }
    }

    /// Whether the caller's arguments choose the file's format, which may then be any.
    pub fn has_own_muxer(&self) -> bool {
        self.callers_value(&["-f"]).is_some_and(|muxer| muxer != self.container.muxer())
    }

    /// Whether the file is written in fragments, which play by themselves, and gets its index at the end.
    pub fn is_fragmented(&self) -> bool {
        matches!(self.container, Container::Mp4 | Container::Mov) && !self.has_own_muxer()
    }

    pub fn for_encoding(&self, path: &Path) -> Vec<OsString> {
        let mut arguments = self.before_output();
        arguments.push(url_of(path));
        arguments
    }

    pub fn for_trial(&self) -> Vec<OsString> {
        let mut arguments = self.before_output();
        // Some muxers write several files, named after the output.
        arguments.extend(self.has_own_muxer().then(|| words("-f null")).into_iter().flatten());
        arguments.push(url_of(Path::new(if cfg!(windows) { "NUL" } else { "/dev/null" })));
        arguments
    }

    /// Copies a fragmented file to an ordinary one. With the index in front, a player can start before it has it all.
    pub fn for_indexing(&self, fragmented: &Path, indexed: &Path) -> Vec<OsString> {
        let mut arguments = words(&format!("{COMMON} -i"));
        arguments.push(url_of(fragmented));
        arguments
            .extend(words(&format!("-c copy -f {} -movflags +faststart+write_colr", self.container.muxer())));
        for name in ["-movflags", "-brand", "-video_track_timescale", "-strict"] {
            arguments.extend(
                self.callers_value(&[name]).into_iter().flat_map(|value| [name.into(), value.into()]),
            );
        }
        arguments.push(url_of(indexed));
        arguments
    }

    fn before_output(&self) -> Vec<OsString> {
        // The tags go on both sides: from release 7.1 on, ffmpeg converts where they differ.
        let tags =
            if self.container == Container::Gif { String::new() } else { color_tags(self.video.space()) };
        // Left to itself, ffmpeg would read seconds of input before it writes anything.
        let input = format!("-f matroska -probesize 32 -analyzeduration 0 {tags} -i pipe:0");
        let output = [self.conversion(), &tags, &self.timing(), &self.codec(), &self.muxing()].join(" ");
        let mut arguments = words(&format!("{COMMON} {input} {output}"));
        arguments.extend(self.video.encoder_arguments.iter().cloned());
        if self.is_fragmented() {
            // This follows the caller's flags and takes them in, since only the last `-movflags` counts.
            let mut flags = self.callers_value(&["-movflags"]).unwrap_or_default().to_owned();
            flags.push("-faststart+frag_keyframe+delay_moov+default_base_moof+write_colr");
            arguments.extend(["-movflags".into(), flags]);
        }
        arguments
    }

    fn conversion(&self) -> &'static str {
        match self.container {
            // A palette for each frame needs no second pass.
            Container::Gif => "-vf split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1",
            _ if self.video.space().is_hdr() => "-pix_fmt yuv420p10le",
            _ => "-pix_fmt yuv420p",
        }
    }

    /// Keeps each frame's time, unless the caller asks for a rate.
    fn timing(&self) -> String {
        let has_rate_filter =
            self.video.encoder_arguments.iter().any(|word| word.to_string_lossy().contains("fps="));
        let rate_options = ["-r", "-r:v", "-fpsmax", "-vsync", "-fps_mode", "-fps_mode:v"];
        if has_rate_filter || self.callers_value(&rate_options).is_some() {
            return String::new();
        }
        let FrameRate { frames, seconds } = self.rate();
        let mode = if self.is_before_5_1 { "-vsync" } else { "-fps_mode" };
        // Where frames differ in length, B-frames give an MP4 the wrong duration.
        let b_frames = if self.video.has_fixed_step { "" } else { "-bf 0" };
        format!("{mode} vfr -enc_time_base {seconds}:{frames} {b_frames}")
    }

    /// Settings that can keep up with a renderer, and hold few frames back.
    fn codec(&self) -> String {
        let fps = self.video.rate.fps();
        let tune = if fps < SLOWEST_FPS_WITH_LOOK_AHEAD { "-tune zerolatency" } else { "" };
        match self.container {
            _ if self.callers_value(&["-c", "-c:v", "-codec", "-codec:v", "-vcodec"]).is_some() => {
                String::new()
            }
            Container::Gif => String::new(),
            Container::WebM => {
                "-c:v libvpx-vp9 -crf 24 -b:v 0 -deadline realtime -cpu-used 6 -row-mt 1 -lag-in-frames 0"
                    .into()
            }
            // Few players take H.264 of 10 bits, and Apple's take HEVC only under this tag.
            _ if self.video.space().is_hdr() => {
                let tag = if self.container == Container::Mkv { "" } else { "-tag:v hvc1" };
                format!("-c:v libx265 -crf 18 -preset superfast -x265-params log-level=error {tune} {tag}")
            }
            _ => {
                // x264 starts 1.5 threads for each core, and each holds a frame back.
                let cores = std::thread::available_parallelism().map_or(1, usize::from) as f64;
                let most_threads = fps.max(SLOWEST_FPS_WITH_LOOK_AHEAD) * 2.0 / 3.0;
                let threads = if 1.5 * cores > most_threads {
                    format!("-threads {most_threads:.0}")
                } else {
                    String::new()
                };
                format!("-c:v libx264 -crf 18 -preset veryfast {tune} {threads}")
            }
        }
    }

    /// Has each quarter of a second reach the disk in a form that plays.
    fn muxing(&self) -> String {
        let options = match self.container {
            _ if self.has_own_muxer() => String::new(),
            Container::Mp4 | Container::Mov => "-frag_duration 250000".into(),
            Container::Mkv | Container::WebM => "-cluster_time_limit 250".into(),
            // Older releases make the last frame as long as the one before it.
            Container::Gif => format!("-final_delay {:.0}", (100.0 / self.rate().fps()).min(65535.0)),
        };
        format!("-f {} -flush_packets 1 {options}", self.container.muxer())
    }

    /// The value of the last of the caller's options that has one of these names.
    fn callers_value(&self, names: &[&str]) -> Option<&OsStr> {
        let pair = self
            .video
            .encoder_arguments
            .windows(2)
            .rfind(|pair| names.iter().any(|name| pair[0] == *name))?;
        Some(&pair[1])
    }
}

fn color_tags(space: ColorSpace) -> String {
    let (matrix, primaries, curve) = match space {
        ColorSpace::Srgb | ColorSpace::ExtendedSrgb | ColorSpace::Linear => {
            ("bt709", "bt709", "iec61966-2-1")
        }
        ColorSpace::DisplayP3 | ColorSpace::ExtendedDisplayP3 => ("bt709", "smpte432", "iec61966-2-1"),
        ColorSpace::Bt2100Pq => ("bt2020nc", "bt2020", "smpte2084"),
        ColorSpace::Bt2100Hlg => ("bt2020nc", "bt2020", "arib-std-b67"),
    };
    format!(
        "-colorspace {matrix} -color_primaries {primaries} -color_trc {curve} -color_range tv -chroma_sample_location left"
    )
}

fn words(line: &str) -> Vec<OsString> {
    line.split_whitespace().map(OsString::from).collect()
}

/// Without its protocol, a name could be taken for an option or a URL.
fn url_of(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}
