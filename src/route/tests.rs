//! The table of routes in `docs/architecture.md`, row by row. None of it needs a device.

use wgpu::TextureFormat::{Depth24PlusStencil8, Depth32Float, Rgba8Unorm};
use wgpu::{Backend, BufferUsages, DeviceType, Limits, TextureUsages};

use super::access::{BindKind, Builtin, CopyKind};
use super::caps::{Caching, Caps};
use super::texels::Extraction;
use super::winners::{MeasuredRead, Winners};
use super::{Destination, choose};
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::*;

fn caps(kind: DeviceType, limits: &Limits) -> Caps {
    Caps::new(&wgpu::AdapterInfo::new(kind, Backend::Vulkan), limits, wgpu::Features::empty(), &Config::new())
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
    choose(
        &Plan::new(&Description::of(texture), request)?,
        caps,
        &Winners::default(),
        request.route,
        destination,
    )
}

fn buffer(may_wait: bool) -> Destination {
    Destination::Buffer { usage: BufferUsages::STORAGE | BufferUsages::COPY_DST, offset: 0, may_wait }
}

#[test]
fn auto_follows_the_table() {
    use Destination::{Objects, Pick, Pooled, Slice};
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
        (color, rgba(), Objects, [gpu, copy, copy]),
        (bind_only, rgba(), Objects, [gpu, gpu, cpu]),
        (color, rgb(), Pooled, [gpu, cpu, cpu]),
        (color, rgb(), buffer(true), [gpu, gpu, cpu]),
        (color, rgb(), buffer(false), [gpu, gpu, None]),
        (bind_only, rgb(), Pooled, [gpu, gpu, cpu]),
        (bind_only, rgb().downscale(8, 8), Pooled, [gpu, cpu, cpu]),
        (multisampled, rgb().samples(Samples::Average).downscale(8, 8), Pooled, [gpu, gpu, cpu]),
        (depth, Request::depth().rect(1, 1, 2, 2), Pooled, [gpu, gpu, cpu]),
        (both, Request::new(Format::DepthStencil, Type::UnsignedInt248), Pooled, [gpu, cpu, cpu]),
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
            &wgpu::AdapterInfo::new(real, Backend::Vulkan),
            &Limits::default(),
            wgpu::Features::empty(),
            &Config::new().adapter_kind(configured),
        );
        assert_eq!(route(&caps, color, &Request::rgb8(), Destination::Pooled), Ok(wanted));
    }
}

fn on_gl(version: &str, limits: &Limits) -> Caps {
    let adapter = wgpu::AdapterInfo {
        driver_info: version.into(),
        ..wgpu::AdapterInfo::new(DeviceType::Other, Backend::Gl)
    };
    Caps::new(&adapter, limits, wgpu::Features::empty(), &Config::new())
}

#[test]
fn es_copies_only_what_it_promises() {
    use wgpu::TextureFormat::*;
    let usage = TextureUsages::COPY_SRC;
    let copied = |version| {
        let caps = on_gl(version, &Limits::downlevel_webgl2_defaults());
        let is_copied = |format: &_| {
            let image = Description::of(TextureInfo { usage, ..TextureInfo::plain(*format, [8, 8]) })
                .color_image()
                .unwrap();
            caps.copy_kind(&image) == Ok(CopyKind::Direct)
        };
        harness::conformance::source::COLOR_FORMATS.into_iter().filter(is_copied).collect::<Vec<_>>()
    };
    for version in ["OpenGL ES 3.2 Mesa 22.3.6", "WebGL 2.0 (OpenGL ES 3.0 Chromium)", "WebGL 2.0", ""] {
        assert_eq!(
            copied(version),
            [Rgba8Unorm, Rgba8UnormSrgb, Rgb10a2Unorm, Rgba32Uint, Rgba32Sint],
            "{version}"
        );
    }
    assert_eq!(copied("4.5 (Core Profile) Mesa 22.3.6").len(), 36);
}

#[test]
fn webgl2_draws_what_it_cannot_copy_and_names_what_it_cannot_draw() {
    let caps = on_gl("WebGL 2.0", &Limits::downlevel_webgl2_defaults());
    let drawn = |image: Result<_>| match Extraction::choose(
        &caps,
        &image.unwrap(),
        Rect { x: 0, y: 0, width: 1, height: 1 },
    ) {
        Extraction::Draw(kind) => (kind == BindKind::Relayed, kind.binding().builtin),
        other => panic!("{other:?}"),
    };
    let (ids, both) = (
        TextureInfo::plain(wgpu::TextureFormat::R32Uint, [8, 8]),
        TextureInfo::plain(Depth24PlusStencil8, [8, 8]),
    );
    assert_eq!(drawn(Description::of(ids).color_image()), (false, Builtin::Load));
    assert_eq!(
        drawn(Description::of(TextureInfo { usage: TextureUsages::COPY_SRC, ..ids }).color_image()),
        (true, Builtin::Load)
    );
    assert_eq!(drawn(Description::of(both).depth_image()), (false, Builtin::Sample));
    let refusal = route(&caps, both, &Request::stencil(), Destination::Pooled).unwrap_err();
    assert!(refusal.to_string().contains("R8Uint colour target") && !refusal.is_driver_fault(), "{refusal}");
}

