//! Chooses the encoder for a file or a replay: the first in a fixed order that passes a trial.

use std::sync::Arc;
use std::time::Duration;

use super::ffmpeg::{self, FfmpegEncoder, HeadStart, Trials};
use super::gif::GifEncoder;
use super::settings::{Container, EncoderOutput, EncoderSettings, InputFormat};
use super::{EncoderNeeds, EncoderSink, Open, VideoEncoder};
use crate::Result;
use crate::capture::queue::stall::StallWatch;
use crate::capture::{Encoder, Quality, SinkSettings};
use crate::error::{bail, ensure, error};
use crate::recorder::encoding::EncoderOptions;
use crate::recorder::frame_rate::FrameRate;

/// Browsers slow a GIF down if it is faster than this.
const FASTEST_GIF: FrameRate = FrameRate::per_second(50);

/// An MP4 counts a frame's length in 31 bits, and ffmpeg takes a step of 30 hours for a fault in its input.
const LONGEST_FRAME_TIME: Duration = Duration::from_secs(8 * 3600);

/// Makes the sink for an encoded video. No file is touched and no program started until the sink is opened.
pub fn sink(
    output: EncoderOutput,
    container: Container,
    options: EncoderOptions,
    watch: &Arc<StallWatch>,
) -> EncoderSink {
    let watch = watch.clone();
    EncoderSink::new(Box::new(move |video| configure(output, container, &video, options, watch)))
}

fn configure(
    output: EncoderOutput,
    container: Container,
    video: &SinkSettings,
    options: EncoderOptions,
    watch: Arc<StallWatch>,
) -> Result<(EncoderNeeds, Box<Open>)> {
    let is_gif = container == Container::Gif;
    let is_plain =
        video.quality().is_none_or(|quality| !matches!(quality, Quality::Lossless | Quality::BitRate(_)));
    ensure!(
        !is_gif || is_plain && video.hdr_metadata().is_none(),
        InvalidOperation,
        "a GIF has no bit rate, no HDR and no lossless form; choose a level of quality, or record to .mp4"
    );
    ensure!(
        video.rate().time_of(1) <= LONGEST_FRAME_TIME,
        InvalidValue,
        "a frame would last {:.0?}, and in such a file it lasts at most 8 hours; give the rate at which the video is to play",
        video.rate().time_of(1)
    );
    let settings = EncoderSettings {
        video: video.clone(),
        container,
        input: InputFormat::choose(video, &options, container)?,
        options,
        rate: if is_gif && video.rate().fps() > FASTEST_GIF.fps() { FASTEST_GIF } else { video.rate() },
        replay_key_interval: match &output {
            EncoderOutput::File(_) => None,
            #[cfg(feature = "replay")]
            EncoderOutput::Replay(input) => Some(input.key_interval()),
        },
    };
    let needs = EncoderNeeds {
        request: settings.input.request(video, container)?,
        rate: settings.rate,
        sound: video.sound().filter(|_| !is_gif),
    };
    let order = order(&settings)?;
    let open = move |()| {
        #[cfg(feature = "replay")]
        if let EncoderOutput::Replay(input) = &output {
            let pauses = input.pauses(&settings.video);
            return Ok(pauses.around(open(output, &settings, &order, &watch)?));
        }
        open(output, &settings, &order, &watch)
    };
    Ok((needs, Box::new(open)))
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Candidate {
    Ffmpeg(ffmpeg::Codec),
    InProcess,
}

fn order(settings: &EncoderSettings) -> Result<Vec<Candidate>> {
    let EncoderSettings { options, container, .. } = settings;
    if options.preferred == Encoder::InProcess {
        check_in_process(settings)?;
        return Ok(vec![Candidate::InProcess]);
    }
    let may_be_in_process = options.preferred != Encoder::Ffmpeg && check_in_process(settings).is_ok();
    if *container == Container::Gif && may_be_in_process {
        return Ok(vec![Candidate::InProcess]);
    }
    let codecs = ffmpeg::Codecs::serving(settings)?;
    let of_ffmpeg = |codecs: Vec<_>| Vec::from_iter(codecs.into_iter().map(Candidate::Ffmpeg));
    let [usual, hardware, others] = [codecs.usual, codecs.hardware, codecs.others].map(of_ffmpeg);
    let in_process = Vec::from_iter(may_be_in_process.then_some(Candidate::InProcess));
    Ok(match options.preferred {
        Encoder::Hardware => [hardware, usual, in_process, others].concat(),
        _ => [usual, hardware, in_process, others].concat(),
    })
}

fn check_in_process(settings: &EncoderSettings) -> Result<()> {
    ensure!(
        settings.options.arguments.is_empty(),
        Unsupported,
        "the encoders in process take no arguments; use Video::quality in their place, or ffmpeg"
    );
    match settings.container {
        Container::Gif => Ok(()),
        #[cfg(feature = "h264")]
        Container::Mp4 => super::h264::check(settings),
        #[cfg(not(feature = "h264"))]
        Container::Mp4 => {
            bail!(Unsupported, "an MP4 without ffmpeg needs wgpu-readback's feature `h264`; turn that on")
        }
        _ => bail!(
            Unsupported,
            "only .mp4 and .gif can be made in process; record to one of those, or use ffmpeg"
        ),
    }
}

fn open(
    mut output: EncoderOutput,
    settings: &EncoderSettings,
    order: &[Candidate],
    watch: &Arc<StallWatch>,
) -> Result<Box<dyn VideoEncoder>> {
    let mut head_start = None;
    match &mut output {
        EncoderOutput::File(claim) => {
            claim.acquire()?;
            if let Some(Candidate::Ffmpeg(likeliest)) = order.first() {
                head_start = HeadStart::new(&claim.path, settings, likeliest, watch);
            }
        }
        #[cfg(feature = "replay")]
        EncoderOutput::Replay(_) => {}
    }
    let mut trials = Trials::new(settings, watch);
    for candidate in order {
        let Candidate::Ffmpeg(codec) = candidate else {
            if let Some(reason) = trials.reason_for_none() {
                log::info!("the video is encoded in process, since {reason}");
            }
            match output {
                EncoderOutput::File(claim) if settings.container == Container::Gif => {
                    return Ok(Box::new(GifEncoder::new(claim, settings)));
                }
                #[cfg(feature = "h264")]
                _ => return Ok(Box::new(super::h264::H264Encoder::new(output, settings, watch)?)),
                #[cfg(not(feature = "h264"))]
                _ => break,
            }
        };
        if let Some(arguments) = trials.run(codec)? {
            return Ok(Box::new(FfmpegEncoder::start(output, arguments, head_start, watch)?));
        }
        head_start = None;
    }
    let none = trials.reason_for_none();
    let none =
        none.unwrap_or_else(|| error!(Unsupported, "no encoder serves such a video; choose other settings"));
    Err(match check_in_process(settings) {
        Err(why) if settings.options.preferred != Encoder::Ffmpeg && settings.container == Container::Mp4 => {
            none.followed_by(format_args!("Besides, {why}"))
        }
        _ => none,
    })
}
