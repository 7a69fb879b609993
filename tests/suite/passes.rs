//! A read's passes do not grow with its layers or its cursors. On Metal, too many would lose the host its device.

use wgpu::TextureDimension::{D2, D3};
use wgpu::TextureFormat::*;
use wgpu::TextureUsages as Usages;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
use wgpu_readback::*;

use crate::pick::ask;
use crate::sources::layered;
use crate::support::*;

fn passes_of<T>(readback: &Readback, work: impl FnOnce() -> T) -> (u64, T) {
    let before = readback.counters().passes_recorded;
    let result = work();
    (readback.counters().passes_recorded - before, result)
}

/// A volume of noise, and its texels.
fn volume(
    gpu: &Gpu,
    format: wgpu::TextureFormat,
    [width, height, depth]: [u32; 3],
    usage: Usages,
) -> (wgpu::Texture, Vec<u8>) {
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: depth };
    let flat = descriptor(format, [width, height], usage | Usages::COPY_DST);
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor { size, dimension: D3, ..flat });
    let texels = noise(1, (4 * width * height * depth) as usize);
    let layout = wgpu::TexelCopyBufferLayout {
        offset: 0,
        bytes_per_row: Some(4 * width),
        rows_per_image: Some(height),
    };
    gpu.queue.write_texture(texture.as_image_copy(), &texels, layout, size);
    (texture, texels)
}

#[test]
fn a_volume_of_2048_slices_takes_one_pass() {
    let (gpu, readback) = own_readback(Config::new());
    let (texture, texels) = volume(&gpu, Rgba8Unorm, [64, 64, 2048], READABLE);
    let read = || readback.read(Attachment::new(&texture).all_layers(), &Request::rgb8().route(Route::Gpu));
    let (passes, pending) = passes_of(&readback, read);
    assert_eq!(passes, 1);
    assert!(pending.unwrap().wait().unwrap().bytes() == without_alpha(&texels));
}

#[test]
fn no_kind_of_read_takes_more_passes_for_more_layers() {
    let (gpu, readback) = own_readback(Config::new());
    let blur = Filter::separable(BaseFormat::Intensity, &[0.5; 2], &[0.5; 2]).unwrap();
    let imaging = Imaging::new().convolution(blur).histogram(4, Flow::PassThrough);
    let colors = |format, usage| volume(&gpu, format, [7, 3, 60], usage).0;
    let depths =
        layered(&gpu, Depth24PlusStencil8, D2, [7, 3, 60], READABLE | Usages::RENDER_ATTACHMENT, false);
    let reads = [
        (colors(Rgba8Unorm, READABLE), Request::rgb8()),
        (colors(Rgba8UnormSrgb, READABLE), Request::nv12()),
        (colors(Rgba8Unorm, Usages::COPY_SRC), Request::rgba8().imaging(imaging)),
        (colors(Rgba8Unorm, Usages::TEXTURE_BINDING), Request::rgb8().route(Route::Cpu)),
        (depths, Request::top_down(Format::DepthStencil, Type::UnsignedInt248)),
    ];
    let copied_only = gpu.buffer(1 << 16, wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST);
    for (texture, request) in reads {
        let passes = |layers: u32| {
            let source = Attachment::new(&texture).layers(..layers);
            let pooled = passes_of(&readback, || readback.read(&source, &request).unwrap().wait().unwrap());
            let in_slice =
                passes_of(&readback, || readback.read_into(&source, &request, &mut [0; 1 << 16]).unwrap());
            let in_buffer = passes_of(&readback, || {
                readback.read_into_buffer(&source, &request, &copied_only, 0).unwrap()
            });
            [pooled.0, in_slice.0, in_buffer.0]
        };
        let [few, many] = [3, 60].map(passes);
        assert!(few == many && many.iter().all(|passes| *passes <= 2), "{few:?}, {many:?} for {request:?}");
    }
}

#[test]
fn downlevel_layers_that_are_drawn_share_their_render_passes() {
    let gpu = new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults());
    let readback = readback_on(&gpu, Config::new());
    let (texture, texels) = volume(&gpu, Rgba8Unorm, [40, 30, 200], Usages::TEXTURE_BINDING);
    let read =
        || readback.read(Attachment::new(&texture).all_layers(), &Request::rgba8()).unwrap().wait().unwrap();
    let (passes, pixels) = passes_of(&readback, read);
    assert!((1..=2).contains(&passes) && pixels.bytes() == texels, "{passes} passes");
}

#[test]
fn layers_take_turns_at_the_scratch_that_a_band_allows() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(1 << 20));
    let (texture, texels) = volume(&gpu, Rgba8UnormSrgb, [64, 64, 200], Usages::COPY_SRC);
    let read = || readback.read(Attachment::new(&texture).all_layers(), &Request::rgb8().route(Route::Gpu));
    let (passes, pixels) = passes_of(&readback, || read().unwrap().wait().unwrap());
    assert!(pixels.bytes() == without_alpha(&texels));
    // The layers need 5.5 MiB in all. Their parameters are idle too, at 1 KiB each.
    let idle = readback.counters().bytes_pooled;
    assert!(passes <= 10 && idle < 5 << 18, "{passes} passes, {idle} bytes");
}

#[test]
fn a_pick_takes_no_more_passes_for_more_cursors() {
    let (gpu, readback) = own_readback(Config::new());
    let ids = gpu.color_texture(R32Uint, [50, 1], READABLE, bytemuck::cast_slice(&Vec::from_iter(1..=50u32)));
    let depths = Vec::from_iter((0..50u8).map(|x| f32::from(x) / 64.0));
    let depth = gpu.depth_stencil_texture(Depth32Float, [50, 1], READABLE, &depths, &[]);
    let color = gpu.color_texture(Rgba8UnormSrgb, [50, 1], READABLE, &noise(1, 200));
    let (picker, targets) = (Picker::new(&readback), Targets::new().ids(&ids).depth(&depth).color(&color));
    let cursors = Query::at_each((0..50).map(|x| Cursor::physical(x.into(), 0.0)));
    let (passes, answer) = passes_of(&readback, || ask(&gpu, &picker, &targets, &cursors).unwrap());
    assert_eq!(passes, 1);
    for ((hit, id), depth) in answer.hits().iter().zip(1..).zip(depths) {
        assert_eq!(hit.map(|hit| (hit.id(), hit.depth())), Some((Some(id.into()), Some(depth))));
    }
}
