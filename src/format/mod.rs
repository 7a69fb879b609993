//! How pixels are stored: formats and types, texels, encodings and layouts.

mod catalog;
pub mod color;
pub mod curves;
pub mod dither;
pub mod encoding;
pub mod layout;
pub mod mask;
pub mod padding;
pub mod palette;
pub mod plane;
pub mod samples;
pub mod srgb;
pub mod store;
pub mod table_data;
pub mod texel;
pub mod vector;
pub mod video;

pub(crate) use self::catalog::{Class, PlaneFormat, Storage, U, V, Y};
pub use self::catalog::{Format, Type};
