//! Hands pixels on as a picture: to a file, or to the `image` crate.

#[cfg(feature = "exr")]
mod exr;
#[cfg(any(feature = "png", feature = "exr"))]
pub mod file;
#[cfg(feature = "image")]
mod image;
#[cfg(any(feature = "png", feature = "image"))]
mod picture;
#[cfg(feature = "png")]
mod png;
mod upright;
