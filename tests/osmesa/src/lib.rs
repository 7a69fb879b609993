//! Mesa's real `glReadPixels`, through OSMesa.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};

use anyhow::{Context, Result, ensure};
use wgpu_readback::{Format, Type, gl, wgpu};

const TEXTURE_2D: u32 = 0x0DE1;
const FRAMEBUFFER: u32 = 0x8D40;
const FRAMEBUFFER_COMPLETE: u32 = 0x8CD5;
const UNPACK_ALIGNMENT: u32 = 0x0CF5;

/// A context. It is current from [`load`](Self::load) until wgpu next uses GL on the thread.
pub struct Mesa {
    library: libloading::Library,
    context: *mut c_void,
    window: Box<std::cell::Cell<u32>>,
}

/// Calls a GL function, given the types of its arguments.
macro_rules! call {
    ($mesa:expr, $name:ident($($argument:expr => $ty:ty),*) $(-> $result:ty)?) => {{
        let address = $mesa.address(concat!(stringify!($name), "\0"));
        // SAFETY: the types are those of the GL specification, and the context is current. Each
        // caller passes memory that is as large as the call takes it to be.
        unsafe { std::mem::transmute::<*const c_void, unsafe extern "C" fn($($ty),*) $(-> $result)?>(address)($($argument),*) }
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
        _ => anyhow::bail!("no GL format is listed for {format:?}"),
    })
}

impl Mesa {
    pub fn open() -> Result<Self> {
        // SAFETY: loading Mesa runs nothing but its own initialisers.
        let library = unsafe { libloading::Library::new("libOSMesa.so.8") }
            .context("install Mesa's OSMesa (libosmesa6)")?;
        // SAFETY: the signature is that of osmesa.h.
        let context = unsafe {
            library.get::<unsafe extern "C" fn(u32, *mut c_void) -> *mut c_void>(b"OSMesaCreateContext")?(
                gl::RGBA,
                null_mut(),
            )
        };
        ensure!(!context.is_null(), "OSMesa gave no context");
        let mesa = Self { library, context, window: Box::default() };
        mesa.make_current()?;
        mesa.pixel_store(UNPACK_ALIGNMENT, 1);
        Ok(mesa)
    }

    /// wgpu's GL backend takes the thread's context away whenever it is used, or just enumerated.
    fn make_current(&self) -> Result<()> {
        type MakeCurrent = unsafe extern "C" fn(*mut c_void, *mut u32, u32, i32, i32) -> u8;
        // SAFETY: the signature is that of osmesa.h, and the 1×1 window outlives the context.
        let done = unsafe {
            self.library.get::<MakeCurrent>(b"OSMesaMakeCurrent")?(
                self.context,
                self.window.as_ptr(),
                gl::UNSIGNED_BYTE,
                1,
                1,
            )
        };
        ensure!(done != 0, "OSMesa's context cannot be made current");
        Ok(())
    }

    fn address(&self, name: &str) -> *const c_void {
        // SAFETY: the signature is that of osmesa.h, and the name ends in a zero.
        let address = unsafe {
            let find =
                self.library.get::<unsafe extern "C" fn(*const u8) -> *const c_void>(b"OSMesaGetProcAddress");
            find.map_or(null(), |find| find(name.as_ptr()))
        };
        assert!(!address.is_null(), "Mesa has no {name}");
        address
    }

    pub fn version(&self) -> String {
        let text = call!(self, glGetString(0x1F02 => u32) -> *const c_char);
        // SAFETY: with a current context, the version is a static string.
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }

    /// Makes `texels`, the lowest row first, the image to read, and resets pixel transfer.
    pub fn load(&self, format: wgpu::TextureFormat, [width, height]: [u32; 2], texels: &[u8]) -> Result<()> {
        self.make_current()?;
        let (internal, spelled, ty, attachment) = describe(format)?;
        let pair = Format::from_gl(spelled).zip(Type::from_gl(ty)).context("an unknown pair")?;
        ensure!(
            texels.len() as u64
                == wgpu_readback::Request::top_down(pair.0, pair.1).layout(width, height)?.size(),
            "the wrong number of texels"
        );
        for scale in [gl::RED_SCALE, gl::GREEN_SCALE, gl::BLUE_SCALE, gl::ALPHA_SCALE, gl::DEPTH_SCALE] {
            self.pixel_transfer(scale, 1.0);
            self.pixel_transfer(scale + 1, 0.0);
        }
        (gl::MAP_COLOR..=gl::INDEX_OFFSET).for_each(|name| self.pixel_transfer(name, 0.0));

        let name = 1u32;
        call!(self, glDeleteFramebuffers(1 => i32, &name => *const u32));
        call!(self, glDeleteTextures(1 => i32, &name => *const u32));
        call!(self, glBindTexture(TEXTURE_2D => u32, name => u32));
        call!(self, glTexImage2D(TEXTURE_2D => u32, 0 => i32, internal => u32, width => u32, height => u32, 0 => i32, spelled => u32, ty => u32, texels.as_ptr() => *const u8));
        call!(self, glBindFramebufferEXT(FRAMEBUFFER => u32, name => u32));
        call!(self, glFramebufferTexture2D(FRAMEBUFFER => u32, attachment => u32, TEXTURE_2D => u32, name => u32, 0 => i32));
        let buffer = if attachment == gl::COLOR_ATTACHMENT0 { attachment } else { gl::NONE };
        call!(self, glDrawBuffer(buffer => u32));
        call!(self, glReadBuffer(buffer => u32));
        ensure!(
            call!(self, glCheckFramebufferStatus(FRAMEBUFFER => u32) -> u32) == FRAMEBUFFER_COMPLETE,
            "Mesa cannot attach {format:?}"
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

    fn check(&self) -> Result<()> {
        let error = call!(self, glGetError() -> u32);
        ensure!(error == gl::NO_ERROR, "Mesa gave the error {error:#06x}");
        Ok(())
    }
}

impl Drop for Mesa {
    fn drop(&mut self) {
        // SAFETY: the signature is that of osmesa.h, and the context is not used again.
        unsafe {
            if let Ok(destroy) =
                self.library.get::<unsafe extern "C" fn(*mut c_void)>(b"OSMesaDestroyContext")
            {
                destroy(self.context);
            }
        }
    }
}
