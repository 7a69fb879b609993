//! A browser's own encoder, through WebCodecs.

mod encoder;
mod js;

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use self::encoder::{WebCodec, WebEncoder};
use super::plain::unserved_setting;
use super::{EncoderNeeds, EncoderSink, Open, VideoEncoder};
use crate::Result;
use crate::capture::{Encoder, SinkSettings, Video};
use crate::error::{bail, ensure, error};
use crate::recorder::encoding::EncoderOptions;
use crate::recorder::mp4::{Sample, SampleOutput, Track};
use crate::staging::timer::sleep;

/// Each row has a limit of macroblocks per frame, a limit per second, and the levels of H.264 and of VP9 that have
/// those limits.
const LEVELS: [(f64, f64, u8, u8); 3] =
    [(3600.0, 108e3, 31, 31), (8192.0, 522e3, 42, 41), (34_816.0, 2073e3, 52, 51)];
const HIGHEST_LEVEL: u8 = 62;

/// Chooses a codec by trials, and makes its sink. The trials must be awaited, and a sink's methods cannot await, so
/// they come first.
pub(in crate::recorder) async fn sink(video: &Video, output: Box<dyn SampleOutput>) -> Result<EncoderSink> {
    let settings = &SinkSettings::of(video);
    check(settings, &video.encoder_options)?;
    let request = settings.yuv_request(false)?;
    // A trial allocates a whole frame, so check the size against the budget first.
    drop(video.request(request.clone())?);
    let [width, height] = settings.size();
    let blocks = f64::from(width.div_ceil(16) * height.div_ceil(16));
    let levels =
        LEVELS.into_iter().find(|level| blocks <= level.0 && blocks * settings.rate().fps() <= level.1);
    let (h264, vp9) = levels.map_or((HIGHEST_LEVEL, HIGHEST_LEVEL), |level| (level.2, level.3));
    let hardware_first =
        [true, false].into_iter().skip(usize::from(video.encoder_options.preferred != Encoder::Hardware));

    let mut reasons = Vec::new();
    for needs_hardware in hardware_first {
        for codec in [WebCodec::H264 { level: h264 }, WebCodec::Vp9 { level: vp9 }] {
            match trial(settings, codec, needs_hardware, video.stall_limit).await {
                Ok(()) => {
                    return Ok(EncoderSink::new(Box::new(move |settings: SinkSettings| {
                        let needs = EncoderNeeds { request, rate: settings.rate(), sound: None };
                        let encoder: Box<dyn VideoEncoder> =
                            Box::new(WebEncoder::new(&settings, codec, needs_hardware, output)?);
                        Ok((needs, Box::new(|()| Ok(encoder)) as Box<Open>))
                    })));
                }
                Err(reason) => reasons.push(reason.to_string()),
            }
        }
    }
    bail!(
        Unsupported,
        "this browser has no encoder of H.264 or VP9 for {width}×{height}; try a smaller size, or another browser. {}",
        reasons.join(". ")
    )
}

fn check(video: &SinkSettings, options: &EncoderOptions) -> Result<()> {
    ensure!(
        js::get(&js_sys::global(), "VideoEncoder").is_function(),
        Unsupported,
        "this browser has no video encoder; use one with WebCodecs, on a page from HTTPS or localhost"
    );
    let asks_for_ffmpeg = options.preferred == Encoder::Ffmpeg || !options.arguments.is_empty();
    match unserved_setting(video).or(asks_for_ffmpeg.then_some("with ffmpeg")) {
        Some(what) => bail!(Unsupported, "a browser cannot record {what}; leave that setting out"),
        None => Ok(()),
    }
}

/// Encodes one frame, because a browser may claim to have an encoder that then fails with its first frame.
async fn trial(video: &SinkSettings, codec: WebCodec, needs_hardware: bool, limit: Duration) -> Result<()> {
    let mut encoder = WebEncoder::new(video, codec, needs_hardware, Box::new(Discard))?;
    encoder.encode(0)?;
    encoder.finish()?;
    // `setTimeout` overflows at 24 days, and the caller's limit may be longer.
    let limit = limit.min(Duration::from_secs(3600));
    let mut timer = pin!(sleep(limit));
    poll_fn(|context| match encoder.poll_ready(context) {
        Poll::Pending => {
            timer.as_mut().poll(context).map(|_| Err(error!(TimedOut, "one gave no frame in {limit:?}")))
        }
        ready => ready,
    })
    .await
}

struct Discard;

impl SampleOutput for Discard {
    fn begin(&mut self, _: Vec<Track>) -> Result<()> {
        Ok(())
    }

    fn add(&mut self, _: Sample, _: &[u8]) -> Result<()> {
        Ok(())
    }
}
