//! Reads on a device, for what the public API cannot reach.

mod injected;
mod reworded;
mod stages;
