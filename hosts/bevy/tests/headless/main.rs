//! The plugin in real apps that have no window.

mod agreement;
mod app;
mod clock;
mod datasets;
mod endings;
mod entities;
mod input;
mod loading;
mod log;
mod masks;
mod materials;
mod picking;
mod pointer;
mod readiness;
mod reading;
mod recording;
mod scene;
