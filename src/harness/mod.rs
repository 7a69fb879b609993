//! What this project's binary, tests, benchmarks and fuzzers share: a device, filled textures, a
//! scene, the conformance cases, further checks, and the benchmark's workloads.
//!
//! This module is no part of the library's API, and may change in any release. It lies in this crate because
//! the binary does. It calls the public API only, but for the benchmark, which shares the clock of `Readback::measure`.

#![allow(missing_debug_implementations, reason = "it is no part of the API")]
#![allow(clippy::cast_possible_truncation, clippy::cast_possible_wrap, reason = "its inputs are checked")]

#[cfg(not(target_family = "wasm"))]
pub mod bench;
pub mod checks;
pub mod color;
pub mod conformance;
#[cfg(all(feature = "cli", not(target_family = "wasm")))]
pub mod driver_gl;
pub mod gpu;
pub mod meshes;
pub mod multisampled;
pub mod scene;
pub mod textures;
