//! Chooses the sink for a path.

pub mod appended;
mod frame_file;
#[cfg(feature = "h264")]
pub mod mp4;
mod picture_files;
mod pictures;
mod y4m;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use self::pictures::PictureSink;
use self::y4m::Y4mSink;
use super::encoders::choice;
use super::encoders::settings::{Container, EncoderOutput};
use super::encoding::Quality;
use super::sink::Sink;
use super::video::Video;
use crate::capture::queue::stall::StallWatch;
use crate::error::{bail, ensure};
use crate::save::claim::Claim;
use crate::save::file::{extension, not_written};
use crate::{ColorSpace, Format, Request, Result, Type};

/// A writer that is behind puts its repeats off. A gap of at most this many places is bridged at once all the same,
/// which takes a millisecond or so, so that the take plays past it if the host is killed.
const SHORT_GAP: u64 = 64;

/// How long a thread that may wait its turn lets an earlier recorder finish with a path.
pub(super) const LONGEST_CLAIM_WAIT: Duration = Duration::from_secs(5);

/// Only a recorder that opens in the background waits for its path.
fn claim(path: PathBuf, video: &Video) -> Claim {
    let wait_limit = LONGEST_CLAIM_WAIT.min(video.stall_limit / 2);
    Claim::new(path, if video.opens_in_background { wait_limit } else { Duration::ZERO })
}

/// It touches no file and starts no program: that is left to [`Sink::open`].
pub(super) fn sink_for(path: &Path, video: &Video, watch: &Arc<StallWatch>) -> Result<Box<dyn Sink>> {
    // The host may change its working directory.
    let absolute = || std::path::absolute(path).map_err(|cause| not_written(path, cause));
    let encoded = |container| -> Result<Box<dyn Sink>> {
        Ok(Box::new(choice::sink(EncoderOutput::File(claim(absolute()?, video)), container, video, watch)?))
    };
    let pictures = |request| -> Result<Box<dyn Sink>> {
        check_needs_no_encoder(path, video)?;
        Ok(Box::new(PictureSink::new(absolute()?, video, request, watch)))
    };
    let colors = if video.is_transparent { Format::Rgba } else { Format::Rgb };
    match extension(path).as_str() {
        "mp4" => encoded(Container::Mp4),
        "mov" => encoded(Container::Mov),
        "mkv" => encoded(Container::Mkv),
        "webm" => encoded(Container::WebM),
        "gif" => encoded(Container::Gif),
        "y4m" => {
            check_needs_no_encoder(path, video)?;
            ensure!(
                video.quality != Some(Quality::Lossless),
                InvalidOperation,
                "Y4M halves the chroma, so it is not lossless; record to .mkv or .png"
            );
            Ok(Box::new(Y4mSink::new(claim(absolute()?, video), video.rate, video.yuv_request(false)?)))
        }
        "png" if video.encoded_space()?.is_hdr() => pictures(Request::top_down(colors, Type::UnsignedShort)),
        "png" => pictures(Request::top_down(colors, Type::UnsignedByte)),
        "exr" if cfg!(feature = "exr") => {
            pictures(Request::top_down(colors, Type::HalfFloat).output_space(ColorSpace::Linear))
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

fn check_needs_no_encoder(path: &Path, video: &Video) -> Result<()> {
    ensure!(
        video.hdr_metadata.is_none() && !matches!(video.quality, Some(Quality::BitRate(_))),
        InvalidOperation,
        "{} can have neither a bit rate nor HDR metadata; leave those out, or record to .mp4",
        path.display()
    );
    Ok(())
}
