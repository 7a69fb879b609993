//! The public core: records a read on the route that was chosen for it, and hands out the result.

#[cfg(not(target_family = "wasm"))]
pub mod blocking;
pub mod buffer_range;
pub mod buffer_ref;
pub mod engine;
mod job;
mod memory;
pub mod pack_buffer;
pub mod picks;
pub mod pixels;
pub mod pooled;
mod pooled_job;
mod range;
pub mod readback;
pub mod recycler;
pub mod report;
mod row_band;
mod staging_batch;
#[cfg(test)]
mod tests;
