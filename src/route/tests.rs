//! The table of routes in `docs/architecture.md`, row by row. None of it needs a device.

use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8Unorm};
use wgpu::{Backend, BufferUsages, DeviceType, Limits, TextureUsages};

use super::caps::Caps;
use super::{Destination, choose};
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::*;

fn caps(kind: DeviceType, limits: &Limits) -> Caps {
    Caps::new((Backend::Vulkan, kind), limits, wgpu::Features::empty(), &Config::new())
}

/// Hardware, a software adapter, and hardware without compute shaders.
fn devices() -> [Caps; 3] {
    [
        caps(DeviceType::DiscreteGpu, &Limits::default()),
        caps(DeviceType::Cpu, &Limits::default()),
        caps(DeviceType::IntegratedGpu, &Limits::downlevel_webgl2_defaults()),
    ]
}

fn route(caps: &Caps, texture: TextureInfo, request: &Request, destination: Destination) -> Result<Route> {
    choose(&Plan::new(&Description::of(texture), request)?, caps, request.route, destination)
}

fn buffer(may_wait: bool) -> Destination {
    Destination::Buffer { usage: BufferUsages::STORAGE | BufferUsages::COPY_DST, offset: 0, may_wait }
}

#[test]
fn auto_follows_the_table() {
    use Destination::{Pick, Pooled, Slice};
    let [copy, gpu, cpu] = [Route::Copy, Route::Gpu, Route::Cpu].map(Some);
    let color = TextureInfo::plain(Rgba8Unorm, [64, 64]);
    let bind_only = TextureInfo { usage: TextureUsages::TEXTURE_BINDING, ..color };
    let multisampled = TextureInfo { samples: 4, ..color };
    let (depth, both) =
        (TextureInfo::plain(Depth32Float, [64, 64]), TextureInfo::plain(Depth24PlusStencil8, [64, 64]));
    let (rgba, rgb) = (Request::rgba8, Request::rgb8);

    let rows = [
        (color, rgba(), Pooled, [copy, copy, copy]),
        (color, rgba(), buffer(false), [copy, copy, copy]),
        // A copy cannot write rows of 20 bytes, but a slice gets its rows one by one.
        (color, rgba().rect(0, 0, 5, 5), Pooled, [gpu, cpu, cpu]),
        (color, rgba().rect(0, 0, 5, 5), Slice, [copy, copy, copy]),
        (color, rgba().rect(0, 0, 5, 1), Pick, [copy, copy, copy]),
        (color, rgba().rect(0, 0, 5, 5), Pick, [gpu, gpu, copy]),
        (color, rgb(), Pooled, [gpu, cpu, cpu]),
        (color, rgb(), buffer(true), [gpu, gpu, cpu]),
        (color, rgb(), buffer(false), [gpu, gpu, None]),
        (bind_only, rgb(), Pooled, [gpu, gpu, None]),
        (bind_only, rgb().downscale(8, 8), Pooled, [gpu, cpu, None]),
        (multisampled, rgb().samples(Samples::Average).downscale(8, 8), Pooled, [gpu, gpu, None]),
        (depth, Request::depth().rect(1, 1, 2, 2), Pooled, [gpu, gpu, cpu]),
        (both, Request::new(Format::DepthStencil, Type::UnsignedInt248), Pooled, [gpu, cpu, None]),
    ];
    for (nth, (texture, request, destination, wanted)) in rows.into_iter().enumerate() {
        assert_eq!(
            devices().map(|caps| route(&caps, texture, &request, destination).ok()),
            wanted,
            "row {nth}"
        );
    }
}

#[test]
fn a_forced_route_is_kept_or_refused() {
    let color = TextureInfo::plain(Rgba8Unorm, [64, 64]);
    for forced in [Route::Copy, Route::Gpu, Route::Cpu] {
        let mut served = 0;
        for destination in
            [Destination::Pooled, Destination::Slice, Destination::Pick, buffer(true), buffer(false)]
        {
            for (caps, request) in
                devices().into_iter().flat_map(|caps| [(caps, Request::rgba8()), (caps, Request::nv12())])
            {
                match route(&caps, color, &request.route(forced), destination) {
                    Ok(chosen) => {
                        assert_eq!(chosen, forced);
                        served += 1;
                    }
                    Err(refusal) => assert_eq!(refusal.kind(), ErrorKind::Unsupported),
                }
            }
        }
        // Of 30: the copy packs no video, one device has no compute shaders, and the CPU must wait.
        assert_eq!(
            served,
            match forced {
                Route::Copy => 15,
                Route::Gpu => 20,
                _ => 24,
            },
            "{forced}"
        );
    }
}

#[test]
fn the_configured_kind_overrides_the_adapters() {
    let color = TextureInfo::plain(Rgba8Unorm, [64, 64]);
    for (real, configured, wanted) in [
        (DeviceType::Cpu, DeviceType::DiscreteGpu, Route::Gpu),
        (DeviceType::DiscreteGpu, DeviceType::Cpu, Route::Cpu),
    ] {
        let caps = Caps::new(
            (Backend::Vulkan, real),
            &Limits::default(),
            wgpu::Features::empty(),
            &Config::new().adapter_kind(configured),
        );
        assert_eq!(route(&caps, color, &Request::rgb8(), Destination::Pooled), Ok(wanted));
    }
}
