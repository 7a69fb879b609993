//! The timeline, the scheduler and the writer, with simulated clocks, devices and encoders. No test here sleeps.

mod simulation;
mod sound;
mod takes;
mod timing;
