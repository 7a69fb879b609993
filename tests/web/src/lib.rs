//! Conformance cases, `verify`'s checks, a capture, a pick and recordings, on a browser's WebGPU or WebGL2.

#[cfg(target_family = "wasm")]
mod recording;

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail, ensure};
use wasm_bindgen::prelude::*;
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::checks::{CHECKS, Subject};
use wgpu_readback::harness::conformance;
use wgpu_readback::harness::conformance::case::{Case, Outcome};
use wgpu_readback::harness::gpu::{self, Gpu};
use wgpu_readback::harness::scene::Scene;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Camera, Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::{
    ColorSpace, Config, ErrorKind, Format, Framebuffer, PackBuffer, Readback, Request, Route, Srgb, Type,
};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = pooledBytesAlive)]
    fn pooled_bytes_alive() -> u32;
}

/// Gives the report, or throws it. With a canvas it runs on WebGL2, and else on WebGPU.
#[wasm_bindgen]
pub async fn run(canvas: Option<JsValue>) -> Result<String, String> {
    std::panic::set_hook(Box::new(|panic| wasm_bindgen::throw_str(&panic.to_string())));
    everything(canvas).await.map_err(|error| format!("{error:#}"))
}

#[cfg(target_family = "wasm")]
fn surface_of(instance: &wgpu::Instance, canvas: JsValue) -> Result<wgpu::Surface<'static>> {
    instance
        .create_surface(wgpu::SurfaceTarget::Canvas(canvas.into()))
        .map_err(|error| anyhow::anyhow!("{error}"))
}

/// Lets clippy see the rest on any target.
#[cfg(not(target_family = "wasm"))]
fn surface_of(_: &wgpu::Instance, _: JsValue) -> Result<wgpu::Surface<'static>> {
    bail!("only a browser has canvases")
}

async fn open(canvas: Option<JsValue>) -> Result<Gpu> {
    let (backends, limits) = match canvas {
        Some(_) => (wgpu::Backends::GL, wgpu::Limits::downlevel_webgl2_defaults()),
        None => (wgpu::Backends::BROWSER_WEBGPU, wgpu::Limits::default()),
    };
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let surface = canvas.map(|canvas| surface_of(&instance, canvas)).transpose()?;
    Gpu::on(gpu::adapter(&instance, surface.as_ref()).await?, wgpu::Features::empty(), limits).await
}

/// WebGL2 has no compute shaders.
fn routes(gpu: &Gpu) -> &'static [Route] {
    if gpu.is_es() { &[Route::Cpu, Route::Auto] } else { &[Route::Gpu, Route::Cpu, Route::Auto] }
}

async fn everything(canvas: Option<JsValue>) -> Result<String> {
    let gpu = open(canvas).await?;
    let raised = Arc::new(Mutex::new(Vec::new()));
    let handler = raised.clone();
    gpu.device.on_uncaptured_error(Arc::new(move |error| handler.lock().unwrap().push(error.to_string())));
    let readback = Readback::new(&gpu.device, &gpu.queue);

    let steps = async {
        let counts = cases(&gpu, &readback).await?;
        a_canvas_of_halves_is_srgb(&gpu, &readback).await?;
        if !gpu.is_es() {
            past_the_largest_buffer(&gpu, &readback).await?;
            memory_is_freed(&gpu, &readback).await?;
        }
        closing_spoils_no_submit(&gpu).await?;
        capture_and_pick(&gpu, &readback).await?;
        #[cfg(target_family = "wasm")]
        let counts = format!("{}\n{counts}", recording::recordings(&gpu, &readback).await?);
        anyhow::Ok(counts)
    };
    let counts = steps.await;
    let errors = raised.lock().unwrap().join("\n");
    ensure!(errors.is_empty(), "WebGPU raised errors: {errors}");
    let counts = counts?;
    device_loss(&gpu, &readback).await?;
    Ok(format!("adapter: {gpu}\nthe capture, the pick and the loss of the device passed\n{counts}"))
}

async fn pooled(
    case: &Case,
    framebuffer: &Framebuffer,
    readback: &Readback,
    route: Route,
) -> wgpu_readback::Result<Outcome> {
    let pixels = readback.read(framebuffer, &case.request()?.route(route))?.await?;
    let mut bytes = case.destination.pattern();
    let copied = pixels.copy_into(&mut bytes[case.destination.offset as usize..]);
    Ok(Outcome::of(copied.map(|()| pixels.report().clone()), bytes, &case.destination))
}

