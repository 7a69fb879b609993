//! A thread that starts with the first item that it is sent, and ends soon after the last.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::pause;
use crate::device::panics;
use crate::sync::lock;

/// Long enough to bridge the gap between two frames.
const LINGER: Duration = Duration::from_millis(250);

pub(super) struct Helper<T> {
    name: &'static str,
    /// Is given the items that have come. It may leave some for the next round, and gives the pause before that round.
    /// A new item cuts the pause short.
    work: fn(&mut VecDeque<T>) -> Duration,
    state: Mutex<HelperState<T>>,
    /// Signalled when an item is sent.
    news: Condvar,
    round_ended: Condvar,
}

struct HelperState<T> {
    items: VecDeque<T>,
    is_running: bool,
    /// Counts up as each round starts and as it ends, so it is odd while `work` runs.
    edges: u64,
}

impl<T: Send + 'static> Helper<T> {
    pub fn new(name: &'static str, work: fn(&mut VecDeque<T>) -> Duration) -> Arc<Self> {
        let state = Mutex::new(HelperState { items: VecDeque::new(), is_running: false, edges: 0 });
        Arc::new(Self { name, work, state, news: Condvar::new(), round_ended: Condvar::new() })
    }

    /// Gives the item back if no thread can be started.
    pub fn send(self: &Arc<Self>, item: T) -> Result<(), (T, std::io::Error)> {
        let mut state = lock(&self.state);
        if !state.is_running {
            let helper = self.clone();
            if let Err(cause) = std::thread::Builder::new().name(self.name.into()).spawn(move || helper.run())
            {
                return Err((item, cause));
            }
            state.is_running = true;
        }
        state.items.push_back(item);
        self.news.notify_one();
        Ok(())
    }

    /// Waits for the end of a round that is under way, for at most `limit`.
    pub fn await_round(&self, limit: Duration) {
        let state = lock(&self.state);
        let end = state.edges.next_multiple_of(2);
        drop(self.round_ended.wait_timeout_while(state, limit, |state| state.edges < end));
    }

    fn run(&self) {
        let (mut items, mut pause) = (VecDeque::new(), Duration::ZERO);
        loop {
            let limit = if items.is_empty() { LINGER } else { pause };
            let waited =
                self.news.wait_timeout_while(lock(&self.state), limit, |state| state.items.is_empty());
            let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
            items.append(&mut state.items);
            if items.is_empty() {
                state.is_running = false;
                return;
            }
            state.edges += 1;
            drop(state);
            // The thread outlives any panic, with the items that are left, or they would wait for ever.
            pause = panics::help(|| (self.work)(&mut items)).unwrap_or_else(|payload| {
                // The panic hook has reported it. Dropping its payload could panic again.
                std::mem::forget(payload);
                pause::LONGEST
            });
            lock(&self.state).edges += 1;
            self.round_ended.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn a_round_that_is_under_way_can_be_awaited() {
        let helper = Helper::<mpsc::Sender<()>>::new("test", |items| {
            items[0].send(()).unwrap();
            std::thread::sleep(Duration::from_millis(20));
            items.clear();
            Duration::ZERO
        });
        let (sender, started) = mpsc::channel();
        assert!(helper.send(sender).is_ok());
        started.recv().unwrap();
        helper.await_round(Duration::from_secs(60));
        assert_eq!(started.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    }

    #[test]
    fn a_new_item_cuts_the_pause_short() {
        let helper = Helper::<mpsc::Sender<usize>>::new("test", |items| {
            items[0].send(items.len()).unwrap();
            if items.len() == 2 {
                items.clear();
            }
            Duration::from_secs(3600)
        });
        let (sender, counts) = mpsc::channel();
        for count in [1, 2] {
            assert!(helper.send(sender.clone()).is_ok());
            assert_eq!(counts.recv_timeout(Duration::from_secs(60)), Ok(count));
        }
    }

    #[test]
    fn a_panic_loses_neither_the_thread_nor_the_other_items() {
        let helper = Helper::<Option<mpsc::Sender<()>>>::new("test", |items| {
            while let Some(item) = items.pop_front() {
                item.expect("a test of work that panics").send(()).unwrap();
            }
            Duration::ZERO
        });
        let (sender, done) = mpsc::channel();
        for item in [None, Some(sender.clone()), None, Some(sender)] {
            assert!(helper.send(item).is_ok());
        }
        (0..2).for_each(|_| done.recv_timeout(Duration::from_secs(60)).unwrap());
    }
}
