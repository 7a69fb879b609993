//! A read's commands: listed as data first, and put into the host's encoder once nothing can fail.

mod barriers;
pub mod command;
pub mod finished;
mod host_images;
pub mod list;
pub mod resource;
mod schedule;
pub mod scratch;
pub mod traffic;
