//! A device to be rough with.

use std::time::Duration;

use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Config, Pending, Pixels, Readback, Request, Route, wgpu};

use super::{PACKERS, noisy, own_gpu, readback_on, without_alpha};

pub const LONG: Duration = Duration::from_secs(60);

/// A device that no other test polls or minds losing.
pub struct Rig {
    pub gpu: Gpu,
    pub readback: Readback,
    pub texture: wgpu::Texture,
    /// The texture as RGB.
    pub wanted: Vec<u8>,
}

impl Rig {
    pub fn new() -> Self {
        let gpu = own_gpu();
        let (texture, texels) = noisy(&gpu, 1, [16, 16]);
        Self { readback: readback_on(&gpu, Config::new()), gpu, texture, wanted: without_alpha(&texels) }
    }

    pub fn record(&self, route: Route) -> (wgpu::CommandEncoder, Pending<Pixels>) {
        let mut encoder = self.gpu.encoder();
        let pending =
            self.readback.record(&mut encoder, &self.texture, &Request::rgb8().route(route)).unwrap();
        (encoder, pending)
    }

    pub fn start(&self, route: Route) -> Pending<Pixels> {
        let (encoder, pending) = self.record(route);
        self.gpu.submit(encoder);
        pending
    }

    #[track_caller]
    pub fn assert_settled(&self) {
        let settled = (0..5000).any(|_| {
            drop(self.gpu.finish());
            let counters = self.readback.counters();
            let settled = (counters.reads_in_flight, counters.bytes_in_use) == (0, 0);
            // The helper thread may still be letting go of a read.
            std::thread::sleep(Duration::from_millis(u64::from(!settled)));
            settled
        });
        assert!(settled, "{:?}", self.readback.counters());
    }

    #[track_caller]
    pub fn assert_healthy(&self) {
        self.assert_settled();
        for route in PACKERS {
            assert_eq!(self.start(route).wait().unwrap().bytes(), self.wanted);
        }
    }
}
