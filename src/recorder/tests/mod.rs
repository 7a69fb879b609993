//! The timeline, the scheduler and the writer, with simulated clocks, devices and encoders. No test here sleeps.

mod recordings;
mod simulation;
mod sound;
mod timing;
