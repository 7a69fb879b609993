//! With a fixed step, holds the sound that the ring has no room for, such as a whole soundtrack.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, mpsc};

use super::Sound;

/// The samples in 1 GiB, which are 46 minutes of stereo at 48 kHz.
const MAX_SAMPLES: usize = (1 << 30) / size_of::<f32>();

struct Push {
    samples: Vec<f32>,
    /// When the first sample is heard, in nanoseconds from the video's start.
    time: u64,
}

pub(super) fn backlog(sound: Sound) -> (BacklogSender, BacklogReceiver) {
    let ((sender, receiver), waiting) = (mpsc::channel(), Arc::<AtomicUsize>::default());
    (
        BacklogSender { pushes: sender, waiting: waiting.clone() },
        BacklogReceiver { sound, pushes: receiver, waiting, oldest: None, taken: 0 },
    )
}

pub(super) struct BacklogSender {
    pushes: mpsc::Sender<Push>,
    /// How many samples were sent and not yet taken.
    waiting: Arc<AtomicUsize>,
}

impl BacklogSender {
    pub fn is_empty(&self) -> bool {
        self.waiting.load(SeqCst) == 0
    }

    /// Queues a copy of the samples. Returns whether there was room.
    pub fn send(&self, samples: &[f32], time: u64) -> bool {
        let mut copy = Vec::new();
        if self.waiting.load(SeqCst) + samples.len() > MAX_SAMPLES
            || copy.try_reserve_exact(samples.len()).is_err()
        {
            return false;
        }
        copy.extend_from_slice(samples);
        self.waiting.fetch_add(samples.len(), SeqCst);
        self.pushes.send(Push { samples: copy, time }).is_ok()
    }
}

pub(super) struct BacklogReceiver {
    sound: Sound,
    pushes: mpsc::Receiver<Push>,
    waiting: Arc<AtomicUsize>,
    oldest: Option<Push>,
    /// How many samples of the oldest push have been taken.
    taken: usize,
}

impl BacklogReceiver {
    /// Fetches the push that [`take`](Self::take) will read. Call this before reading the ring: whatever the ring holds
    /// after this call was pushed earlier, so reading the ring first keeps the order.
    pub fn fetch_oldest(&mut self) {
        if self.oldest.is_none() {
            (self.oldest, self.taken) = (self.pushes.try_recv().ok(), 0);
        }
    }

    /// Fills `block` with at most `max_frames` sample frames. Returns their position, in sample frames from the video's
    /// start.
    pub fn take(&mut self, max_frames: usize, block: &mut Vec<f32>) -> Option<f64> {
        let (Push { samples, time }, channels) = (self.oldest.as_ref()?, usize::from(self.sound.channels));
        let belongs_at = self.sound.position_of(time.cast_signed()) + (self.taken / channels) as f64;
        let end = samples.len().min(self.taken + max_frames * channels);
        samples[self.taken..end].clone_into(block);
        self.oldest.take_if(|push| end == push.samples.len());
        self.taken = end;
        self.waiting.fetch_sub(block.len(), SeqCst);
        Some(belongs_at)
    }

    pub fn waiting_samples(&self) -> usize {
        self.waiting.load(SeqCst)
    }
}
