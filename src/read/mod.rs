//! The public core: chooses a route for a plan, records it, and hands out the result.

pub mod batch;
#[cfg(not(target_family = "wasm"))]
mod blocking;
pub mod buffer;
pub mod engine;
pub mod job;
mod part;
pub mod pixels;
pub mod readback;
pub mod report;
