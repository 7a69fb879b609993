//! The way back from the device: pooled memory, and reads in flight.

pub mod buffer;
#[cfg(not(target_family = "wasm"))]
mod helper;
pub mod mapper;
#[cfg(not(target_family = "wasm"))]
mod pause;
pub mod pending;
pub mod pending_map;
#[cfg(not(target_family = "wasm"))]
mod poller;
pub mod pool;
pub mod proof;
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub mod timer;
