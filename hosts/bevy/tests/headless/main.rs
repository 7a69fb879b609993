//! The plugin in real apps that have no window.

mod app;
mod datasets;
mod endings;
mod entities;
mod input;
mod log;
mod masks;
mod picking;
mod pointer;
mod readiness;
mod reading;
mod recording;
mod scene;
