//! Tests of the shaders that need no device.

mod bounds;
mod headers;
mod interface;
mod shaders;
mod translation;
