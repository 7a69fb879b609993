//! The types that a recorder's queue carries between the render thread and the writer.

use std::sync::Arc;

use crate::capture::queue::inbox::Inbox;
use crate::capture::queue::{Queue, SentFrame};

pub(super) type VideoQueue<R> = Queue<R, FrameSlot, VideoProgress>;
pub(super) type VideoInbox<R> = Inbox<R, FrameSlot, VideoProgress>;
pub(super) type VideoFrame<R> = SentFrame<R, FrameSlot, VideoProgress>;

/// Where a frame goes in the video.
#[derive(Clone, Copy, Debug)]
pub(super) struct FrameSlot {
    pub slot: u64,
    /// The frame was first counted as surplus or dropped, and is now sent as the picture of a pause.
    pub is_spare: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct VideoProgress {
    // The render thread sets the next three fields.
    /// The writer has fallen behind, so it writes no repeats for slots before this one.
    pub behind_until: u64,
    /// The slot after that of the latest frame that was sent.
    pub sent_until: u64,
    /// The video's length in slots. It is set when the host calls `finish`.
    pub length: u64,

    // The writer sets the remaining fields.
    pub is_open: bool,
    /// The encoder's name, once the sink is open.
    pub encoder: Option<Arc<str>>,
    pub written: u64,
    pub repeated: u64,
    /// Frames whose read failed, or was never submitted.
    pub lost: u64,
}
