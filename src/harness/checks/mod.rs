//! What `verify` checks besides the cases. None of it blocks, so a browser runs it too.
//!
//! Each expectation is worked out here, from the manual, and not by another route of the library. Only
//! [`LARGE_IMAGE`] compares two routes.

mod color;
mod debugging;
mod large;
mod picking;
mod samples;
mod sources;

use std::pin::Pin;

use anyhow::{Result, ensure};

use super::conformance::case::Outcome;
use super::gpu::{Gpu, Lacking};
use super::textures::READABLE;
use crate::{Pixels, Readback, Request, Route};

/// What a check runs on.
pub struct Subject<'a> {
    pub gpu: &'a Gpu,
    pub readback: &'a Readback,
    pub route: Route,
}

type Running<'a> = Pin<Box<dyn Future<Output = Result<()>> + 'a>>;

pub struct Check {
    pub name: &'static str,
    start: for<'a> fn(&'a Subject<'a>) -> Running<'a>,
}

macro_rules! checks {
    ($($name:literal => $check:path,)+) => {
        pub const CHECKS: &[Check] = &[$(Check { name: $name, start: |subject| Box::pin($check(subject)) }),+];
    };
}

checks! {
    "video" => color::video,
    "capture" => color::capture,
    "srgb" => color::srgb,
    "srgb-load" => color::srgb_load,
    "alpha" => color::alpha,
    "downscale" => color::downscale,
    "multisampled-color" => samples::color,
    "multisampled-depth" => samples::depth,
    "pick" => picking::point,
    "pick-radius" => picking::radius,
    "pick-stencil" => picking::stencil,
    "pick-normal" => picking::normal,
    "marquee" => picking::marquee,
    "objects" => picking::objects,
    "multisampled-objects" => samples::objects,
    "lasso" => picking::lasso,
    "positions" => picking::positions,
    "inspect" => debugging::inspect,
    "summary" => debugging::summary,
    "layers" => sources::layers,
    "tiles" => sources::tiles,
    "buffer" => sources::buffer,
    "compressed" => sources::compressed,
}

/// This check compares a route with the CPU route, so it runs only on the GPU route.
pub const LARGE_IMAGE: Check =
    Check { name: "large-image", start: |subject| Box::pin(large::routes_agree(subject)) };

impl Check {
    /// The outcome has an error, a reason to skip, or nothing.
    pub async fn run(&self, subject: &Subject<'_>) -> Outcome {
        let Err(error) = (self.start)(subject).await else { return Outcome::default() };
        let library_lacks = error
            .downcast_ref::<crate::Error>()
            .is_some_and(|error| Outcome::from(error.clone()).skipped.is_some());
        if library_lacks || error.is::<Lacking>() {
            Outcome::skipped(error.to_string())
        } else {
            Outcome::failed(format!("{error:#}"))
        }
    }
}

impl Subject<'_> {
    async fn texture(
        &self,
        format: wgpu::TextureFormat,
        size: [u32; 2],
        texels: &[u8],
    ) -> Result<wgpu::Texture> {
        Ok(self.gpu.try_making(|| self.gpu.color_texture(format, size, READABLE, texels)).await?)
    }

    async fn read(&self, texture: &wgpu::Texture, request: Request) -> Result<Pixels> {
        Ok(self.readback.read(texture, &request.route(self.route))?.await?)
    }
}

fn noise(bytes: u32) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(bytes.into());
    (0..bytes).map(|_| random.u8(..)).collect()
}

/// Checks that each byte is within one code of the exact value.
fn expect_codes(what: &str, got: &[u8], wanted: impl IntoIterator<Item = f64>) -> Result<()> {
    let wanted: Vec<_> = wanted.into_iter().collect();
    ensure!(got.len() == wanted.len(), "{what}: {} bytes, expected {}", got.len(), wanted.len());
    for (at, (got, wanted)) in got.iter().zip(wanted).enumerate() {
        ensure!(
            (f64::from(*got) - wanted.clamp(0.0, 255.0)).abs() < 1.0,
            "{what}: byte {at} is {got}, expected {wanted:.2}"
        );
    }
    Ok(())
}
