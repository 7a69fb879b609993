//! What stays on the device from read to read.

mod lru;
pub mod pipelines;
pub mod tables;
