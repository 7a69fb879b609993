//! An OpenGL context through EGL, with no display and no window.

use std::ffi::c_void;

use anyhow::{Context as _, Result, anyhow, ensure};
use khronos_egl as egl;

const PLATFORM_DEVICE: egl::Enum = 0x313F;

type Egl = egl::DynamicInstance<egl::EGL1_5>;

/// A context of the compatibility profile, which has pixel transfer.
pub(super) struct Context {
    egl: &'static Egl,
    /// The display is never terminated, since other contexts of this process may share it.
    display: egl::Display,
    context: egl::Context,
}

/// The library stays loaded, since drivers crash on being unloaded.
fn library() -> Result<&'static Egl> {
    static EGL: std::sync::LazyLock<Result<Egl, String>> = std::sync::LazyLock::new(|| {
        // SAFETY: the system's `libEGL` has the functions of the specification.
        unsafe { Egl::load_required() }.map_err(|cause| cause.to_string())
    });
    EGL.as_ref().map_err(|cause| anyhow!("EGL 1.5 does not load: {cause}"))
}

impl Context {
    /// A context for each of EGL's devices that gives one, opened as it is asked for.
    pub fn on_each_device() -> Result<impl Iterator<Item = Self>> {
        type QueryDevices =
            unsafe extern "system" fn(egl::Int, *mut *mut c_void, *mut egl::Int) -> egl::Boolean;
        let egl = library()?;
        let query = egl.get_proc_address("eglQueryDevicesEXT").context("EGL cannot list its devices")?;
        let (mut devices, mut count) = ([std::ptr::null_mut(); 32], 0);
        // SAFETY: the signature is that of `EGL_EXT_device_enumeration`, and there is room for 32 devices.
        let listed = unsafe {
            std::mem::transmute::<extern "system" fn(), QueryDevices>(query)(
                32,
                devices.as_mut_ptr(),
                &mut count,
            )
        };
        ensure!(listed == egl::TRUE, "EGL cannot list its devices");
        Ok(devices.into_iter().take(count as usize).filter_map(move |device| Self::on(egl, device).ok()))
    }

    fn on(egl: &'static Egl, device: *mut c_void) -> Result<Self> {
        // SAFETY: EGL has just named this device.
        let display = unsafe { egl.get_platform_display(PLATFORM_DEVICE, device, &[egl::ATTRIB_NONE]) }?;
        egl.initialize(display)?;
        let wanted = [egl::SURFACE_TYPE, egl::PBUFFER_BIT, egl::RENDERABLE_TYPE, egl::OPENGL_BIT, egl::NONE];
        let config =
            egl.choose_first_config(display, &wanted)?.context("the device has no desktop OpenGL")?;
        // The bound API belongs to the thread, and wgpu's GL backend may have bound another.
        let earlier_api = egl.query_api();
        egl.bind_api(egl::OPENGL_API)?;
        let context = egl.create_context(display, config, None, &[egl::NONE]);
        egl.bind_api(earlier_api)?;
        let opened = Self { egl, display, context: context? };
        opened.make_current().map(|()| opened)
    }

    /// wgpu's GL backend takes the thread's context away whenever it is used, or just enumerated.
    pub fn make_current(&self) -> Result<()> {
        if self.egl.get_current_context() != Some(self.context) {
            self.egl.make_current(self.display, None, None, Some(self.context))?;
        }
        Ok(())
    }

    pub fn function(&self, name: &str) -> extern "system" fn() {
        self.egl.get_proc_address(name).unwrap_or_else(|| panic!("the driver has no {name}"))
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.egl.get_current_context() == Some(self.context) {
            self.egl.make_current(self.display, None, None, None).ok();
        }
        self.egl.destroy_context(self.display, self.context).ok();
    }
}