async fn in_buffer(
    case: &Case,
    framebuffer: &Framebuffer,
    gpu: &Gpu,
    readback: &Readback,
) -> wgpu_readback::Result<Outcome> {
    let (buffer, mut encoder) =
        (PackBuffer::with_contents(readback, &case.destination.pattern())?, gpu.encoder());
    let _mapping = case.destination.mapped.then(|| buffer.map()).transpose()?;
    let pending = readback.record_into(
        &mut encoder,
        framebuffer,
        &case.request()?,
        &buffer,
        case.destination.offset,
    )?;
    gpu.submit(encoder);
    Ok(Outcome::of(pending.await, buffer.map()?.await?.to_vec(), &case.destination))
}

/// All that WebGL2 may be unable to do. WebGPU may lack only the first.
const LACKS: [&str; 4] =
    ["lacks TEXTURE_FORMAT_16BIT_NORM", "read stencil", "multisampled texture", "fill a buffer"];

#[derive(Default)]
struct Counts {
    passed: usize,
    skipped: [usize; LACKS.len()],
}

impl Counts {
    fn add(&mut self, gpu: &Gpu, name: &str, outcome: &Outcome, failure: Option<String>) -> Result<()> {
        let lacks = &LACKS[..if gpu.is_es() { LACKS.len() } else { 1 }];
        match (&outcome.skipped, failure) {
            (Some(why), _) => {
                self.skipped[lacks
                    .iter()
                    .position(|lack| why.contains(lack))
                    .with_context(|| format!("{name} was skipped: {why}"))?] += 1
            }
            (None, Some(how)) => bail!("{name}: {how}"),
            (None, None) => self.passed += 1,
        }
        Ok(())
    }
}

/// Runs each case into a pack buffer and on each route, and each check on each route.
async fn cases(gpu: &Gpu, readback: &Readback) -> Result<String> {
    let mut counts = Counts::default();
    for case in conformance::reader::read("built-in", conformance::BUILT_IN.as_bytes())? {
        let mut outcomes = Vec::new();
        match case.framebuffer(gpu).await {
            Err(why) => outcomes.push(Ok(Outcome::skipped(why.to_string()))),
            Ok(framebuffer) => {
                outcomes.push(in_buffer(&case, &framebuffer, gpu, readback).await);
                for route in routes(gpu).iter().filter(|_| case.destination.only.is_none()) {
                    outcomes.push(pooled(&case, &framebuffer, readback, *route).await);
                }
            }
        }
        for (way, outcome) in
            outcomes.into_iter().map(|outcome| outcome.unwrap_or_else(Outcome::from)).enumerate()
        {
            counts.add(gpu, &format!("{}, way {way}", case.id), &outcome, case.judge(&outcome).err())?;
        }
    }
    for (check, &route) in CHECKS.iter().flat_map(|check| routes(gpu).iter().map(move |route| (check, route)))
    {
        let outcome = check.run(&Subject { gpu, readback, route }).await;
        counts.add(gpu, &format!("{} on {route}", check.name), &outcome, outcome.error.clone())?;
    }
    let Counts { passed, skipped } = counts;
    let reasons: String = LACKS
        .iter()
        .zip(skipped)
        .filter(|(_, count)| *count > 0)
        .map(|(lack, count)| format!("skipped {count} times: … {lack}\n"))
        .collect();
    Ok(format!("{reasons}{passed} passed, 0 failed, {} skipped", skipped.iter().sum::<usize>()))
}

async fn past_the_largest_buffer(gpu: &Gpu, readback: &Readback) -> Result<()> {
    let texels: Vec<u8> = (0..=250).collect::<Vec<_>>().repeat(8192 * 2304 / 251 + 1);
    let texture = gpu.color_texture(wgpu::TextureFormat::R8Unorm, [8192, 2304], READABLE, &texels);
    let pixels =
        readback.read(&texture, &Request::top_down(Format::Rgba, Type::Float).route(Route::Gpu))?.await?;
    let floats = pixels.as_slice::<[f32; 4]>()?;
    let is_right =
        floats.iter().zip(texels).all(|(got, code)| *got == [f32::from(code) / 255.0, 0.0, 0.0, 1.0]);
    ensure!(is_right && floats.len() == 8192 * 2304, "302 MB of floats are wrong");
    Ok(())
}

