//! What all clones of a `Readback` share.

use std::sync::Arc;

use crate::Result;
use crate::cpu::workers::Workers;
use crate::device::GuardedDevice;
use crate::gpu::pipelines::Pipelines;
use crate::gpu::recording::{Recording, Sealed};
use crate::staging::flight::{Flight, Launcher, Staging};
use crate::staging::pool::Pool;

#[derive(Debug)]
pub(crate) struct Engine {
    pub device: Arc<GuardedDevice>,
    pub pipelines: Pipelines,
    pub launcher: Launcher,
    pub workers: Arc<Workers>,
}

/// A read that has all it needs, and cannot fail to be recorded.
pub(crate) struct Ready<'a> {
    launcher: &'a Launcher,
    commands: Sealed,
    staging: Staging,
}

impl Engine {
    pub fn new(device: GuardedDevice) -> Self {
        let device = Arc::new(device);
        Self {
            workers: Arc::new(Workers::new(device.caps.cpu_threads)),
            pipelines: Pipelines::new(device.clone()),
            launcher: Launcher::new(Pool::new(device.clone())),
            device,
        }
    }

    pub fn pool(&self) -> &Arc<Pool> {
        &self.launcher.pool
    }

    /// Has `gather` list the commands that fill a staging buffer of `bytes`.
    pub fn ready(
        &self,
        bytes: u64,
        gather: impl FnOnce(&mut Recording<'_>, &wgpu::Buffer) -> Result<()>,
    ) -> Result<Ready<'_>> {
        let staging = self.launcher.staging(bytes)?;
        let mut recording = Recording::new(&self.pipelines, self.pool());
        gather(&mut recording, staging.buffer())?;
        Ok(Ready { launcher: &self.launcher, commands: recording.seal()?, staging })
    }

    /// Records into an encoder of its own, and submits that.
    pub fn submit<T>(&self, record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<T>) -> Result<T> {
        let GuardedDevice { raw: device, queue, .. } = &*self.device;
        let mut encoder =
            device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("readback") });
        let recorded = record(&mut encoder)?;
        self.device.create("the read's commands", || queue.submit([encoder.finish()]))?;
        Ok(recorded)
    }
}

impl Ready<'_> {
    pub fn record(self, encoder: &mut wgpu::CommandEncoder) -> Arc<Flight> {
        let params = self.commands.encode(encoder);
        self.launcher.launch(encoder, self.staging, params)
    }
}

#[cfg(test)]
mod tests {
    use crate::device::lock;
    use crate::{ErrorKind, Readback, Request, Route, testing};

    #[test]
    fn a_failed_allocation_records_nothing_and_gives_the_rest_back() {
        let (device, queue) = &*testing::DEVICE;
        let (readback, texture) =
            (Readback::new(device, queue), testing::texture(wgpu::TextureFormat::Rgba8Unorm, [5, 5]));
        let request = Request::rgb8().route(Route::Gpu);
        // The staging buffer, the two scratch buffers and the parameters.
        for successes in 0..4 {
            readback.trim();
            *lock(&readback.engine.pool().fail_after) = Some(successes);
            let mut encoder = device.create_command_encoder(&Default::default());
            assert_eq!(
                readback.record(&mut encoder, &texture, &request).unwrap_err().kind(),
                ErrorKind::OutOfMemory
            );
            assert_eq!((readback.counters().bytes_in_use, readback.counters().reads_in_flight), (0, 0));

            let again = readback.record(&mut encoder, &texture, &request).unwrap();
            queue.submit([encoder.finish()]);
            assert_eq!(again.wait().unwrap().bytes(), [0; 75]);
        }
    }
}
