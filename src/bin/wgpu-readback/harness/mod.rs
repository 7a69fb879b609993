//! A device, filled textures and a scene to read: what the binary, the tests, the benchmarks and the
//! examples all need before they can use the library.

pub mod gpu;
mod meshes;
pub mod scene;
pub mod textures;
