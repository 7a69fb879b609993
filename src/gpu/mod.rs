//! Carries out a plan on the device.
//!
//! | Folder | Job |
//! |---|---|
//! | [`passes`] | turns a plan's passes into commands, band by band |
//! | [`texels`] | reaches the host's texels: by a copy, a draw or a binding |
//! | [`commands`] | holds a read's commands as data, and encodes them |
//! | [`cache`] | keeps pipelines and tables from read to read |
//! | [`shader`] | describes a shader, and assembles its WGSL |
//!
//! A call goes down this table, never up.

pub mod cache;
pub mod commands;
pub mod passes;
pub mod shader;
mod texels;
