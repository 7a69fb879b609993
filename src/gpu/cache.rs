//! A map that forgets what has gone unused for longest.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Mutex;

use crate::Result;
use crate::device::lock;

#[derive(Debug)]
pub(super) struct Cache<K, V> {
    capacity: usize,
    state: Mutex<State<K, V>>,
}

#[derive(Debug)]
struct State<K, V> {
    look_ups: u64,
    /// Each value, after the last look-up that found it.
    entries: HashMap<K, (u64, V)>,
}

impl<K: Clone + Eq + Hash, V: Clone> Cache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, state: Mutex::new(State { look_ups: 0, entries: HashMap::new() }) }
    }

    /// `make` runs outside the lock, so that a compile holds up no other thread's read.
    pub fn get_or_make(&self, key: &K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        let mut state = lock(&self.state);
        state.look_ups += 1;
        let now = state.look_ups;
        if let Some((used, value)) = state.entries.get_mut(key) {
            *used = now;
            return Ok(value.clone());
        }
        drop(state);

        let value = make()?;
        let entries = &mut lock(&self.state).entries;
        entries.insert(key.clone(), (now, value.clone()));
        if entries.len() > self.capacity {
            let oldest = entries.values().map(|(used, _)| *used).min();
            entries.retain(|_, (used, _)| Some(*used) != oldest);
        }
        Ok(value)
    }

    pub fn len(&self) -> usize {
        lock(&self.state).entries.len()
    }

    pub fn clear(&self) {
        lock(&self.state).entries.clear();
    }
}
