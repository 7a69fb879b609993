//! The three ways to reach the host's texels: a copy, a draw, and a binding for a dispatch.

pub mod bound;
pub mod copy;
pub mod draw;
