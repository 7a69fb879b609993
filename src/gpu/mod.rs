//! Carries out a plan on the device.
//!
//! ```text
//! tally ─► passes ─► deliver, copy ─► recording ─► commands ─► pipelines ─► assemble ─► variant
//! ```
//!
//! Each module imports only those to its right, and the small ones that are not shown.

mod assemble;
mod bindings;
mod cache;
mod commands;
mod copy;
pub mod deliver;
mod limits;
mod params;
pub mod passes;
pub mod pipelines;
mod program;
pub mod recording;
pub mod statistics;
mod tables;
pub mod tally;
#[cfg(test)]
mod tests;
mod variant;
