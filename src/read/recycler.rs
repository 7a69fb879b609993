//! Takes back the ordinary memory of a stream's frames, so that a recording allocates none once it is warm.
//!
//! The pool cannot do that: its leases hold the device, and these frames may outlive that.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use crate::sync::lock;

/// The idle blocks of one stream. They are freed with it.
#[derive(Debug)]
pub(crate) struct Recycler {
    /// The longest idle first.
    idle: Mutex<VecDeque<Vec<u8>>>,
    max_idle_bytes: u64,
}

impl Recycler {
    pub fn new(max_idle_bytes: u64) -> Arc<Self> {
        Arc::new(Self { idle: Mutex::default(), max_idle_bytes })
    }
}

/// Where a result's ordinary memory comes from and goes back to: a recycler, or by default the allocator.
#[derive(Clone, Debug, Default)]
pub(crate) struct Home(Weak<Recycler>);

impl Home {
    pub fn at(recycler: &Arc<Recycler>) -> Self {
        Self(Arc::downgrade(recycler))
    }

    /// An idle block of this length, which still holds whatever its last user left.
    pub(super) fn take(&self, length: usize) -> Option<Vec<u8>> {
        let recycler = self.0.upgrade()?;
        let mut idle = lock(&recycler.idle);
        // The frames' size has changed if none fits, so a new block takes the place of an old one.
        let place = idle.iter().rposition(|block| block.len() == length).unwrap_or(0);
        idle.remove(place).filter(|block| block.len() == length)
    }

    pub(super) fn give_back(&self, block: Vec<u8>) {
        if let Some(recycler) = self.0.upgrade().filter(|_| !block.is_empty()) {
            let mut idle = lock(&recycler.idle);
            let bytes = idle.iter().chain([&block]).map(|block| block.len() as u64).sum::<u64>();
            if bytes <= recycler.max_idle_bytes {
                idle.push_back(block);
            }
        }
    }
}
