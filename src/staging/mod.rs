//! The way back from the device: pooled memory, and reads in flight.

pub mod buffer;
pub mod flight;
#[cfg(not(target_family = "wasm"))]
mod helper;
pub mod launcher;
pub mod pending;
#[cfg(not(target_family = "wasm"))]
mod poller;
pub mod pool;
pub mod proof;
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod timer;
