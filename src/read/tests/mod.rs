//! Reads on a device, for what the public API cannot reach.

mod injected;
mod own_time;
mod reworded;
mod stages;
