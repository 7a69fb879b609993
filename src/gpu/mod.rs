//! Carries out a plan on the device.
//!
//! ```text
//! tail, tally ─► passes ─► deliver, draw ─► bound ─► copy ─► recording ─► pipelines ─► assemble ─► variant ─► sweep
//! ```
//!
//! Each module imports only those to its right, and the small ones that are not shown.

mod assemble;
mod bindings;
mod bound;
mod cache;
mod commands;
mod copy;
mod deliver;
mod dispatch;
mod draw;
mod limits;
mod params;
pub mod passes;
pub mod pipelines;
mod program;
pub mod recording;
mod resource;
pub mod statistics;
mod sweep;
mod tables;
pub mod tail;
pub mod tally;
pub mod target;
#[cfg(test)]
mod tests;
mod traffic;
mod variant;
