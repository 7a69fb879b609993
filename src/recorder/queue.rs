//! What a recorder's queue carries.

use std::sync::Arc;

use crate::capture::queue::inbox::Inbox;
use crate::capture::queue::{Queue, SentFrame};

pub(super) type VideoQueue<R> = Queue<R, Placement, VideoProgress>;
pub(super) type VideoInbox<R> = Inbox<R, Placement, VideoProgress>;
pub(super) type VideoFrame<R> = SentFrame<R, Placement, VideoProgress>;

/// Where a frame goes in the video.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub place: u64,
    /// It was counted as surplus or dropped, and has been called on to fill a pause.
    pub is_spare: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct VideoProgress {
    // The render thread sets these.
    /// The writer has been seen to fall behind, so places before this one are not worth a repeat.
    pub behind_until: u64,
    /// The place after that of the latest frame that was sent.
    pub sent_until: u64,
    /// The video's places in all, once the host has called `finish`.
    pub length: u64,

    // The writer sets these.
    pub is_open: bool,
    /// The encoder's name, once the sink is open.
    pub encoder: Option<Arc<str>>,
    pub written: u64,
    pub repeated: u64,
    /// Frames whose read failed, or was never submitted.
    pub lost: u64,
}
