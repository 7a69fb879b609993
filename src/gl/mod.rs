//! A stateful front with raw `GLenum` values and a sticky error, for code that is ported from GL.
//!
//! ```
//! # include!("../doctest.rs"); fn main() { let (device, queue, texture) = red_texture();
//! use wgpu_readback::{Readback, gl};
//!
//! let mut context = gl::Context::new(&Readback::new(&device, &queue));
//! context.bind_framebuffer(&texture);
//! context.pixel_storei(gl::PACK_ALIGNMENT, 1);
//! context.pixel_transferf(gl::RED_SCALE, 0.25);
//! let mut pixel = [0; 3];
//! context.read_pixels(0, 0, 1, 1, gl::BGR, gl::UNSIGNED_BYTE, &mut pixel);
//! assert_eq!((context.get_error(), pixel), (gl::NO_ERROR, [0, 0, 64]));
//! # }
//! ```
//!
//! `docs/porting.md` maps each GL call to this module, and lists the differences.

mod buffers;
mod context;
mod enums;
mod imaging;
mod state;

pub use context::{Context, Data};
pub use enums::*;
