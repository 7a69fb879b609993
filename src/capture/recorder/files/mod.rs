//! Chooses the sink for a path.

pub mod claim;
mod frame_file;
mod pictures;
mod y4m;

use std::path::Path;
use std::sync::Arc;

use self::claim::Claim;
use self::pictures::PictureSink;
use self::y4m::Y4mSink;
use super::ffmpeg::{Container, FfmpegSink};
use super::sink::Sink;
use super::stall::StallWatch;
use super::video::Video;
use crate::error::{bail, ensure};
use crate::save::file::{extension, not_written};
use crate::{ChromaSiting, ColorSpace, Format, Request, Result, Type, Yuv, YuvMatrix, YuvRange};

/// A writer that is behind puts its repeats off. A gap of at most this many places is bridged at once all the same,
/// which takes a millisecond or so, so that the take plays past it if the host is killed.
const SHORT_GAP: u64 = 64;

/// It touches no file and starts no program: that is left to [`Sink::open`].
pub(super) fn sink_for(path: &Path, video: &Video, watch: &Arc<StallWatch>) -> Result<Box<dyn Sink>> {
    // The host may change its working directory.
    let absolute = || std::path::absolute(path).map_err(|cause| not_written(path, cause));
    let ffmpeg = |container, request| -> Result<Box<dyn Sink>> {
        Ok(Box::new(FfmpegSink::new(Claim::new(absolute()?, video), video, container, request, watch)))
    };
    let pictures =
        |request| -> Result<Box<dyn Sink>> { Ok(Box::new(PictureSink::new(absolute()?, video, request))) };
    match extension(path).as_str() {
        "mp4" => ffmpeg(Container::Mp4, yuv_request(video)?),
        "mov" => ffmpeg(Container::Mov, yuv_request(video)?),
        "mkv" => ffmpeg(Container::Mkv, yuv_request(video)?),
        "webm" => ffmpeg(Container::WebM, yuv_request(video)?),
        "gif" => ffmpeg(Container::Gif, Request::rgb8().output_space(ColorSpace::Srgb)),
        "y4m" => Ok(Box::new(Y4mSink::new(Claim::new(absolute()?, video), video.rate, yuv_request(video)?))),
        "png" if encoded_space(video)?.is_hdr() => {
            pictures(Request::top_down(Format::Rgb, Type::UnsignedShort))
        }
        "png" => pictures(Request::rgb8()),
        "exr" if cfg!(feature = "exr") => {
            pictures(Request::top_down(Format::Rgb, Type::HalfFloat).output_space(ColorSpace::Linear))
        }
        "exr" => {
            bail!(Unsupported, "cannot record to {}; turn on wgpu-readback's feature `exr`", path.display())
        }
        _ => bail!(
            InvalidValue,
            "cannot tell a format from the name {}; end it in .mp4, .mkv, .webm, .mov, .gif, .y4m, .png or .exr",
            path.display()
        ),
    }
}

/// The video's space, for a file of integers.
fn encoded_space(video: &Video) -> Result<ColorSpace> {
    ensure!(
        video.space() != ColorSpace::Linear,
        InvalidOperation,
        "linear light needs floats; record to .exr, or choose another space"
    );
    Ok(video.space())
}

fn yuv_request(video: &Video) -> Result<Request> {
    let (request, matrix) = match encoded_space(video)?.is_hdr() {
        true => (Request::p010(), YuvMatrix::Bt2020),
        false => (Request::i420(), YuvMatrix::Bt709),
    };
    Ok(request.yuv(Yuv::new(matrix, YuvRange::Limited).siting(ChromaSiting::Left)))
}
