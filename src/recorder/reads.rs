//! The recorder's reads on the device. The video's frames use the producer's stream, and the spare frame has a stream
//! of its own.

use super::scheduler::OfferedFrame;
use super::video::Video;
use crate::capture::Capture;
use crate::capture::stream::handover::{FrameInFlight, Skipped};
use crate::source::Source;
use crate::{Framebuffer, Readback, Request, Result};

/// The spares' stream needs room for this many frames, because a replaced spare holds its memory until the device is
/// done with it, some frames later.
const MIN_SPARES: usize = 4;

#[derive(Debug)]
pub(super) struct Reads {
    spares: Capture,
    request: Request,
    pub video: Video,
    has_read_a_frame: bool,
}

impl Reads {
    pub fn new(readback: &Readback, request: Request, video: Video) -> Self {
        let budget = video.budget_or_default();
        Self {
            spares: Capture::new(readback, request.clone(), budget.frames(budget.frames.max(MIN_SPARES))),
            request,
            video,
            has_read_a_frame: false,
        }
    }

    pub fn offer<'a>(
        &'a mut self,
        frames: &'a mut Capture,
        encoder: &'a mut wgpu::CommandEncoder,
        framebuffer: &'a Framebuffer,
    ) -> OfferedTexture<'a> {
        OfferedTexture { reads: self, frames, encoder, source: Source::new(framebuffer) }
    }

    pub fn take_spare(&mut self) -> Option<FrameInFlight> {
        self.spares.hand_over()
    }

    fn request_for(&self, source: &Source<'_>) -> Result<Request> {
        source.description.check_complete()?;
        let image = source.description.color_image()?;
        image.check_flat("a recorder")?;
        Ok(self.video.cropped(&self.request, image.visible_size()))
    }
}

pub(super) struct OfferedTexture<'a> {
    reads: &'a mut Reads,
    frames: &'a mut Capture,
    encoder: &'a mut wgpu::CommandEncoder,
    source: Source<'a>,
}

impl OfferedFrame for OfferedTexture<'_> {
    type Read = FrameInFlight;

    fn read(&mut self, extra_frames: usize) -> Result<Result<FrameInFlight, Skipped>> {
        let Self { reads, frames, encoder, source } = self;
        let budget = reads.video.budget_or_default();
        frames.set_budget(budget.frames(budget.frames.saturating_add(extra_frames)));
        frames.set_request(reads.request_for(source)?);
        let may_wait = reads.video.has_fixed_step || !reads.has_read_a_frame;
        let recorded = frames.record_for_handover(encoder, std::slice::from_ref(source), may_wait)?;
        reads.has_read_a_frame = true;
        Ok(recorded.and_then(|()| frames.hand_over().ok_or(Skipped::BudgetIsFull)))
    }

    fn read_as_spare(&mut self) -> bool {
        let Self { reads, encoder, source, .. } = self;
        reads.spares.discard_ended();
        // If the source cannot be read, the next frame that has a slot reports the error.
        let Ok(request) = reads.request_for(source) else { return false };
        reads.spares.set_request(request);
        reads.spares.record_for_handover(encoder, std::slice::from_ref(source), false) == Ok(Ok(()))
    }

    fn take_spare(&mut self) -> Option<FrameInFlight> {
        self.reads.take_spare()
    }

    fn capacity(&self) -> usize {
        self.frames.capacity()
    }
}
