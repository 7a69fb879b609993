//! Carries out a plan on the device.

mod cache;
pub mod deliver;
mod params;
pub mod passes;
pub mod pipelines;
mod program;
pub mod recording;
mod shader;
pub mod statistics;
pub mod tally;
pub mod texels;
#[cfg(test)]
mod translation_tests;
