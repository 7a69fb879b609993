//! Finds what is under the cursor: its ID, depth, stencil, colour and place in the world.
//!
//! ```
//! # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, ids) = id_texture(7);
//! # let readback = wgpu_readback::Readback::new(&device, &queue);
//! use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
//!
//! let picker = Picker::new(&readback);
//! let mut encoder = device.create_command_encoder(&Default::default());
//! let cursor = Cursor::logical(0.5, 0.5, 2.0);
//! let pending = picker.pick(&mut encoder, &Targets::new().ids(&ids), &Query::at(cursor))?;
//! queue.submit([encoder.finish()]);
//!
//! let hit = pending.wait()?.hit().copied().expect("the cursor is on an object");
//! assert_eq!((hit.id(), hit.pixel()), (Some(7.into()), [1, 1]));
//! # Ok(()) }
//! ```
//!
//! [`Picker`] serves clicks, marquees and lassos, and finds where each object lies. [`Hover`] serves a cursor that moves.

mod count;
mod cursor;
mod depth;
mod front;
mod hit;
mod hover;
mod ids;
mod lasso;
mod marquee;
mod normal;
mod object;
mod patch;
mod picker;
mod query;
mod search;
mod target;

pub use cursor::Cursor;
pub use hit::{Answer, Hit, Id, IdCount};
pub use hover::{Hover, Hovered};
pub use lasso::Lasso;
pub use marquee::Marquee;
pub use object::Object;
pub use picker::Picker;
pub use query::{Query, Targets};

pub use crate::request::camera::Camera;
