//! Records a frame each frame, and gives them back in order.
//!
//! ```
//! # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
//! use wgpu_readback::capture::{Budget, Capture, WhenFull};
//! use wgpu_readback::{Readback, Request};
//!
//! let readback = Readback::new(&device, &queue);
//! let mut capture = Capture::new(&readback, Request::rgba8(), Budget::new().when_full(WhenFull::Wait));
//! let mut times = Vec::new();
//! for time in [0.0, 0.1, 0.2] {
//!     let mut encoder = device.create_command_encoder(&Default::default());
//!     capture.record(&mut encoder, &texture, time)?;
//!     queue.submit([encoder.finish()]);
//!     while let Some(frame) = capture.try_next()? {
//!         times.push(*frame.tag());
//!     }
//! }
//! for frame in capture.drain() {
//!     times.push(*frame?.tag());
//! }
//! assert_eq!(times, [0.0, 0.1, 0.2]);
//! # Ok(()) }
//! ```

mod budget;
mod frame;
mod stream;
#[cfg(feature = "y4m")]
mod y4m;

pub use budget::{Budget, WhenFull};
pub use frame::Frame;
pub use stream::{Capture, Progress};
#[cfg(feature = "y4m")]
pub use y4m::Y4mWriter;
