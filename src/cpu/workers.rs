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
        threads: usize,
        helpers: OnceLock<Option<ThreadPool>>,
    }

    impl Workers {
        pub fn new(threads: usize) -> Self {
            Self { threads: threads.min(256), helpers: OnceLock::new() }
        }

        pub fn are_several(&self) -> bool {
            self.threads > 1
        }

        /// Each thread takes the next job when it is free, so a helper that wakes late delays nothing.
        pub fn run<J: Send>(&self, jobs: Vec<J>, work: impl Fn(J) + Sync) {
            let helpers = (jobs.len() > 1 && self.are_several()).then(|| self.helpers()).flatten();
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
            self.helpers.get_or_init(|| builder().num_threads(self.threads - 1).build().ok()).as_ref()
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

        pub fn are_several(&self) -> bool {
            false
        }

        pub fn run<J>(&self, jobs: Vec<J>, work: impl Fn(J)) {
            jobs.into_iter().for_each(work);
        }
    }
}
