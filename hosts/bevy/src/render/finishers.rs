//! The threads that wait for files to be completed. The app's exit joins these threads.

use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;

use bevy::prelude::*;

#[derive(Resource, Default)]
pub(super) struct Finishers(Mutex<Vec<JoinHandle<()>>>);

impl Finishers {
    pub fn spawn(&self, finish: impl FnOnce() + Send + 'static) {
        let mut threads = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        threads.retain(|thread| !thread.is_finished());
        threads.push(std::thread::spawn(finish));
    }
}

impl Drop for Finishers {
    fn drop(&mut self) {
        self.0
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}
