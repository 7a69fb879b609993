//! Counts what each thread asks of the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

thread_local!(static CALLS: Cell<u64> = const { Cell::new(0) });

/// The largest block that any thread has asked for.
static LARGEST: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn counted(bytes: usize) -> System {
    if bytes > LARGEST.load(Relaxed) {
        LARGEST.fetch_max(bytes, Relaxed);
    }
    CALLS.set(CALLS.get() + 1);
    System
}

// SAFETY: each method passes its call on to the system's allocator, as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe { counted(layout.size()).alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe { counted(layout.size()).alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        unsafe { counted(size).realloc(memory, layout, size) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { counted(0).dealloc(memory, layout) }
    }
}

/// How often this thread takes or frees memory during `calls`.
pub fn allocations_of(calls: impl FnOnce()) -> u64 {
    let before = CALLS.get();
    calls();
    CALLS.get() - before
}

/// The largest block that any thread takes during `calls`. It needs a host of its own.
pub fn largest_allocation_of(calls: impl FnOnce()) -> usize {
    LARGEST.store(0, Relaxed);
    calls();
    LARGEST.load(Relaxed)
}
