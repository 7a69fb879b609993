//! Encodes on as many threads as there are cores, and commits in order, so that work which is cut short has no holes.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use super::stall::StallWatch;
use super::threads::{catching_panics, spawn};
use crate::sync::{cores, lock};
use crate::{Error, Result};

/// How many jobs may wait for their commit, in addition to one for each core. The budget already bounds the jobs that
/// hold a frame, so this limit is for small jobs such as repeats. This many take about a millisecond, which delays no
/// new frame.
const MAX_QUEUED_JOBS: usize = 64;

pub(crate) struct OrderedPool<Job, Encoded> {
    /// Each job goes to the encoding threads with a channel of its own, for its result.
    jobs: Sender<(Job, SyncSender<Finished<Job, Encoded>>)>,
    /// The receiving ends of those channels go to the committing thread, in the order of the jobs.
    results: SyncSender<Receiver<Finished<Job, Encoded>>>,
    first_failure: Arc<OnceLock<Error>>,
    threads: Vec<JoinHandle<()>>,
}

type Finished<Job, Encoded> = (Job, Result<Encoded>);

impl<Job: Send + 'static, Encoded: Send + 'static> OrderedPool<Job, Encoded> {
    /// Starts the threads. `commit` is called for every job, even after a failure, and then the job is dropped.
    pub fn start(
        watch: &Arc<StallWatch>,
        encode: impl Fn(&mut Job) -> Result<Encoded> + Send + Sync + 'static,
        mut commit: impl FnMut(&Job, Result<Encoded>) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let ((jobs, to_encode), (results, to_commit)) =
            (mpsc::channel(), mpsc::sync_channel(MAX_QUEUED_JOBS + cores()));
        let mut pool = Self { jobs, results, first_failure: Arc::default(), threads: Vec::new() };
        let shared = Arc::new((Mutex::new(to_encode), encode, watch.clone()));
        for shared in std::iter::repeat_n(shared, cores()) {
            pool.threads.push(spawn("wgpu-readback encoder", move || {
                let (to_encode, encode, watch) = &*shared;
                for (mut job, result) in std::iter::from_fn(|| lock(to_encode).recv().ok()) {
                    let _call = watch.begin_call();
                    let encoded = catching_panics(watch, || encode(&mut job));
                    drop(result.send((job, encoded)));
                }
            })?);
        }
        let (first_failure, watch) = (pool.first_failure.clone(), watch.clone());
        pool.threads.push(spawn("wgpu-readback committer", move || {
            for (job, encoded) in to_commit.iter().filter_map(|result| result.recv().ok()) {
                let _call = watch.begin_call();
                if let Err(error) = catching_panics(&watch, || commit(&job, encoded)) {
                    first_failure.get_or_init(|| error);
                }
            }
        })?);
        Ok(pool)
    }

    /// Queues a job. This waits while too many jobs are queued.
    pub fn send(&self, job: Job) {
        let (sender, receiver) = mpsc::sync_channel(1);
        // The threads outlive every failure, so neither channel is ever closed.
        drop(self.results.send(receiver));
        drop(self.jobs.send((job, sender)));
    }

    /// The first failure so far.
    pub fn check(&self) -> Result<()> {
        self.first_failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Waits until every job is committed, and gives the first failure.
    pub fn finish(self) -> Result<()> {
        drop((self.jobs, self.results));
        for thread in self.threads {
            drop(thread.join());
        }
        self.first_failure.get().cloned().map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn jobs_are_committed_in_order_whatever_their_time_and_after_a_panic() {
        let (sender, committed) = mpsc::channel();
        let encode = |job: &mut u64| {
            assert_ne!(*job, 30, "a test of a job that panics");
            std::thread::sleep(Duration::from_micros(fastrand::Rng::with_seed(*job).u64(..500)));
            Ok(2 * *job)
        };
        let commit =
            move |_: &u64, encoded: Result<u64>| encoded.map(|encoded| sender.send(encoded).unwrap());
        let pool =
            OrderedPool::start(&StallWatch::new("a test".into(), Duration::MAX, ""), encode, commit).unwrap();
        (0..200).for_each(|job| pool.send(job));
        assert!(pool.finish().unwrap_err().to_string().contains("a test of a job that panics"));
        assert!(committed.iter().eq((0..200).filter(|job| *job != 30).map(|job| 2 * job)));
    }
}
