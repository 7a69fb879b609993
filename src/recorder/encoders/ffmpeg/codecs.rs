//! ffmpeg's encoders: which can serve a video, and how each is told the quality.

use super::callers::CallersArguments;
use super::matroska::MAX_FRAME_BYTES;
use crate::Result;
use crate::capture::Quality;
use crate::error::{bail, ensure};
use crate::recorder::encoders::settings::{Components, Container, EncoderSettings, InputFormat};

/// x264 and x265 hold frames back to look ahead. Below this frame rate, those frames would be more of the video than a
/// recording may lose when ffmpeg is killed.
const SLOWEST_FPS_WITH_LOOK_AHEAD: f64 = 24.0;

/// How much lower the quantizer is for HDR. PQ spreads its codes over a far wider range of light, so the same step
/// shows more.
const HDR_QUANTIZER_DROP: u8 = 6;

const OPENH264_MAX_PIXELS: u64 = 4096 * 2304;

/// The suffixes of this system's hardware encoders, in the order in which they are tried.
const HARDWARE: &[&str] = if cfg!(target_vendor = "apple") {
    &["videotoolbox"]
} else if cfg!(windows) {
    &["nvenc", "amf", "qsv", "mf"]
} else {
    &["nvenc", "amf", "qsv", "vaapi"]
};

/// The encoders that can serve a video, the best of each kind first.
#[derive(Default)]
pub struct Codecs {
    pub usual: Vec<Codec>,
    pub hardware: Vec<Codec>,
    /// The last resort: encoders whose video fewer players can show.
    pub others: Vec<Codec>,
}

