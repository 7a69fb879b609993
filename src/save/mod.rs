//! Hands pixels on as a picture: to a PNG file, or to the `image` crate.

#[cfg(feature = "image")]
mod image;
mod picture;
#[cfg(feature = "png")]
mod png;
