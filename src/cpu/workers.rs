//! The threads that share the rows of a large read.

use std::sync::Mutex;

use crate::device::lock;

/// The caller's thread and, with the feature `threads`, helpers that start on first use. They are
/// kept, since a new thread takes longer to reach an idle core than a frame takes to pack.
#[derive(Debug)]
pub(crate) struct Workers {
    threads: usize,
    #[cfg(feature = "threads")]
    helpers: std::sync::OnceLock<Option<rayon_core::ThreadPool>>,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        let can_start = cfg!(all(feature = "threads", not(target_family = "wasm")));
        Self {
            threads: if can_start { threads.clamp(1, 256) } else { 1 },
            #[cfg(feature = "threads")]
            helpers: std::sync::OnceLock::new(),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Each thread takes the next job when it is free, so a helper that wakes late delays nothing.
    pub fn run<J: Send>(&self, jobs: Vec<J>, work: impl Fn(J) + Sync) {
        let _several = jobs.len() > 1;
        let jobs = Mutex::new(jobs.into_iter());
        let drain = || std::iter::from_fn(|| lock(&jobs).next()).for_each(&work);
        #[cfg(feature = "threads")]
        if _several && let Some(helpers) = self.helpers() {
            return helpers.in_place_scope(|scope| {
                (1..self.threads).for_each(|_| scope.spawn(|_| drain()));
                drain();
            });
        }
        drain();
    }

    #[cfg(feature = "threads")]
    fn helpers(&self) -> Option<&rayon_core::ThreadPool> {
        let builder =
            || rayon_core::ThreadPoolBuilder::new().thread_name(|nth| format!("wgpu-readback packer {nth}"));
        self.helpers.get_or_init(|| builder().num_threads(self.threads - 1).build().ok()).as_ref()
    }
}
