//! The sink that feeds ffmpeg, and what that is told: raw frames in, and a file that plays everywhere out.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ChildStdin;
use std::sync::Arc;

use super::process::Process;
use super::sink::Sink;
use super::video::{Container, Video};
use crate::{ColorSpace, Pixels, Result};

pub(super) struct FfmpegSink {
    process: Arc<Process>,
    input: ChildStdin,
    output: PathBuf,
    latest: Vec<u8>,
}

impl FfmpegSink {
    pub fn start(video: &Video, container: Container, space: ColorSpace, path: &Path) -> Result<Self> {
        let (process, input) = Process::start(&video.ffmpeg, &arguments(video, container, space, path))?;
        Ok(Self { process: Arc::new(process), input, output: path.to_owned(), latest: Vec::new() })
    }
}

impl Sink for FfmpegSink {
    fn write(&mut self, pixels: Pixels) -> Result<()> {
        self.latest = pixels.into_vec();
        self.repeat()
    }

    fn repeat(&mut self) -> Result<()> {
        self.input.write_all(&self.latest).map_err(|cause| self.process.why_it_stopped().caused_by(cause))
    }

    fn process(&self) -> Option<Arc<Process>> {
        Some(self.process.clone())
    }

    fn finish(self: Box<Self>, is_alive: &dyn Fn()) -> Result<()> {
        let Self { process, input, output, latest } = *self;
        if latest.is_empty() {
            // Left to itself, it would replace an earlier file by one with no frames.
            process.kill();
            return Ok(());
        }
        drop(input);
        let mut last_change = None;
        process.wait(|| {
            let change = std::fs::metadata(&output).ok().map(|file| (file.len(), file.modified().ok()));
            if std::mem::replace(&mut last_change, change) != change {
                is_alive();
            }
        })
    }
}

impl Container {
    fn muxer(self) -> &'static str {
        match self {
            // With the index in front, a player can start before it has the whole file.
            Self::Mp4 => "-f mp4 -movflags +faststart+write_colr",
            Self::Mov => "-f mov -movflags +faststart+write_colr",
            Self::Mkv => "-f matroska",
            Self::WebM => "-f webm",
            Self::Gif => "-f gif",
        }
    }

    /// Settings that can keep up with a renderer.
    fn codec(self, is_hdr: bool) -> &'static str {
        match (self, is_hdr) {
            (Self::Gif, _) => "",
            (Self::WebM, _) => "-c:v libvpx-vp9 -crf 24 -b:v 0 -deadline realtime -cpu-used 6 -row-mt 1",
            (_, false) => "-c:v libx264 -crf 18 -preset veryfast",
            // Few players take H.264 of 10 bits, and Apple's take HEVC only under this tag.
            (Self::Mp4 | Self::Mov, true) => {
                "-c:v libx265 -crf 18 -preset superfast -x265-params log-level=error -tag:v hvc1"
            }
            (Self::Mkv, true) => "-c:v libx265 -crf 18 -preset superfast -x265-params log-level=error",
        }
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

fn arguments(video: &Video, container: Container, space: ColorSpace, path: &Path) -> Vec<OsString> {
    let ([width, height], [frames, seconds], tags) = (video.size(), video.frame_rate, color_tags(space));
    // The tags go on both sides: from release 7.1 on, ffmpeg converts where they differ.
    let (given, wanted) = match container {
        Container::Gif => {
            // Browsers slow a GIF down if it is faster than this. A palette for each frame needs no second pass.
            let most_rate = if u64::from(frames) > 50 * u64::from(seconds) { "fps=50," } else { "" };
            (
                "rgb24".into(),
                format!(
                    "-vf {most_rate}split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1"
                ),
            )
        }
        _ if space.is_hdr() => (format!("p010le {tags}"), format!("-pix_fmt yuv420p10le {tags}")),
        _ => (format!("yuv420p {tags}"), format!("-pix_fmt yuv420p {tags}")),
    };
    let names_codec = |argument: &OsString| {
        ["-c", "-c:v", "-codec", "-codec:v", "-vcodec"].iter().any(|name| argument == name)
    };
    let codec =
        if video.encoder_arguments.iter().any(names_codec) { "" } else { container.codec(space.is_hdr()) };
    let ours = format!(
        "-hide_banner -nostdin -loglevel error -y -f rawvideo -video_size {width}x{height} -framerate {frames}/{seconds} \
         -pixel_format {given} -i pipe:0 {wanted} {codec} {}",
        container.muxer()
    );
    // Without its protocol, a name could be taken for an option or a URL.
    let mut output = OsString::from("file:");
    output.push(path);
    ours.split_whitespace()
        .map(OsString::from)
        .chain(video.encoder_arguments.iter().cloned())
        .chain([output])
        .collect()
}
