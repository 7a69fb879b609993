//! A map that forgets what has gone unused for longest.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Mutex;

use crate::sync::lock;

#[derive(Debug)]
pub(crate) struct LruCache<K, V> {
    capacity: usize,
    state: Mutex<Entries<K, V>>,
}

#[derive(Debug)]
struct Entries<K, V> {
    clock: u64,
    /// Each value, after the time of its last use.
    entries: HashMap<K, (u64, V)>,
}

impl<K: Eq + Hash, V: Clone> LruCache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, state: Mutex::new(Entries { clock: 0, entries: HashMap::new() }) }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        let state = &mut *lock(&self.state);
        state.clock += 1;
        let (used, value) = state.entries.get_mut(key)?;
        *used = state.clock;
        Some(value.clone())
    }

    /// The value is made beforehand, outside the lock, so that a compile holds up no other thread.
    pub fn insert(&self, key: K, value: V) {
        let Entries { clock, entries } = &mut *lock(&self.state);
        *clock += 1;
        entries.insert(key, (*clock, value));
        if entries.len() > self.capacity {
            let oldest = entries.values().map(|(used, _)| *used).min();
            entries.retain(|_, (used, _)| Some(*used) != oldest);
        }
    }

    pub fn len(&self) -> usize {
        lock(&self.state).entries.len()
    }

    pub fn clear(&self) {
        lock(&self.state).entries.clear();
    }
}
