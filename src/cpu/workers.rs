//! The threads that share the rows of a large read.

pub(crate) use implementation::Workers;

#[cfg(all(feature = "threads", not(target_family = "wasm")))]
mod implementation {
    use std::sync::{Mutex, OnceLock};

    use rayon_core::{ThreadPool, ThreadPoolBuilder};

    use crate::sync::lock;

    /// The caller's thread, and helpers that start on first use. They are kept, since a new thread
    /// takes longer to reach an idle core than a frame takes to pack.
    #[derive(Debug)]
    pub(crate) struct Workers {
        threads: u32,
        helpers: OnceLock<Option<ThreadPool>>,
    }

    impl Workers {
        pub fn new(threads: usize) -> Self {
            Self {
                threads: u32::try_from(threads).unwrap_or(u32::MAX).clamp(1, 256),
                helpers: OnceLock::new(),
            }
        }

        pub fn count(&self) -> u32 {
            self.threads
        }

        /// Each thread takes the next job when it is free, so a helper that wakes late delays nothing.
        pub fn run<J: Send>(&self, jobs: Vec<J>, work: impl Fn(J) + Sync) {
            let helpers = (jobs.len() > 1 && self.threads > 1).then(|| self.helpers()).flatten();
            let jobs = Mutex::new(jobs.into_iter());
            let drain = || std::iter::from_fn(|| lock(&jobs).next()).for_each(&work);
            let Some(helpers) = helpers else { return drain() };
            helpers.in_place_scope(|scope| {
                (1..self.threads).for_each(|_| scope.spawn(|_| drain()));
                drain();
            });
        }

        fn helpers(&self) -> Option<&ThreadPool> {
            let builder =
                || ThreadPoolBuilder::new().thread_name(|nth| format!("wgpu-readback packer {nth}"));
            self.helpers
                .get_or_init(|| builder().num_threads(self.threads as usize - 1).build().ok())
                .as_ref()
        }
    }
}

#[cfg(not(all(feature = "threads", not(target_family = "wasm"))))]
mod implementation {
    /// The caller's thread alone.
    #[derive(Debug)]
    pub(crate) struct Workers;

    impl Workers {
        pub fn new(_threads: usize) -> Self {
            Self
        }

        pub fn count(&self) -> u32 {
            1
        }

        pub fn run<J>(&self, jobs: Vec<J>, work: impl Fn(J)) {
            jobs.into_iter().for_each(work);
        }
    }
}
