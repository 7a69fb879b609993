//! Tests of the shaders that need no device.

mod headers;
mod interface;
mod shaders;
mod translation;
