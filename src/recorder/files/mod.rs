//! Chooses the sink for a path.

pub mod appended;
mod frame_file;
#[cfg(feature = "h264")]
pub mod mp4;
mod picture_files;
mod pictures;
mod y4m;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use self::pictures::PictureSink;
use self::y4m::Y4mSink;
use super::encoders::settings::{Container, EncoderOutput};
use super::encoders::{choice, has_full_chroma};
use super::encoding::Quality;
use super::sink::Sink;
use super::sink_settings::SinkSettings;
use super::video::Video;
use crate::Result;
use crate::capture::queue::stall::StallWatch;
use crate::error::{bail, ensure};
use crate::save::claim::Claim;
use crate::save::file::{extension, not_written};

/// The longest gap, in slots, that is bridged at once even if the writer is behind and puts its repeats off. Bridging
/// takes about a millisecond, and lets the recording play past the gap if the host is killed.
const SHORT_GAP: u64 = 64;

/// How long a background thread waits for an earlier recorder to release a path.
pub(super) const LONGEST_CLAIM_WAIT: Duration = Duration::from_secs(5);

/// Chooses the sink by the path's extension. No file is touched and no program started until [`Sink::open`].
pub(super) fn sink_for(path: &Path, video: &Video, watch: &Arc<StallWatch>) -> Result<Box<dyn Sink>> {
    let claim_wait = if video.opens_in_background {
        LONGEST_CLAIM_WAIT.min(video.stall_limit / 2)
    } else {
        Duration::ZERO
    };
    // The host may change its working directory.
    let absolute = || std::path::absolute(path).map_err(|cause| not_written(path, cause));
    let extension = extension(path);
    if let Some(container) = container_named(&extension) {
        let output = EncoderOutput::File(Claim::new(absolute()?, claim_wait));
        return Ok(Box::new(choice::sink(output, container, video.encoder_options.clone(), watch)));
    }
    video.encoder_options.warn_of_arguments(path.display());
    match extension.as_str() {
        "y4m" => Ok(Box::new(Y4mSink::new(Claim::new(absolute()?, claim_wait)))),
        "exr" if !cfg!(feature = "exr") => {
            bail!(Unsupported, "cannot record to {}; turn on wgpu-readback's feature `exr`", path.display())
        }
        "png" | "exr" => Ok(Box::new(PictureSink::new(absolute()?, claim_wait, watch))),
        _ => bail!(
            InvalidValue,
            "cannot tell a format from the name {}; end it in .mp4, .mkv, .webm, .mov, .gif, .y4m, .png or .exr",
            path.display()
        ),
    }
}

/// Whether the file has chroma for each pixel, whichever encoder is chosen.
pub(super) fn keeps_odd_sides(path: &Path, video: &Video) -> bool {
    let extension = extension(path);
    match container_named(&extension) {
        Some(container) => has_full_chroma(&SinkSettings::of(video), &video.encoder_options, container),
        None => extension != "y4m",
    }
}

fn container_named(extension: &str) -> Option<Container> {
    Some(match extension {
        "mp4" => Container::Mp4,
        "mov" => Container::Mov,
        "mkv" => Container::Mkv,
        "webm" => Container::WebM,
        "gif" => Container::Gif,
        _ => return None,
    })
}

fn check_needs_no_encoder(path: &Path, video: &SinkSettings) -> Result<()> {
    ensure!(
        video.hdr_metadata().is_none() && !matches!(video.quality(), Some(Quality::BitRate(_))),
        InvalidOperation,
        "{} can have neither a bit rate nor HDR metadata; leave those out, or record to .mp4",
        path.display()
    );
    Ok(())
}
