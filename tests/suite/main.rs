//! Every test that goes through the public API, in one binary and on one shared device.
//!
//! wgpu's environment variables choose the adapter. With `READBACK_TESTS=sample`, the long tests run a
//! fixed part of their cases.

mod support;

mod capture;
mod cases;
mod color_options;
mod command;
mod concurrency;
mod destinations;
mod differential;
mod downlevel;
mod exhaustive;
mod faults;
mod gl_front;
mod imaging;
mod multisampled;
mod pick;
mod pooling;
mod properties;
mod saving;
mod sources;
mod video;
