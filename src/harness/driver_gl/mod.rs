//! The driver's own `glReadPixels`, for the tests and benchmarks to compare with.

#![allow(unsafe_code, reason = "it calls OpenGL, and is no part of the library")]

mod egl;

use std::ffi::{CStr, c_char};

use anyhow::{Context as _, Result, bail, ensure};

use self::egl::Context;
use crate::{Format, Request, Type, gl};

const RENDERER: u32 = 0x1F01;
const VERSION: u32 = 0x1F02;
const TEXTURE_2D: u32 = 0x0DE1;
const FRAMEBUFFER: u32 = 0x8D40;
const FRAMEBUFFER_COMPLETE: u32 = 0x8CD5;
const UNPACK_ALIGNMENT: u32 = 0x0CF5;
const STREAM_READ: u32 = 0x88E1;
const MAP_READ_BIT: u32 = 1;

/// The name of the one texture, the one framebuffer and the one pack buffer.
const NAME: u32 = 1;

/// An OpenGL context with one image to read.
pub struct DriverGl {
    context: Context,
}

/// Calls a GL function, given the types of its arguments.
macro_rules! call {
    ($driver:expr, $name:ident($($argument:expr => $ty:ty),*) $(-> $result:ty)?) => {{
        $driver.context.make_current().expect("the context was current before");
        let function = $driver.context.function(stringify!($name));
        // SAFETY: the types are those of the GL specification, and the context is current. Each
        // caller passes memory that is as large as the call takes it to be.
        unsafe {
            std::mem::transmute::<extern "system" fn(), unsafe extern "system" fn($($ty),*) $(-> $result)?>(function)($($argument),*)
        }
    }};
}

/// A format's internal format, the pair that spells its bytes, and where it is attached.
fn describe(format: wgpu::TextureFormat) -> Result<(u32, u32, u32, u32)> {
    use wgpu::TextureFormat::*;
    let color = |internal, format, ty| (internal, format, ty, gl::COLOR_ATTACHMENT0);
    Ok(match format {
        Rgba8Unorm => color(0x8058, gl::RGBA, gl::UNSIGNED_BYTE),
        Bgra8Unorm => color(0x8058, gl::BGRA, gl::UNSIGNED_BYTE),
        Rg8Unorm => color(0x822B, gl::RG, gl::UNSIGNED_BYTE),
        Rgba16Unorm => color(0x805B, gl::RGBA, gl::UNSIGNED_SHORT),
        Rgb10a2Unorm => color(0x8059, gl::RGBA, gl::UNSIGNED_INT_2_10_10_10_REV),
        Rgba16Float => color(0x881A, gl::RGBA, gl::HALF_FLOAT),
        Rgba32Float => color(0x8814, gl::RGBA, gl::FLOAT),
        Rgba8Uint => color(0x8D7C, gl::RGBA_INTEGER, gl::UNSIGNED_BYTE),
        Rgba16Sint => color(0x8D88, gl::RGBA_INTEGER, gl::SHORT),
        Rgba32Uint => color(0x8D70, gl::RGBA_INTEGER, gl::UNSIGNED_INT),
        Depth32Float => (0x8CAC, gl::DEPTH_COMPONENT, gl::FLOAT, 0x8D00),
        Depth24PlusStencil8 => (0x88F0, gl::DEPTH_STENCIL, gl::UNSIGNED_INT_24_8, 0x821A),
        Depth32FloatStencil8 => (0x8CAD, gl::DEPTH_STENCIL, gl::FLOAT_32_UNSIGNED_INT_24_8_REV, 0x821A),
        _ => bail!("no GL format is listed for {format:?}"),
    })
}

/// The format and type in which [`DriverGl::load`] takes the texels of a texture.
pub fn texel_pair(format: wgpu::TextureFormat) -> Result<(Format, Type)> {
    let (_, spelled, ty, _) = describe(format)?;
    Format::from_gl(spelled).zip(Type::from_gl(ty)).context("an unknown pair")
}

impl DriverGl {
    /// The OpenGL of the device that wgpu knows by this name. A software renderer never stands in for a GPU.
    pub fn open(adapter_name: &str) -> Result<Self> {
        // The two APIs agree on the device's name, and each adds the name of its driver after it.
        let device = adapter_name.split(" (").next().unwrap_or(adapter_name);
        let mut others = Vec::new();
        for driver in Context::on_each_device()?.map(|context| Self { context }) {
            let renderer = driver.string(RENDERER);
            if renderer.contains(device) {
                driver.pixel_store(UNPACK_ALIGNMENT, 1);
                return Ok(driver);
            }
            others.push(renderer);
        }
        bail!("EGL has no OpenGL on {device}; it has {others:?}")
    }

