//! What `wgpu-readback bench` and `cargo bench` measure, and how.

pub mod contenders;
pub mod race;
pub mod recipe;
pub mod workloads;