#[test]
fn only_metal_refuses_thousands_of_passes() {
    let on = |backend| {
        let adapter = wgpu::AdapterInfo::new(DeviceType::IntegratedGpu, backend);
        Caps::new(&adapter, &Limits::default(), wgpu::Features::empty(), &Config::new())
    };
    assert_eq!(on(Backend::Vulkan).check_passes(2048).and(on(Backend::Metal).check_passes(100)), Ok(()));
    let refusal = on(Backend::Metal).check_passes(2048).unwrap_err();
    assert!(refusal.kind() == ErrorKind::TooLarge && refusal.to_string().contains("band_bytes"), "{refusal}");
}

#[test]
fn only_what_may_be_swiftshader_gets_its_extra_draw_whatever_the_configured_kind() {
    let config = Config::new().adapter_kind(DeviceType::DiscreteGpu);
    for (name, kind, backend, wanted) in [
        ("SwiftShader Device (Subzero)", DeviceType::Cpu, Backend::Vulkan, true),
        ("", DeviceType::Cpu, Backend::BrowserWebGpu, true),
        ("", DeviceType::Other, Backend::BrowserWebGpu, false),
        ("Apple M2", DeviceType::IntegratedGpu, Backend::Metal, false),
    ] {
        let adapter = wgpu::AdapterInfo { name: name.into(), ..wgpu::AdapterInfo::new(kind, backend) };
        let caps = Caps::new(&adapter, &Limits::default(), wgpu::Features::empty(), &config);
        assert_eq!(caps.may_be_swiftshader, wanted, "{name} on {backend}");
    }
}

#[test]
fn only_vulkan_and_opengl_on_hardware_may_map_uncached_memory() {
    for (kind, backend, wanted) in [
        (DeviceType::IntegratedGpu, Backend::Vulkan, Caching::MaybeUncached),
        (DeviceType::Other, Backend::Gl, Caching::MaybeUncached),
        (DeviceType::IntegratedGpu, Backend::Metal, Caching::Cached),
        (DeviceType::DiscreteGpu, Backend::Dx12, Caching::Cached),
        (DeviceType::Cpu, Backend::Vulkan, Caching::Cached),
    ] {
        let adapter = wgpu::AdapterInfo::new(kind, backend);
        let caps = Caps::new(&adapter, &Limits::default(), wgpu::Features::empty(), &Config::new());
        assert_eq!(caps.mapped_memory(), wanted, "{kind:?} on {backend}");
    }
}

fn plan_of(size: [u32; 2], request: &Request) -> Plan {
    Plan::new(&Description::of(TextureInfo::plain(Rgba8Unorm, size)), request).unwrap()
}

#[test]
fn auto_takes_a_measured_winner_for_reads_of_that_kind_and_about_that_size() {
    use Destination::{Pick, Pooled, Slice};
    let scaled = |scale| Request::rgb8().transfer(Transfer::new().scale([scale; 4]));
    let ([hardware, ..], mut winners) = (devices(), Winners::default());
    for request in [scaled(0.5), Request::rgba8()] {
        let plan = plan_of([1000, 1000], &request);
        winners.add(MeasuredRead { plan, could_copy: false, winner: Some(Route::Cpu) });
    }
    for (size, request, destination, wanted) in [
        ([1000, 1000], scaled(0.5), Pooled, Route::Cpu),
        ([1400, 1400], scaled(0.25), Pooled, Route::Cpu),
        ([4000, 4000], scaled(0.5).rect(9, 9, 800, 800), Slice, Route::Cpu),
        ([1500, 1500], scaled(0.5), Pooled, Route::Gpu),
        ([700, 700], scaled(0.5), Pooled, Route::Gpu),
        ([1000, 1000], Request::rgb8(), Pooled, Route::Gpu),
        ([1000, 1000], scaled(0.5).ty(Type::UnsignedShort), Pooled, Route::Gpu),
        ([1000, 1000], scaled(0.5).route(Route::Gpu), Pooled, Route::Gpu),
        ([1000, 1000], scaled(0.5), buffer(true), Route::Gpu),
        ([1000, 1000], scaled(0.5), Pick, Route::Gpu),
        ([1000, 1000], Request::rgba8(), Pooled, Route::Cpu),
        // A copy serves this width, and was not measured.
        ([1024, 1000], Request::rgba8(), Pooled, Route::Copy),
    ] {
        let chosen = choose(&plan_of(size, &request), &hardware, &winners, request.route, destination);
        assert_eq!(chosen, Ok(wanted), "{size:?}, {destination:?}, {request:?}");
    }
}

#[test]
fn the_nearest_and_newest_measurement_decides_if_its_winner_can_serve() {
    let ([_, software, _], mut winners) = (devices(), Winners::default());
    let plan = |side| plan_of([side, side], &Request::rgb8());
    let mut measure =
        |side, winner| winners.add(MeasuredRead { plan: plan(side), could_copy: false, winner });
    for (side, winner) in [(1000, Some(Route::Cpu)), (1300, None), (1000, Some(Route::Gpu))] {
        measure(side, winner);
    }
    let route =
        |side, caps: Caps| choose(&plan(side), &caps, &winners, Route::Auto, Destination::Pooled).unwrap();
    assert_eq!([1100, 1250].map(|side| route(side, software)), [Route::Gpu, Route::Cpu]);
    assert_eq!(route(1000, software.without_packing()), Route::Cpu);
    assert_eq!(route(1000, software.without_measurements()), Route::Cpu);
}
