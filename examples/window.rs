//! Highlights the object under the cursor. S saves screenshot.png, R starts and stops recording.mp4, and
//! Escape quits.
//!
//! As your own `main.rs`, it needs this crate with its feature `recorder`, and `cargo add wgpu@31 pollster anyhow winit@0.30`.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use wgpu_readback::capture::{Recorder, SurfaceTap, Video};
use wgpu_readback::pick::{Cursor, Hover, Query, Targets};
use wgpu_readback::{Readback, Request, wgpu};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

/// By ID, from 1.
const OBJECTS: [&str; 3] = ["the red triangle", "the green triangle", "the blue triangle"];

struct View {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    adapter: wgpu::Adapter,
    device: wgpu::Device,
    queue: wgpu::Queue,
    scene: Scene,
    readback: Readback,
    tap: SurfaceTap,
    wants_screenshot: bool,
    recorder: Option<Recorder>,
    started: Instant,
    hover: Hover,
    cursor: Option<Cursor>,
    hovered_id: u32,
}

impl View {
    async fn open(event_loop: &ActiveEventLoop) -> Result<Self> {
        let window = Arc::new(event_loop.create_window(Window::default_attributes())?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let surface = instance.create_surface(window.clone())?;
        let options =
            wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = instance.request_adapter(&options).await?;
        let (device, queue) = adapter.request_device(&Default::default()).await?;
        let scene = fit(&adapter, &device, &window, &surface)?;
        let readback = Readback::new(&device, &queue);
        Ok(Self {
            window,
            surface,
            adapter,
            device,
            queue,
            scene,
            tap: SurfaceTap::new(&readback),
            hover: Hover::new(&readback),
            readback,
            wants_screenshot: false,
            recorder: None,
            started: Instant::now(),
            cursor: None,
            hovered_id: 0,
        })
    }

    fn draw(&mut self) -> Result<()> {
        self.window.request_redraw();
        let (wgpu::CurrentSurfaceTexture::Success(frame) | wgpu::CurrentSurfaceTexture::Suboptimal(frame)) =
            self.surface.get_current_texture()
        else {
            return Ok(());
        };
        let id = self.hover.latest()?.and_then(|hit| hit.id()).map_or(0, |id| id.get());
        if std::mem::replace(&mut self.hovered_id, id) != id {
            println!(
                "under the cursor: {}",
                id.checked_sub(1).map_or("nothing", |object| OBJECTS[object as usize])
            );
        }

        let mut encoder = self.device.create_command_encoder(&Default::default());
        let target = self.tap.target(&frame.texture, self.wants_screenshot || self.recorder.is_some())?;
        self.scene.draw(&mut encoder, &target, id);
        match self.cursor {
            Some(cursor) => {
                self.hover.record(&mut encoder, &Targets::new().ids(&self.scene.ids), &Query::at(cursor))?
            }
            None => self.hover.clear(),
        }
        self.capture(&mut encoder, &target)?;
        self.tap.present(&mut encoder, &frame.texture)?;
        self.queue.submit([encoder.finish()]);
        self.queue.present(frame);
        Ok(())
    }

    fn capture(&mut self, encoder: &mut wgpu::CommandEncoder, target: &wgpu::Texture) -> Result<()> {
        // Each screenshot holds a frame's memory until it is saved, so one waits for the one before.
        if self.readback.counters().callbacks_pending == 0 && std::mem::take(&mut self.wants_screenshot) {
            // The callback runs on another thread, so saving holds up no frame.
            self.readback.record(encoder, target, &Request::screenshot())?.on_done(|pixels| {
                match pixels.and_then(|pixels| pixels.save("screenshot.png")) {
                    Ok(()) => println!("wrote screenshot.png"),
                    Err(error) => eprintln!("{error}"),
                }
            });
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.record(encoder, target, self.started.elapsed())?;
        }
        Ok(())
    }

    fn toggle_recording(&mut self) -> Result<()> {
        match self.recorder.take() {
            Some(recorder) => println!("wrote recording.mp4: {:?}", recorder.finish()?),
            None => {
                let size = self.window.inner_size();
                // Otherwise this frame would wait for the trial of ffmpeg.
                let video = Video::new(size.width, size.height).fps(30).open_in_background(true);
                self.recorder = Some(Recorder::create(&self.readback, "recording.mp4", video)?);
            }
        }
        Ok(())
    }

    fn handle(&mut self, event_loop: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested => self.draw()?,
            WindowEvent::Resized(_) => {
                self.scene = fit(&self.adapter, &self.device, &self.window, &self.surface)?
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.cursor = Some(Cursor::physical(position.x, position.y))
            }
            WindowEvent::CursorLeft { .. } => self.cursor = None,
            WindowEvent::CloseRequested => event_loop.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                match event.logical_key.as_ref() {
                    Key::Named(NamedKey::Escape) => event_loop.exit(),
                    Key::Character("s" | "S") => self.wants_screenshot = true,
                    Key::Character("r" | "R") => self.toggle_recording()?,
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Gives the surface the window's size, and makes a scene to match.
fn fit(
    adapter: &wgpu::Adapter,
    device: &wgpu::Device,
    window: &Window,
    surface: &wgpu::Surface<'_>,
) -> Result<Scene> {
    let size @ [width, height] = <[u32; 2]>::from(window.inner_size()).map(|side| side.max(1));
    let config = surface.get_default_config(adapter, width, height).context("the adapter cannot present")?;
    surface.configure(device, &config);
    Ok(Scene::new(device, config.format, size))
}

struct App(Option<View>);

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        self.0 = Some(pollster::block_on(View::open(event_loop)).expect("a window and a device"));
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.0.iter_mut().try_for_each(|view| view.handle(event_loop, event.clone())).expect("a frame");
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.0.iter().try_for_each(|view| view.readback.wait_for_callbacks()).expect("the last screenshot");
    }
}

fn main() -> Result<()> {
    Ok(EventLoop::new()?.run_app(&mut App(None))?)
}

const SHADER: &str = "
struct Corner {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
    @location(1) @interpolate(flat, either) id: u32,
}

struct Outputs { @location(0) color: vec4f, @location(1) id: u32 }

// The instance's number is the ID of the triangle to draw brighter.
@vertex fn corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) highlighted: u32) -> Corner {
    let places = array(vec2f(0, 0.5), vec2f(-0.35, -0.5), vec2f(0.35, -0.5));
    let id = nth / 3 + 1;
    let color = vec3f(vec3(id) == vec3(1, 2, 3)) * select(0.25, 1.0, id == highlighted);
    return Corner(vec4f(places[nth % 3] + vec2f(0.5 * f32(id) - 1, 0), 0, 1), color, id);
}

@fragment fn shade(corner: Corner) -> Outputs {
    return Outputs(vec4f(corner.color, 1), corner.id);
}";

/// Stands in for your renderer: three triangles, drawn to the window and to an ID target.
struct Scene {
    ids: wgpu::Texture,
    pipeline: wgpu::RenderPipeline,
}

impl Scene {
    fn new(device: &wgpu::Device, color: wgpu::TextureFormat, [width, height]: [u32; 2]) -> Self {
        let formats = [color, wgpu::TextureFormat::R32Uint];
        let ids = device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: formats[1],
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        });
        let source = wgpu::ShaderSource::Wgsl(SHADER.into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &formats.map(|format| Some(format.into())),
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        });
        Self { ids, pipeline }
    }

    fn draw(&self, encoder: &mut wgpu::CommandEncoder, target: &wgpu::Texture, highlighted_id: u32) {
        let views = [target, &self.ids].map(|texture| texture.create_view(&Default::default()));
        let color_attachments = &views.each_ref().map(|view| {
            Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops: Default::default(),
            })
        });
        let mut pass = encoder
            .begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
        pass.set_pipeline(&self.pipeline);
        pass.draw(0..9, highlighted_id..highlighted_id + 1);
    }
}
