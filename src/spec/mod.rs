//! What a read means. Nothing here talks to a device.
//!
//! A [`Request`](request::Request) and a [`Framebuffer`](framebuffer::Framebuffer) are validated
//! into a [`Plan`](plan::Plan), which holds every decision. The routes only carry it out.

mod builder;
pub mod description;
pub mod encoding;
pub mod format;
pub mod framebuffer;
pub mod imaging;
pub mod layout;
pub mod options;
pub mod pass;
pub mod plan;
pub mod profile;
pub mod request;
pub mod source;
pub mod srgb;
pub mod stage;
pub mod statistics;
pub mod store;
pub mod table;
pub mod texel;
pub mod transfer;
pub mod validate;
pub mod video;
