//! Locking, and what else all threads need.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No state behind the library's locks is left half-changed by a panic, so poison is ignored.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

// A page has one thread, and its objects are not `Send`. Every type that is `'static` is `Any`.
#[cfg(all(feature = "_queue", target_family = "wasm", target_os = "unknown"))]
pub(crate) use std::any::Any as SendOnNative;
#[cfg(all(feature = "_queue", not(target_family = "wasm")))]
pub(crate) use std::marker::Send as SendOnNative;

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
