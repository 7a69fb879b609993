//! The plugin in real apps that have no window.

mod app;
mod picking;
mod reading;
mod recording;
