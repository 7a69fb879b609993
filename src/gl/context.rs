//! The context, its error flag and its reads.

use super::buffers::Buffers;
use super::enums::*;
use super::imaging::ImagingState;
use crate::error::{bail, ensure};
use crate::read::blocking::Submitted;
use crate::{Clamp, Error, Framebuffer, Profile, Readback, Request, Result, Route};

/// GL's state for `glReadPixels`. Each method is the GL call of the same name.
///
/// As in GL, a call that fails changes nothing and sets the error that [`get_error`](Self::get_error)
/// gives. A read sees what has been submitted to the queue before it.
#[derive(Debug)]
pub struct Context {
    pub(super) readback: Readback,
    pub(super) framebuffer: Framebuffer,
    /// The pack, transfer and clamp state, in a request that lacks its rectangle, format and type.
    pub(super) request: Request,
    pub(super) imaging: ImagingState,
    pub(super) buffers: Buffers,
    error: Option<Error>,
}

/// The last argument of `glReadPixels`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Data<'a> {
    /// Client memory, when no pack buffer is bound.
    Slice(&'a mut [u8]),
    /// A byte offset into the bound pack buffer.
    Offset(u64),
}

impl<'a> From<&'a mut [u8]> for Data<'a> {
    fn from(bytes: &'a mut [u8]) -> Self {
        Self::Slice(bytes)
    }
}

impl<'a, const N: usize> From<&'a mut [u8; N]> for Data<'a> {
    fn from(bytes: &'a mut [u8; N]) -> Self {
        Self::Slice(bytes)
    }
}

impl<'a> From<&'a mut Vec<u8>> for Data<'a> {
    fn from(bytes: &'a mut Vec<u8>) -> Self {
        Self::Slice(bytes)
    }
}

impl From<u64> for Data<'_> {
    fn from(offset: u64) -> Self {
        Self::Offset(offset)
    }
}

impl Context {
    /// GL's initial state, with no framebuffer bound.
    pub fn new(readback: &Readback) -> Self {
        Self {
            readback: readback.clone(),
            framebuffer: Framebuffer::new(),
            request: Request { is_gl_state: true, ..Request::from_gl(NONE, NONE) },
            imaging: ImagingState::default(),
            buffers: Buffers::default(),
            error: None,
        }
    }

    /// Accepts only the formats and types of a generation of GL.
    #[must_use]
    pub fn with_profile(mut self, profile: Profile) -> Self {
        self.request.profile = profile;
        self
    }

    /// Forces a route.
    #[must_use]
    pub fn with_route(mut self, route: Route) -> Self {
        self.request.route = route;
        self
    }

    /// Runs a call, and keeps its error unless an earlier one is still set.
    pub(super) fn call<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        body(self).map_err(|error| self.error = self.error.take().or(Some(error))).ok()
    }

    /// The first error since the last call of this, or `NO_ERROR`.
    pub fn get_error(&mut self) -> u32 {
        self.take_error().map_or(NO_ERROR, |error| error.gl_code())
    }

    /// Like [`get_error`](Self::get_error), with the message that names the cause.
    pub fn take_error(&mut self) -> Option<Error> {
        self.error.take()
    }

    /// Binds the framebuffer to read from, with its own read buffer.
    pub fn bind_framebuffer(&mut self, framebuffer: impl Into<Framebuffer>) {
        self.framebuffer = framebuffer.into();
    }

    /// Takes `NONE` or `COLOR_ATTACHMENT0` + i. `FRONT` and `BACK` stand for attachment 0.
    pub fn read_buffer(&mut self, mode: u32) {
        self.call(|gl| {
            gl.framebuffer.read_buffer = match mode.wrapping_sub(COLOR_ATTACHMENT0) {
                index @ 0..32 => Some(index as usize),
                _ if mode == NONE => None,
                _ if mode == FRONT || mode == BACK => Some(0),
                _ => return Err(unknown("read_buffer", mode)),
            };
            Ok(())
        });
    }

    /// Takes `CLAMP_READ_COLOR`, and `TRUE`, `FALSE` or `FIXED_ONLY`, which clamps unorm and snorm buffers. In
    /// [`Profile::Es`] it leaves snorm its sign.
    pub fn clamp_color(&mut self, target: u32, clamp: u32) {
        self.call(|gl| {
            gl.request.clamp = match (target, clamp) {
                (CLAMP_READ_COLOR, TRUE) => Clamp::On,
                (CLAMP_READ_COLOR, FALSE) => Clamp::Off,
                (CLAMP_READ_COLOR, FIXED_ONLY) => Clamp::FixedOnly,
                (CLAMP_READ_COLOR, other) | (other, _) => return Err(unknown("clamp_color", other)),
            };
            Ok(())
        });
    }

    /// Reads into a slice and waits or, with a pack buffer bound, to an offset in it and does not.
    #[doc(alias = "glReadPixels")]
    #[expect(clippy::too_many_arguments, reason = "they are GL's")]
    pub fn read_pixels<'a>(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: u32,
        ty: u32,
        data: impl Into<Data<'a>>,
    ) {
        self.call(|gl| {
            let Request { format, ty, .. } = Request::from_gl(format, ty);
            let request = Request { format, ty, ..gl.request.clone() }
                .rect(x, y, width, height)
                .imaging(gl.imaging.enabled());
            gl.read(&request, data.into())
        });
    }

    /// Like [`read_pixels`](Self::read_pixels), with at most `buf_size` bytes of a slice to use.
    #[expect(clippy::too_many_arguments, reason = "they are GL's")]
    pub fn readn_pixels<'a>(
        &mut self,
        x: i32,
        y: i32,
        width: i32,
        height: i32,
        format: u32,
        ty: u32,
        buf_size: i32,
        data: impl Into<Data<'a>>,
    ) {
        let data = self.call(|_| {
            ensure!(buf_size >= 0, InvalidValue, "buf_size is {buf_size}; use 0 or more");
            Ok(match data.into() {
                Data::Slice(bytes) => {
                    let usable = bytes.len().min(buf_size.unsigned_abs() as usize);
                    Data::Slice(&mut bytes[..usable])
                }
                offset => offset,
            })
        });
        data.into_iter().for_each(|data| self.read_pixels(x, y, width, height, format, ty, data));
    }

    fn read(&mut self, request: &Request, data: Data<'_>) -> Result<()> {
        let (readback, framebuffer) = (&self.readback, &self.framebuffer);
        match (data, self.buffers.bound()?) {
            (Data::Slice(bytes), None) => {
                self.imaging.accumulate(&readback.read_into(framebuffer, request, bytes)?)
            }
            (Data::Offset(offset), Some(buffer)) => {
                let submit =
                    |caps| readback.submit_into_buffer(caps, framebuffer, request, buffer.into(), offset);
                match readback.engine.with_fallback(submit)? {
                    Submitted::Done(report) => self.imaging.accumulate(&report),
                    Submitted::InFlight(pending) => self.imaging.expect(pending)?,
                }
            }
            (Data::Slice(_), Some(_)) => {
                bail!(InvalidOperation, "a pack buffer is bound; pass an offset, or bind buffer 0")
            }
            (Data::Offset(_), None) => {
                bail!(InvalidOperation, "no pack buffer is bound; pass a slice, or bind one")
            }
        }
        Ok(())
    }
}
