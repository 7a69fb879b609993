//! Captures frame after frame.
//!
//! | To | Use |
//! |---|---|
//! | make a video file | `Recorder`, with the feature `recorder` |
//! | save the last thirty seconds on demand | `Recorder::replay`, with the feature `replay` |
//! | feed an encoder of your own, with times | `Recorder::to_sink` |
//! | save colour, depth and IDs of every frame as numbered files | `Dataset`, with the feature of any format of file |
//! | save a picture that is larger than any texture | `Poster`, with the feature `png` |
//! | read what the window shows | [`SurfaceTap`] |
//! | show or send frames from another thread, as they arrive | `LiveView`, with the feature `live` |
//! | get the frames yourself, on the render thread | [`Capture`] |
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
#[cfg(all(feature = "_files", not(target_family = "wasm")))]
#[cfg_attr(docsrs, doc(cfg(all())))]
pub(crate) mod dataset;
mod frame;
#[cfg(all(feature = "live", any(not(target_family = "wasm"), target_os = "unknown")))]
mod live;
#[cfg(feature = "y4m")]
pub(crate) mod planar;
#[cfg(all(feature = "png", not(target_family = "wasm")))]
mod poster;
#[cfg(feature = "_queue")]
pub(crate) mod queue;
pub(crate) mod stream;
mod tap;
#[cfg(feature = "y4m")]
pub(crate) mod y4m;

#[cfg(all(feature = "webcodecs", target_family = "wasm", target_os = "unknown"))]
pub use crate::recorder::MemoryFile;
#[cfg(all(feature = "recorder", any(not(target_family = "wasm"), target_os = "unknown")))]
pub use crate::recorder::{
    BudgetShare, Encoder, HdrMetadata, Quality, Recorder, RecorderProgress, Repeats, Sink, SinkError,
    SinkSettings, Sound, SoundInput, Video,
};
#[cfg(all(feature = "replay", not(target_family = "wasm")))]
pub use crate::recorder::{PendingSave, Replay};
pub use budget::{Budget, WhenFull};
#[cfg(all(feature = "_files", not(target_family = "wasm")))]
#[cfg_attr(
    docsrs,
    doc(cfg(all(
        any(feature = "png", feature = "exr", feature = "jpeg", feature = "npy", feature = "ply"),
        not(target_family = "wasm")
    )))
)]
pub use dataset::{Dataset, DatasetProgress, SetInfo};
pub use frame::Frame;
#[cfg(all(feature = "live", any(not(target_family = "wasm"), target_os = "unknown")))]
pub use live::{LiveFrames, LiveView};
#[cfg(all(feature = "png", not(target_family = "wasm")))]
pub use poster::{Poster, PosterProgress, Tile, Tiling};
pub use stream::{Capture, Progress};
pub use tap::SurfaceTap;
#[cfg(feature = "y4m")]
pub use y4m::Y4mWriter;
