//! Gets pixels out of a wgpu renderer: any render target, in the byte layout that you ask for, packed
//! on the device, without stalling the frame. It is all of OpenGL's `glReadPixels`, and exact.
//!
//! ```
//! # include!("doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
//! use wgpu_readback::{Readback, Request};
//!
//! let readback = Readback::new(&device, &queue);
//! let pixels = readback.read(&texture, &Request::screenshot())?.wait()?;
//! assert_eq!(pixels.bytes()[..4], [255, 0, 0, 255]);
//! # Ok(()) }
//! ```
//!
//! The [`manual`] walks through a render loop, and has a page for each topic. Note that the presets of [`Request`]
//! give the top row first with no padding, while [`Request::new`] follows GL: bottom row first, padded to 4 bytes.
//!
//! | To | Use |
//! |---|---|
//! | read a texture, or a [`Framebuffer`] of several | [`Readback`] with a [`Request`] |
//! | get the result by polling, awaiting or blocking | [`Pending`], which gives [`Pixels`] |
//! | read distances, or a point cloud | [`Request::view_depth`], [`Request::positions`] |
//! | look at any texture, or check it for NaN | [`Request::inspect`], [`Request::summary`] |
//! | test a renderer against stored pictures | `Pixels::check_golden` |
//! | feed a neural network | [`Request::tensor`] |
//! | find the fastest route for a read on this device | `Readback::measure` |
//! | read a buffer | [`Readback::record_buffer`] |
//! | keep the result on the device | [`PackBuffer`] |
//! | record a video, save a dataset or a poster, get every frame, or read the window itself | [`capture`] |
//! | find what is under the cursor | [`pick`] |
//! | port code from OpenGL | `gl` (not in the browser) |
//!
//! # Features
//!
//! | Feature | Gives |
//! |---|---|
//! | `wgpu-31` (default), `wgpu-30` | the wgpu release to build against, re-exported as [`wgpu`]; with both, 31 |
//! | `png`, `exr`, `jpeg`, `npy`, `ply` | `Pixels::save` and `capture::Dataset`, for such files; `png` also `capture::Poster` and `Pixels::check_golden`, and `ply` also `PointCloud` |
//! | `image` | `Pixels::to_image` |
//! | `live` | `capture::LiveView`, which hands frames to another thread as they arrive |
//! | `recorder` | `capture::Recorder`, which makes a video file |
//! | `h264` | an MP4 from that without ffmpeg; the manual's page on encoders has its limits, and a word on patents |
//! | `replay` | `capture::Replay`, which saves the newest video on demand |
//! | `webcodecs` | `Recorder::in_memory`, which makes an MP4 in a browser |
//! | `y4m` | `capture::Y4mWriter` |
//! | `threads` | helper threads for the CPU route; see [`Config::cpu_threads`] |
//! | `cli` | the `wgpu-readback` binary |
//!
//! The library turns on none of wgpu's backends: the host does.

// Badges on docs.rs follow from each `cfg`. An item that depends on the private feature `_files` names the public ones.
#![cfg_attr(docsrs, feature(doc_cfg))]
// The one exception is the function that loads from uncached memory, in `cpu/uncached.rs`.
#![deny(unsafe_code)]
#![warn(clippy::cast_possible_truncation, clippy::cast_possible_wrap)]
// wgpu's types are not `Send` in a browser, and there the `Arc`s that hold them need not be.
#![cfg_attr(target_family = "wasm", allow(clippy::arc_with_non_send_sync))]

#[cfg(not(any(feature = "wgpu-30", feature = "wgpu-31")))]
compile_error!("wgpu-readback needs a wgpu release: turn on the feature `wgpu-31` or `wgpu-30`");

#[cfg(all(feature = "wgpu-30", not(feature = "wgpu-31")))]
pub extern crate wgpu30 as wgpu;
#[cfg(feature = "wgpu-31")]
pub extern crate wgpu31 as wgpu;

pub mod capture;
#[cfg(not(target_family = "wasm"))]
pub mod gl;
#[cfg(feature = "_harness")]
#[doc(hidden)]
pub mod harness;
#[cfg(any(doc, doctest))]
pub mod manual;
pub mod pick;

mod compat;
mod config;
mod cpu;
mod device;
mod error;
mod format;
#[cfg(all(feature = "png", not(target_family = "wasm")))]
mod golden;
mod gpu;
#[cfg(not(target_family = "wasm"))]
mod measure;
mod plan;
mod read;
#[cfg(all(feature = "recorder", any(not(target_family = "wasm"), target_os = "unknown")))]
mod recorder;
mod request;
mod route;
mod save;
mod source;
mod staging;
mod sync;
#[cfg(test)]
mod testing;

pub use config::Config;
pub use device::counters::Counters;
pub use error::{Error, ErrorKind, Result};
pub use format::color::ColorSpace;
pub use format::layout::{Layout, Rect, RowOrder};
pub use format::plane::Plane;
pub use format::store::PackStore;
pub use format::video::{ChromaSiting, Yuv, YuvMatrix, YuvRange};
pub use format::{Format, Type};
#[cfg(all(feature = "png", not(target_family = "wasm")))]
pub use golden::{Comparison, Tolerance};
#[cfg(not(target_family = "wasm"))]
pub use measure::measurement::{Measurement, Timing};
pub use plan::statistics::{Histogram, MinMax};
pub use plan::summary::{ChannelSummary, Summary};
pub use read::buffer_range::BufferBytes;
pub use read::buffer_ref::BufferRef;
pub use read::pack_buffer::{Mapping, PackBuffer};
pub use read::pixels::Pixels;
pub use read::readback::Readback;
pub use read::report::Report;
pub use request::Request;
pub use request::camera::Camera;
pub use request::color::{Blending, Resampling, ToneMap};
pub use request::imaging::{
    BaseFormat, Border, ColorTable, Filter, Flow, Imaging, MAX_FILTER_SIZE, MAX_HISTOGRAM_BINS,
};
pub use request::options::{Clamp, Origin, Route, Samples, SignedRule, Srgb};
pub use request::profile::Profile;
pub use request::table::{IndexTable, MAX_TABLE_SIZE, Table};
pub use request::transfer::{Channel, Transfer};
#[cfg(feature = "_files")]
#[cfg_attr(
    docsrs,
    doc(cfg(any(feature = "png", feature = "exr", feature = "jpeg", feature = "npy", feature = "ply")))
)]
pub use save::options::SaveOptions;
#[cfg(feature = "ply")]
pub use save::ply::PointCloud;
pub use source::framebuffer::{Attachment, Framebuffer};
pub use staging::pending::Pending;