    fn string(&self, name: u32) -> String {
        let text = call!(self, glGetString(name => u32) -> *const c_char);
        // SAFETY: with a current context, GL gives a static string or null.
        let text = (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) });
        text.unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn version(&self) -> String {
        format!("OpenGL {} on {}", self.string(VERSION), self.string(RENDERER))
    }

    /// Makes `texels`, the lowest row first, the image to read, and resets pixel transfer.
    pub fn load(&self, format: wgpu::TextureFormat, [width, height]: [u32; 2], texels: &[u8]) -> Result<()> {
        let ((internal, spelled, ty, attachment), pair) = (describe(format)?, texel_pair(format)?);
        ensure!(
            texels.len() as u64 == Request::top_down(pair.0, pair.1).layout(width, height)?.size(),
            "the wrong number of texels"
        );
        for scale in [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE, gl::DEPTH_SCALE] {
            self.pixel_transfer(scale, 1.0);
            self.pixel_transfer(scale + 1, 0.0);
        }
        (gl::MAP_COLOR..=gl::INDEX_OFFSET).for_each(|name| self.pixel_transfer(name, 0.0));

        call!(self, glDeleteFramebuffers(1 => i32, &NAME => *const u32));
        call!(self, glDeleteTextures(1 => i32, &NAME => *const u32));
        call!(self, glBindTexture(TEXTURE_2D => u32, NAME => u32));
        call!(self, glTexImage2D(TEXTURE_2D => u32, 0 => i32, internal => u32, width => u32, height => u32, 0 => i32, spelled => u32, ty => u32, texels.as_ptr() => *const u8));
        call!(self, glBindFramebufferEXT(FRAMEBUFFER => u32, NAME => u32));
        call!(self, glFramebufferTexture2D(FRAMEBUFFER => u32, attachment => u32, TEXTURE_2D => u32, NAME => u32, 0 => i32));
        let buffer = if attachment == gl::COLOR_ATTACHMENT0 { attachment } else { gl::NONE };
        call!(self, glDrawBuffer(buffer => u32));
        call!(self, glReadBuffer(buffer => u32));
        ensure!(
            call!(self, glCheckFramebufferStatus(FRAMEBUFFER => u32) -> u32) == FRAMEBUFFER_COMPLETE,
            "the driver cannot attach {format:?}"
        );
        self.check()
    }

    pub fn pixel_store(&self, name: u32, value: i32) {
        call!(self, glPixelStorei(name => u32, value => i32));
    }

    pub fn pixel_transfer(&self, name: u32, value: f32) {
        call!(self, glPixelTransferf(name => u32, value => f32));
    }

    pub fn scale_bias(&self, scale: [f32; 4], bias: [f32; 4]) {
        for (channel, name) in
            [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE].into_iter().enumerate()
        {
            self.pixel_transfer(name, scale[channel]);
            self.pixel_transfer(name + 1, bias[channel]);
        }
    }

    pub fn pixel_map(&self, map: u32, values: &[f32]) {
        call!(self, glPixelMapfv(map => u32, values.len() as i32 => i32, values.as_ptr() => *const f32));
    }

    /// `glReadnPixels`, which checks the destination's size.
    pub fn read(
        &self,
        [x, y, width, height]: [i32; 4],
        format: Format,
        ty: Type,
        destination: &mut [u8],
    ) -> Result<()> {
        let (format, ty) = format.to_gl().zip(ty.to_gl()).context("GL has no such format")?;
        let (size, start) = (i32::try_from(destination.len())?, destination.as_mut_ptr());
        call!(self, glReadnPixelsARB(x => i32, y => i32, width => i32, height => i32, format => u32, ty => u32, size => i32, start => *mut u8));
        self.check()
    }

    /// Makes the pack buffer anew, with room for so many bytes.
    pub fn allocate_pack_buffer(&self, bytes: usize) -> Result<()> {
        self.bind_pack_buffer(NAME);
        call!(self, glBufferData(gl::PIXEL_PACK_BUFFER => u32, bytes => usize, std::ptr::null() => *const u8, STREAM_READ => u32));
        self.bind_pack_buffer(0);
        self.check()
    }

    /// `glReadPixels` to the start of the pack buffer. GL checks that it fits.
    pub fn read_to_pack_buffer(&self, [width, height]: [u32; 2], format: Format, ty: Type) -> Result<()> {
        let (format, ty) = format.to_gl().zip(ty.to_gl()).context("GL has no such format")?;
        self.bind_pack_buffer(NAME);
        call!(self, glReadPixels(0 => i32, 0 => i32, width => u32, height => u32, format => u32, ty => u32, 0 => usize));
        self.bind_pack_buffer(0);
        self.check()
    }

    /// Waits for the pack buffer, and lends its first bytes. `view` must not call GL.
    pub fn map_pack_buffer<T>(&self, bytes: usize, view: impl FnOnce(&[u8]) -> T) -> Result<T> {
        self.bind_pack_buffer(NAME);
        let start = call!(self, glMapBufferRange(gl::PIXEL_PACK_BUFFER => u32, 0 => usize, bytes => usize, MAP_READ_BIT => u32) -> *const u8);
        // SAFETY: GL has mapped so many bytes, until they are unmapped below.
        let viewed = (!start.is_null()).then(|| view(unsafe { std::slice::from_raw_parts(start, bytes) }));
        call!(self, glUnmapBuffer(gl::PIXEL_PACK_BUFFER => u32) -> u8);
        self.bind_pack_buffer(0);
        self.check()?;
        viewed.context("the driver cannot map the pack buffer")
    }

    fn bind_pack_buffer(&self, name: u32) {
        call!(self, glBindBuffer(gl::PIXEL_PACK_BUFFER => u32, name => u32));
    }

    fn check(&self) -> Result<()> {
        let error = call!(self, glGetError() -> u32);
        ensure!(error == gl::NO_ERROR, "the driver gave the error {error:#06x}");
        Ok(())
    }
}
