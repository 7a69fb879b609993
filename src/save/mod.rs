//! Hands pixels on: to a file, or to the `image` crate.

#[cfg(all(feature = "_files", not(target_family = "wasm")))]
pub mod claim;
#[cfg(feature = "exr")]
mod exr;
#[cfg(feature = "_files")]
pub mod file;
#[cfg(feature = "_files")]
#[cfg_attr(
    docsrs,
    doc(cfg(any(feature = "png", feature = "exr", feature = "jpeg", feature = "npy", feature = "ply")))
)]
mod formats;
#[cfg(feature = "image")]
mod image;
#[cfg(any(feature = "png", feature = "image"))]
mod image_values;
#[cfg(feature = "jpeg")]
mod jpeg;
#[cfg(feature = "npy")]
mod npy;
#[cfg(feature = "_files")]
#[cfg_attr(
    docsrs,
    doc(cfg(any(feature = "png", feature = "exr", feature = "jpeg", feature = "npy", feature = "ply")))
)]
pub mod options;
#[cfg(feature = "ply")]
pub mod ply;
#[cfg(feature = "png")]
pub mod png;
#[cfg(any(feature = "jpeg", feature = "ply"))]
mod srgb;
#[cfg(all(feature = "_files", not(target_family = "wasm")))]
mod trial;
#[cfg(any(feature = "png", feature = "exr", feature = "jpeg", feature = "ply", feature = "image"))]
pub mod upright;
#[cfg(any(feature = "_files", feature = "image"))]
mod values;
#[cfg(all(feature = "_files", not(target_family = "wasm")))]
pub mod whereabouts;
