//! Reads, runs and judges conformance cases. `docs/verify.md` describes their format.

pub mod case;
pub mod judge;
pub mod reader;
pub mod request;
#[cfg(not(target_family = "wasm"))]
pub mod run;
pub mod source;

/// The cases that `verify` runs when it is given no file.
pub const BUILT_IN: &str = include_str!("builtin.jsonl");
