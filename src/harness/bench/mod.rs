//! What `wgpu-readback bench` and `cargo bench` measure, and how.

pub mod contenders;
#[cfg(feature = "cli")]
pub mod driver;
#[cfg(feature = "recorder")]
pub mod jobs;
mod objects;
pub mod race;
pub mod recipe;
pub mod verdict;
pub mod workloads;
