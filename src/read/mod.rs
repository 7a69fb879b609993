//! The public core: records a read on the route that was chosen for it, and hands out the result.

pub mod batch;
#[cfg(not(target_family = "wasm"))]
pub mod blocking;
pub mod buffer_range;
pub mod buffer_ref;
pub mod engine;
mod job;
mod memory;
pub mod pack_buffer;
mod part;
pub mod pixels;
pub mod pooled;
pub mod readback;
pub mod report;
mod shipment;
#[cfg(test)]
mod tests;
