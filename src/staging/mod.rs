//! The way back from the device: pooled memory, and reads in flight.

pub mod flight;
pub mod pending;
#[cfg(not(target_family = "wasm"))]
mod poller;
pub mod pool;
