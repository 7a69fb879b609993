//! The library's `Readback`, for as long as the renderer has one device.

use std::thread::JoinHandle;

use bevy::prelude::*;
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice, RenderQueue};
use wgpu_readback::{Config, Readback, Request, Route, Samples, wgpu};

use super::Services;
use super::files::Jobs;
use crate::{RecordDataset, Recording};

#[derive(Resource, Deref)]
pub(super) struct SharedReadback {
    #[deref]
    readback: Readback,
    compiler: Option<JoinHandle<()>>,
}

/// The system that makes the `Readback`. It runs again if Bevy recovers from an error with a new device.
pub(super) fn start(config: Config) -> impl IntoScheduleConfigs<bevy::ecs::system::ScheduleSystem, ()> {
    let end_files = |mut recordings: ResMut<Jobs<Recording>>,
                     mut datasets: ResMut<Jobs<RecordDataset>>,
                     services: Services| {
        recordings.end_with_the_device(&services);
        datasets.end_with_the_device(&services);
    };
    let start = move |mut commands: Commands,
                      device: Res<RenderDevice>,
                      queue: Res<RenderQueue>,
                      adapter: Res<RenderAdapterInfo>| {
        let readback = Readback::with_config(device.wgpu_device(), &queue, config.clone());
        let (for_depth, device) = (readback.clone(), device.clone());
        // The GL backend compiles under a lock that the render thread needs too.
        let compiler = (adapter.backend != wgpu::Backend::Gl).then(|| {
            let thread = std::thread::Builder::new().name("wgpu-readback compiler".into());
            thread.spawn(move || prepare_for_depth(&for_depth, device.wgpu_device())).ok()
        });
        commands.insert_resource(SharedReadback { readback, compiler: compiler.flatten() });
    };
    (end_files.run_if(resource_exists::<SharedReadback>), start).chain()
}

/// Compiles the shaders that extract depth. Other reads take the CPU route while their shader compiles, but Bevy's
/// depth cannot be copied, so even that route needs a shader.
fn prepare_for_depth(readback: &Readback, device: &wgpu::Device) {
    for sample_count in [4, 1] {
        let depth = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("readback depth to prepare for"),
            size: wgpu::Extent3d::default(),
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format: bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        });
        // A real read would fail in the same way, and report the error.
        drop(readback.prepare(&depth, &Request::depth().samples(Samples::One(0)).route(Route::Cpu)));
    }
}

/// Waits for the files that are still being saved, which would be lost with the process.
impl Drop for SharedReadback {
    fn drop(&mut self) {
        drop(self.compiler.take().map(JoinHandle::join));
        if !std::thread::panicking() {
            self.wait_for_callbacks().unwrap_or_else(|error| error!("some reads have not ended: {error}"));
        }
    }
}
