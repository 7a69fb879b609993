//! Opens the adapter that wgpu's environment variables select.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Context, Result, ensure};

pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The pipelines that fill depth and stencil, by format.
    pub(super) fillers: Mutex<HashMap<wgpu::TextureFormat, wgpu::RenderPipeline>>,
    /// wgpu's message, once the device is lost.
    loss: Arc<OnceLock<String>>,
}

/// Features that only add texture formats, so that more sources can be made.
const FORMATS: wgpu::Features = wgpu::Features::TEXTURE_FORMAT_16BIT_NORM
    .union(wgpu::Features::DEPTH32FLOAT_STENCIL8)
    .union(wgpu::Features::TEXTURE_COMPRESSION_BC)
    .union(wgpu::Features::TEXTURE_COMPRESSION_ETC2)
    .union(wgpu::Features::TEXTURE_COMPRESSION_ASTC);

/// wgpu has no adapter, or none of the name that was asked for.
#[derive(Debug)]
pub struct NoAdapter(String);

impl std::fmt::Display for NoAdapter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for NoAdapter {}

/// Why an adapter cannot run a case or a check. That is a skip, and no failure.
#[derive(Debug)]
pub struct Lacking(pub String);

impl std::fmt::Display for Lacking {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Lacking {}

pub fn instance() -> wgpu::Instance {
    wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env())
}

/// The first adapter with `WGPU_ADAPTER_NAME` in its name. Without that, the faster GPU of a laptop, unless
/// `WGPU_POWER_PREF` says otherwise.
pub async fn adapter(
    instance: &wgpu::Instance,
    surface: Option<&wgpu::Surface<'_>>,
) -> Result<wgpu::Adapter> {
    let options = wgpu::RequestAdapterOptions {
        power_preference: wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance),
        compatible_surface: surface,
        ..Default::default()
    };
    let none = "wgpu found no adapter; install a driver, such as mesa-vulkan-drivers, and check WGPU_BACKEND";
    let Some(wanted) = std::env::var("WGPU_ADAPTER_NAME").ok().filter(|name| !name.is_empty()) else {
        return instance.request_adapter(&options).await.context(NoAdapter(none.into()));
    };
    let adapters = instance.enumerate_adapters(wgpu::Backends::all()).await;
    ensure!(!adapters.is_empty(), NoAdapter(none.into()));
    let has_name =
        |adapter: &&wgpu::Adapter| adapter.get_info().name.to_lowercase().contains(&wanted.to_lowercase());
    adapters.iter().find(has_name).cloned().ok_or_else(|| {
        let lines = adapters
            .iter()
            .map(wgpu::Adapter::get_info)
            .map(|info| format!("\n  {} on {}", info.name, info.backend));
        let list = String::from_iter(lines);
        NoAdapter(format!(
            "no adapter has `{wanted}` in its name; set WGPU_ADAPTER_NAME to a part of one of these:{list}"
        ))
        .into()
    })
}

impl Gpu {
    /// A device with WebGPU's default limits, or as much of them as the adapter has.
    #[cfg(not(target_family = "wasm"))]
    pub fn open() -> Result<Self> {
        pollster::block_on(async {
            Self::on(adapter(&instance(), None).await?, wgpu::Features::empty(), wgpu::Limits::default())
                .await
        })
    }

    pub async fn on(adapter: wgpu::Adapter, features: wgpu::Features, limits: wgpu::Limits) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & (FORMATS | features),
            required_limits: limits.or_worse_values_from(&adapter.limits()),
            ..Default::default()
        };
        let (device, queue) =
            adapter.request_device(&descriptor).await.context("the adapter gave no device")?;
        let loss = Arc::new(OnceLock::new());
        let noted = loss.clone();
        device.set_device_lost_callback(move |_, message| drop(noted.set(message)));
        Ok(Self { adapter, device, queue, fillers: Mutex::default(), loss })
    }

    pub fn is_lost(&self) -> bool {
        self.loss.get().is_some()
    }

    /// Makes textures, or tells why the adapter cannot. A driver that fails at it may take the device along.
    pub async fn try_making<T>(&self, make: impl FnOnce() -> T) -> Result<T, Lacking> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let [first, second, third] =
            [Validation, Internal, OutOfMemory].map(|kind| self.device.push_error_scope(kind));
        let made = make();
        let raised = [third.pop().await, second.pop().await, first.pop().await];
        let cause = raised
            .into_iter()
            .flatten()
            .map(|error| error.to_string())
            .chain(self.loss.get().cloned())
            .next();
        match cause {
            Some(cause) => Err(Lacking(format!(
                "the adapter cannot make the textures: {}",
                cause.split_whitespace().collect::<Vec<_>>().join(" ")
            ))),
            None => Ok(made),
        }
    }

    /// Whether it is OpenGL ES or WebGL2. Desktop OpenGL's version starts with a number.
    pub fn is_es(&self) -> bool {
        let info = self.adapter.get_info();
        info.backend == wgpu::Backend::Gl
            && !info.driver_info.starts_with(|first: char| first.is_ascii_digit())
    }

    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == wgpu::DeviceType::Cpu
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    pub fn submit(&self, encoder: wgpu::CommandEncoder) {
        self.queue.submit([encoder.finish()]);
    }

    /// Waits for everything submitted.
    pub fn finish(&self) -> Result<()> {
        self.finish_up_to(None)
    }

    /// Waits for what `Queue::submit` has given, which in wgpu 31 is an `Option`.
    pub fn finish_up_to(&self, submission: impl Into<Option<wgpu::SubmissionIndex>>) -> Result<()> {
        self.device.poll(wgpu::PollType::Wait { submission_index: submission.into(), timeout: None })?;
        Ok(())
    }
}

impl std::fmt::Display for Gpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let info = self.adapter.get_info();
        let kind = if self.is_software() {
            "a software adapter: its times are a CPU's, not a GPU's"
        } else {
            "hardware"
        };
        write!(f, "{} on {} ({kind})", info.name, info.backend)
    }
}
