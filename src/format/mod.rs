//! How pixels are stored: formats and types, texels, encodings and layouts.

mod catalog;
pub mod encoding;
pub mod layout;
pub mod plane;
pub mod srgb;
pub mod store;
pub mod texel;
pub mod video;
pub mod words;

pub(crate) use self::catalog::{Class, PlaneFormat, Storage};
pub use self::catalog::{Format, Type};
#[cfg(feature = "y4m")]
pub(crate) use self::catalog::{U, V, Y};
