//! Carries out a plan on the device.
//!
//! ```text
//! tail, tally ─► passes ─► deliver, draw ─► bound ─► copy ─► recording ─► pipelines ─► assemble ─► variant
//! ```
//!
//! Each module imports only those to its right, and the small ones that are not shown.

mod assemble;
mod bindings;
mod bound;
mod cache;
mod commands;
mod copy;
pub mod deliver;
mod draw;
mod limits;
mod params;
pub mod passes;
pub mod pipelines;
mod program;
pub mod recording;
pub mod statistics;
mod tables;
pub mod tail;
pub mod tally;
#[cfg(test)]
mod tests;
mod traffic;
mod variant;