async fn capture_and_pick(gpu: &Gpu, readback: &Readback) -> Result<()> {
    let scene = Scene::new(gpu, [161, 91]);
    let mut capture = Capture::new(readback, Request::nv12().route(routes(gpu)[0]), Budget::new());
    for time in [1.0, 0.5, 0.0] {
        let mut encoder = gpu.encoder();
        scene.draw(&mut encoder, time);
        let on_cpu = readback.record(&mut encoder, &scene.color, &Request::nv12().route(Route::Cpu))?;
        capture.record(&mut encoder, &scene.color, on_cpu)?;
        gpu.submit(encoder);
    }
    let mut frames = std::collections::BTreeSet::new();
    while let Some(frame) = capture.next().await? {
        let (pixels, on_cpu) = frame.into_parts();
        ensure!(pixels.bytes() == on_cpu.await?.bytes(), "the routes' frames differ");
        frames.insert(pixels.bytes().to_vec());
    }
    ensure!(frames.len() == 3, "{} distinct frames arrived", frames.len());

    let (picker, mut encoder) = (Picker::new(readback), gpu.encoder());
    let targets = Targets::new().ids(&scene.ids).color(&scene.color).depth(&scene.depth_stencil);
    let cursors = scene.landmarks(0.0).map(|[x, y]| Cursor::physical(x, y));
    let answer = picker.pick(
        &mut encoder,
        &targets,
        &Query::at_each(cursors).camera(Camera::new(scene.view_projection())).normals(true),
    )?;
    let counts = picker.marquee(
        &mut encoder,
        &targets,
        &Marquee::new(Cursor::physical(0.0, 0.0), Cursor::physical(999.0, 999.0)),
    )?;
    gpu.submit(encoder);
    let answer = answer.await?;
    let found: Vec<_> = answer.hits().iter().flatten().filter_map(|hit| Some(hit.id()?.get())).collect();
    ensure!(found == [1, 2, 3, 4], "picked {found:?}");
    let [_, height, _] = answer.hit().and_then(|floor| floor.position()).context("no position")?;
    ensure!(height.abs() < 0.01, "the floor is at height {height}");
    let [_, up, _] = answer.hit().and_then(|floor| floor.normal()).context("no normal")?;
    ensure!(up > 0.9999, "the floor's normal points up by {up}");
    ensure!(counts.await?.iter().map(|count| count.id.get()).eq(1..=4), "the marquee missed an object");
    Ok(())
}

async fn a_canvas_of_halves_is_srgb(gpu: &Gpu, readback: &Readback) -> Result<()> {
    let format = wgpu::TextureFormat::Rgba16Float;
    let space = ColorSpace::of_surface(wgpu::SurfaceColorSpace::Auto, format).context("no space")?;
    // 0x3800 is a half's 0.5.
    let texture = gpu.color_texture(format, [1, 1], READABLE, &[0, 0x38].repeat(4));
    let pixels = readback.read(&texture, &Request::screenshot().source_space(space))?.await?;
    ensure!(pixels.bytes() == [128, 128, 128, 255], "a stored 0.5 gave {:?}", pixels.bytes());
    Ok(())
}

/// The caller looks for errors that the submit has raised.
async fn closing_spoils_no_submit(gpu: &Gpu) -> Result<()> {
    let (readback, mut encoder) = (Readback::new(&gpu.device, &gpu.queue), gpu.encoder());
    let texture = gpu.color_texture(wgpu::TextureFormat::Rgba8Unorm, [3, 2], READABLE, &[255; 24]);
    let pending = readback.record(&mut encoder, &texture, &Request::rgb8())?;
    readback.close();
    let outcome = pending.await.map(drop).map_err(|error| error.kind());
    ensure!(outcome == Err(ErrorKind::Closed), "a read of a closed Readback gave {outcome:?}");
    gpu.submit(encoder);
    Ok(())
}

/// Dropping a buffer frees nothing in a browser, so the library must destroy it, though never too soon.
async fn memory_is_freed(gpu: &Gpu, pooling: &Readback) -> Result<()> {
    ensure!(pooled_bytes_alive() > 0, "the page does not see the pool's buffers");
    pooling.trim();
    ensure!(pooled_bytes_alive() == 0, "trim left {} bytes", pooled_bytes_alive());

    let without_pool = Readback::with_config(&gpu.device, &gpu.queue, Config::new().pool_bytes(0));
    let texture = gpu.color_texture(wgpu::TextureFormat::Rgba8Unorm, [3, 2], READABLE, &[255; 24]);
    let request = Request::rgb8().srgb(Srgb::Encode).route(Route::Gpu);
    for (readback, is_trimmed_after) in [(pooling, true), (&without_pool, false)] {
        let mut encoder = gpu.encoder();
        let pending = readback.record(&mut encoder, &texture, &request)?;
        // The read's scratch and tables are idle by now, and its commands still need them.
        readback.trim();
        gpu.submit(encoder);
        ensure!(pending.await?.bytes() == [255; 18], "a read went wrong after a trim");
        if is_trimmed_after {
            readback.trim();
        }
        ensure!(pooled_bytes_alive() == 0, "{} bytes were not freed", pooled_bytes_alive());
    }
    Ok(())
}

async fn device_loss(gpu: &Gpu, readback: &Readback) -> Result<()> {
    let pending = readback.read(&Scene::new(gpu, [8, 8]).color, &Request::rgb8())?;
    gpu.device.destroy();
    let outcome = pending.await.map(drop).map_err(|error| error.kind());
    ensure!(outcome == Err(ErrorKind::DeviceLost), "a read on a destroyed device gave {outcome:?}");
    Ok(())
}