impl Codecs {
    pub fn serving(settings: &EncoderSettings) -> Result<Self> {
        use Container::{Gif, Mkv, Mov, Mp4, WebM};
        let EncoderSettings { video, options, container, input, .. } = settings;
        let [width, height] = video.size();
        ensure!(
            input.frame_bytes(video.size()) <= MAX_FRAME_BYTES,
            TooLarge,
            "ffmpeg takes frames of under 256 MiB, and these of {width}×{height} have {} MiB; choose a smaller size, or record to .png",
            input.frame_bytes(video.size()) >> 20
        );
        if let Some(name) = CallersArguments::of(options).codec() {
            let codec = Codec { is_callers: true, ..Codec::named(name) };
            codec.check_serves(settings)?;
            return Ok(Self { usual: vec![codec], ..Self::default() });
        }
        let (is_hdr, is_lossless) =
            (video.color_space().is_hdr(), video.quality() == Some(Quality::Lossless));
        let suits_openh264 =
            width.min(height) >= 16 && u64::from(width) * u64::from(height) <= OPENH264_MAX_PIXELS;
        let h264 = if suits_openh264 { "libx264 libopenh264" } else { "libx264" };
        let (usual, hardware, others) = match container {
            Gif => ("gif", "", ""),
            Mkv if is_lossless => ("ffv1", "", ""),
            Mov if is_lossless && (is_hdr || input.has_alpha()) => ("png", "", ""),
            _ if is_lossless && (is_hdr || input.has_alpha()) => {
                bail!(Unsupported, "such a file cannot be lossless with HDR or alpha; record to .mkv or .mov")
            }
            Mov if is_lossless => ("libx264rgb", "", "png"),
            Mp4 if is_lossless => ("libx264rgb", "", "libvpx-vp9"),
            WebM if is_lossless => ("libvpx-vp9", "", ""),
            Mov if input.has_alpha() => ("prores_ks", "", ""),
            Mkv | WebM if input.has_alpha() && !is_hdr => ("libvpx-vp9 libvpx", "", ""),
            _ if input.has_alpha() => {
                bail!(
                    Unsupported,
                    "such a video cannot be transparent; record to .mov, or in SDR to .webm or .mkv"
                )
            }
            WebM if is_hdr => ("libvpx-vp9", "", ""),
            WebM => ("libvpx-vp9 libvpx", "", ""),
            // Few players decode 10-bit H.264, so HDR takes HEVC.
            Mov if is_hdr => ("libx265", "hevc", "prores_ks"),
            Mp4 | Mkv if is_hdr => ("libx265", "hevc", "libvpx-vp9"),
            // A replay is for sharing, and no browser plays MPEG-4 Part 2.
            Mp4 if settings.is_replay() => (h264, "h264", "libvpx-vp9"),
            Mov => (h264, "h264", "mpeg4"),
            Mp4 | Mkv => (h264, "h264", "libvpx-vp9 mpeg4"),
        };
        let hardware =
            HARDWARE.iter().filter(|_| !hardware.is_empty()).map(|maker| format!("{hardware}_{maker}"));
        let usual = Vec::from_iter(usual.split_whitespace().map(Codec::named));
        usual.iter().try_for_each(|codec| codec.check_serves(settings))?;
        let others =
            others.split_whitespace().map(Codec::named).filter(|codec| codec.check_serves(settings).is_ok());
        Ok(Self {
            usual,
            hardware: hardware.map(|name| Codec::named(&name)).collect(),
            others: others.collect(),
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Codec {
    pub name: String,
    pub family: Family,
    /// The caller's arguments name this codec, so it gets none of our default options.
    pub is_callers: bool,
}

/// Encoders that take the same options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    X264,
    X264Rgb,
    X265,
    OpenH264,
    Vp9,
    Vp8,
    Mpeg4,
    ProRes,
    Ffv1,
    Png,
    Gif,
    Nvenc,
    VideoToolbox,
    Amf,
    Qsv,
    Vaapi,
    MediaFoundation,
    Unknown,
}

impl Codec {
    pub fn named(name: &str) -> Self {
        let family = match name.strip_prefix("h264_").or_else(|| name.strip_prefix("hevc_")).unwrap_or(name) {
            "libx264" => Family::X264,
            "libx264rgb" => Family::X264Rgb,
            "libx265" => Family::X265,
            "libopenh264" => Family::OpenH264,
            "libvpx-vp9" => Family::Vp9,
            "libvpx" => Family::Vp8,
            "mpeg4" => Family::Mpeg4,
            "prores_ks" => Family::ProRes,
            "ffv1" => Family::Ffv1,
            "png" => Family::Png,
            "gif" => Family::Gif,
            "nvenc" => Family::Nvenc,
            "videotoolbox" => Family::VideoToolbox,
            "amf" => Family::Amf,
            "qsv" => Family::Qsv,
            "vaapi" => Family::Vaapi,
            "mf" => Family::MediaFoundation,
            _ => Family::Unknown,
        };
        Self { name: name.into(), family, is_callers: false }
    }

    pub fn is_hardware(&self) -> bool {
        use Family::{Amf, MediaFoundation, Nvenc, Qsv, Vaapi, VideoToolbox};
        matches!(self.family, Nvenc | VideoToolbox | Amf | Qsv | Vaapi | MediaFoundation)
    }

    pub fn keeps_alpha(&self) -> bool {
        matches!(self.family, Family::Vp9 | Family::Vp8 | Family::ProRes | Family::Ffv1 | Family::Png)
    }

    /// Whether the encoder makes key frames often enough for seeking without being asked.
    pub fn sets_own_key_frames(&self) -> bool {
        matches!(self.family, Family::ProRes | Family::Ffv1 | Family::Png | Family::Gif)
    }

    pub fn takes_only_rgb(&self) -> bool {
        matches!(self.family, Family::X264Rgb | Family::Png) || self.name == "qtrle"
    }

    /// Refuses alpha or a quality that we cannot ask of this encoder.
    fn check_serves(&self, settings: &EncoderSettings) -> Result<()> {
        use Family::{Ffv1, Png, ProRes, Unknown, Vp9, X264Rgb};
        let (EncoderSettings { video, input, .. }, callers) =
            (settings, CallersArguments::of(&settings.options));
        ensure!(
            self.keeps_alpha() || !input.has_alpha() || callers.pixel_format().is_some(),
            Unsupported,
            "{} is not known to keep alpha; add a -pix_fmt that has it, or leave the codec out",
            self.name
        );
        let serves = match video.quality() {
            None => true,
            Some(Quality::Lossless) => match self.family {
                Ffv1 | Png => true,
                Vp9 | X264Rgb => !input.is_deep && !input.has_alpha(),
                _ => false,
            },
            Some(Quality::BitRate(_)) => !matches!(self.family, ProRes | Ffv1 | Png),
            Some(_) => self.family != Unknown,
        };
        ensure!(
            serves,
            Unsupported,
            "{} cannot be told the quality {:?} for such a video; choose another, or use the encoder's own options",
            self.name,
            video.quality().unwrap_or_default()
        );
        Ok(())
    }

    /// The pixel format that this encoder is asked for, unless the caller names another.
    pub fn pixel_format(&self, input: InputFormat) -> &'static str {
        let by_depth = |shallow, deep| if input.is_deep { deep } else { shallow };
        match (self.family, input.components) {
            _ if self.is_hardware() => by_depth("nv12", "p010le"),
            (Family::ProRes, Components::Rgba) => "yuva444p10le",
            (Family::ProRes, _) => "yuv422p10le",
            (Family::Ffv1, Components::Rgba) => by_depth("bgra", "gbrap16le"),
            (Family::Ffv1, Components::Rgb) => by_depth("bgr0", "gbrp16le"),
            (Family::Vp9 | Family::Vp8, Components::Rgba) => "yuva420p",
            (Family::Vp9, Components::Rgb) => "gbrp",
            (_, Components::Rgba) => by_depth("rgba", "rgba64be"),
            (_, Components::Rgb) => by_depth("rgb24", "rgb48be"),
            (_, Components::Yuv420) => by_depth("yuv420p", "yuv420p10le"),
        }
    }

    pub fn options(&self, settings: &EncoderSettings) -> String {
        let speed = if self.is_callers { String::new() } else { self.speed_options(settings) };
        let is_told = !self.is_callers || settings.video.quality().is_some();
        // Some encoders obey `-crf` even if a bit rate follows. So our option must go if the caller sets the quality in
        // any way.
        let (names, ours) = self.quality_options(settings);
        let callers = CallersArguments::of(&settings.options);
        let is_overridden = callers.has(&["b", "vb"]) || callers.has(names);
        let quality = match settings.video.quality() {
            _ if is_overridden || !is_told => String::new(),
            Some(Quality::BitRate(bit_rate)) => format!("-b:v {bit_rate}"),
            _ => ours,
        };
        format!("-c:v {} {speed} {quality}", self.name)
    }

    /// The options that let the encoder keep up with a renderer, and hold few frames back.
    fn speed_options(&self, settings: &EncoderSettings) -> String {
        let fps = settings.rate.fps();
        let is_urgent = fps < SLOWEST_FPS_WITH_LOOK_AHEAD || settings.is_replay();
        let tune = if is_urgent { "-tune zerolatency" } else { "" };
        match self.family {
            Family::X264 | Family::X264Rgb => {
                // x264 starts 1.5 threads for each core, and each holds a frame back.
                let cores = crate::sync::cores() as f64;
                let max_threads = fps.max(SLOWEST_FPS_WITH_LOOK_AHEAD) * 2.0 / 3.0;
                let threads = if 1.5 * cores > max_threads {
                    format!("-threads {max_threads:.0}")
                } else {
                    String::new()
                };
                format!("-preset veryfast {tune} {threads}")
            }
            Family::X265 => format!("-preset superfast {tune}"),
            // Without a bit rate of 0, older releases cap `-crf` at their default rate.
            Family::Vp9 => "-b:v 0 -deadline realtime -cpu-used 6 -row-mt 1 -lag-in-frames 0".into(),
            Family::Vp8 => "-deadline realtime -cpu-used -6 -lag-in-frames 0 -auto-alt-ref 0".into(),
            Family::ProRes => {
                format!("-profile:v {}", if settings.input.has_alpha() { "4444" } else { "hq" })
            }
            Family::Ffv1 => "-level 3".into(),
            Family::Png => "-compression_level 1".into(),
            Family::Nvenc => "-preset p4".into(),
            // Without `-hw_encoding`, Windows encodes in software. Without `-scenario`, it may drop frames.
            Family::MediaFoundation => "-hw_encoding 1 -scenario camera_record".into(),
            // Before ffmpeg 7, this encoder cuts 10 bits to 8 unless it is given the profile.
            Family::VideoToolbox if settings.input.is_deep && self.name.starts_with("hevc") => {
                "-profile:v main10".into()
            }
            _ => String::new(),
        }
    }

    /// The names of the options by which a caller can set this encoder's quality, and our own options for the video's
    /// `Quality`.
    fn quality_options(&self, settings: &EncoderSettings) -> (&'static [&'static str], String) {
        let EncoderSettings { video, rate, .. } = settings;
        let quality = video.quality().unwrap_or_default();
        let less = if video.color_space().is_hdr() { HDR_QUANTIZER_DROP } else { 0 };
        let (q, bit_rate) = (quality.quantizer() - less, quality.bit_rate(video.size(), rate.fps()));
        let is_lossless = quality == Quality::Lossless;
        match self.family {
            Family::X264Rgb if is_lossless => (&["crf", "qp"], "-qp 0".into()),
            Family::X264 | Family::X264Rgb | Family::X265 => (&["crf", "qp"], format!("-crf {q}")),
            Family::OpenH264 => (&["qmin", "qmax"], format!("-qmin {q} -qmax {q} -b:v {bit_rate}")),
            Family::Vp9 if is_lossless => (&["crf", "lossless"], "-lossless 1".into()),
            Family::Vp9 => {
                (&["crf", "lossless"], format!("-crf {} -b:v 0", quality.pick([40, 32, 24, 15]) - 2 * less))
            }
            // VP8 always needs a bit rate, which beside `-crf` is only a ceiling.
            Family::Vp8 => {
                (&[], format!("-crf {} -b:v {}", quality.pick([30, 20, 10, 4]), 2 * u64::from(bit_rate)))
            }
            Family::Mpeg4 => (&["q", "qscale"], format!("-q:v {}", quality.pick([8, 5, 3, 2]))),
            Family::ProRes => {
                (&["q", "qscale", "bits_per_mb"], format!("-q:v {}", quality.pick([13, 9, 4, 2])))
            }
            Family::Nvenc => (&["cq", "qp", "rc"], format!("-rc vbr -cq {q} -b:v 0")),
            // VideoToolbox takes a level of quality only on Apple silicon, and a bit rate everywhere.
            Family::VideoToolbox => (&["q", "qscale"], format!("-b:v {bit_rate}")),
            Family::Amf => (&["rc", "qp_i", "qp_p"], format!("-rc cqp -qp_i {q} -qp_p {q}")),
            Family::Qsv => (&["q", "qscale", "global_quality"], format!("-global_quality:v {q}")),
            Family::Vaapi => {
                (&["q", "qscale", "qp", "global_quality", "rc_mode"], format!("-rc_mode CQP -qp {q}"))
            }
            Family::MediaFoundation => (
                &["rate_control", "quality"],
                format!("-rate_control quality -quality {}", quality.pick([50, 65, 80, 95])),
            ),
            Family::Ffv1 | Family::Png | Family::Gif | Family::Unknown => (&[], String::new()),
        }
    }

    /// The options that make each forced key frame an IDR frame, with which a clip can start.
    pub fn key_frame_options(&self) -> &'static str {
        match self.family {
            Family::X264 | Family::X264Rgb | Family::X265 | Family::Nvenc => "-forced-idr 1",
            Family::Qsv | Family::Amf => "-forced_idr 1",
            _ => "",
        }
    }
}
