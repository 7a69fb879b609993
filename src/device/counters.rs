//! What a `Readback` has done and what it holds.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

macro_rules! counters {
    ($($(#[$doc:meta])+ $name:ident,)+) => {
        /// A snapshot of a [`Readback`](crate::Readback)'s counters.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$doc])+ pub $name: u64,)+
            /// Callbacks of [`on_done`](crate::Pending::on_done) that have not returned. Each holds its result in memory.
            pub callbacks_pending: u64,
        }

        #[derive(Debug, Default)]
        pub(crate) struct Meter {
            $(pub $name: Counter,)+
        }

        impl Meter {
            pub fn snapshot(&self, callbacks_pending: u64) -> Counters {
                Counters { $($name: self.$name.0.load(Relaxed),)+ callbacks_pending }
            }
        }
    };
}

counters! {
    /// Reads that are recorded and have not ended.
    reads_in_flight,
    /// Idle memory, on the device and the heap, that is kept for later reads.
    bytes_pooled,
    /// Memory that reads in flight and results hold.
    bytes_in_use,
    /// Bytes brought over the bus so far, without each read's 8-byte stamp.
    bytes_mapped,
    /// Bytes of device memory that commands have read so far. A shader counts each of its inputs once.
    bytes_read_on_device,
    /// Bytes of device memory that commands have written so far. Results that get mapped are not among them, but
    /// the clears of their padding are.
    bytes_written_on_device,
    /// Buffers created so far.
    buffers_created,
    /// Textures created so far. Tables lie in one; draws, and some copies on the GL backend, need one.
    textures_created,
    /// Pipelines compiled so far.
    pipelines_built,
    /// Pipelines that are kept now.
    pipelines_cached,
    /// Uploads of a request's tables so far.
    tables_uploaded,
    /// Compute and render passes that reads have recorded so far.
    passes_recorded,
    /// Dispatches in those passes.
    dispatches_recorded,
}

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub fn sub(&self, amount: u64) {
        self.0.fetch_sub(amount, Relaxed);
    }

    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}
