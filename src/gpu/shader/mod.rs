//! Describes a shader as plain data, and assembles its WGSL. Nothing here needs a device.

mod assemble;
pub mod bindings;
pub mod complexity;
pub mod final_pass;
pub mod limits;
pub mod occupancy;
pub mod params;
mod planes;
pub mod program;
pub mod statistics;
pub mod tables;
pub mod tally;
#[cfg(test)]
mod tests;
pub mod variant;
