//! While the cursor is in the window, it frames every object, highlights the one under the cursor and draws the normal there.
//! S saves screenshot.png, R starts and stops recording.mp4, and Escape quits.
//!
//! As your own `main.rs`, it needs this crate with its feature `recorder`, and `cargo add wgpu@31 pollster anyhow bytemuck winit@0.30`.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use wgpu::util::DeviceExt;
use wgpu_readback::capture::{Recorder, SurfaceTap, Video};
use wgpu_readback::pick::{Camera, Cursor, Hit, Hover, Marquee, Object, Picker, Query, Targets};
use wgpu_readback::{Pending, Readback, Request, wgpu};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

/// By ID, from 1.
const OBJECTS: [&str; 4] = ["the red box", "the green box", "the blue box", "the floor"];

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
    objects: Vec<Object>,
    awaited_objects: Option<Pending<Vec<Object>>>,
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
            objects: Vec::new(),
            awaited_objects: None,
        })
    }

    fn draw(&mut self) -> Result<()> {
        self.window.request_redraw();
        let (wgpu::CurrentSurfaceTexture::Success(frame) | wgpu::CurrentSurfaceTexture::Suboptimal(frame)) =
            self.surface.get_current_texture()
        else {
            return Ok(());
        };
        let hit = self.hover.latest()?;
        let id = hit.and_then(|hit| hit.id()).map_or(0, |id| id.get());
        if std::mem::replace(&mut self.hovered_id, id) != id {
            let name = id.checked_sub(1).map_or("nothing", |object| OBJECTS[object as usize]);
            println!("under the cursor: {name}, with the normal {:.2?}", hit.and_then(|hit| hit.normal()));
        }
        if let Some(arrived) = self.awaited_objects.take_if(|pending| pending.is_ready()) {
            self.objects = arrived.wait()?;
        }

        let mut encoder = self.device.create_command_encoder(&Default::default());
        let target = self.tap.target(&frame.texture, self.wants_screenshot || self.recorder.is_some())?;
        self.scene.draw(&self.device, &mut encoder, &target, id, &self.overlay(hit));
        self.pick(&mut encoder)?;
        self.capture(&mut encoder, &target)?;
        self.tap.present(&mut encoder, &frame.texture)?;
        self.queue.submit([encoder.finish()]);
        self.queue.present(frame);
        Ok(())
    }

    fn pick(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let Some(cursor) = self.cursor else { return Ok(()) };
        let targets = Targets::new().ids(&self.scene.ids).depth(&self.scene.depth);
        self.hover.record(
            encoder,
            &targets,
            &Query::at(cursor).camera(Camera::new(self.scene.camera)).normals(true),
        )?;
        if self.awaited_objects.is_none() {
            let everything = Marquee::new(Cursor::physical(0.0, 0.0), Cursor::physical(f64::MAX, f64::MAX));
            self.awaited_objects =
                Some(Picker::new(&self.readback).objects(encoder, &targets, &everything)?);
        }
        Ok(())
    }

    /// The ends of lines, in clip space: each object's bounds, a cross at its centroid, and the hit's normal.
    fn overlay(&self, hit: Option<Hit>) -> Vec<[f32; 4]> {
        let [width, height] = [self.scene.ids.width(), self.scene.ids.height()].map(|side| side as f32);
        let from_pixel = |[x, y]: [f32; 2]| [2.0 * x / width - 1.0, 1.0 - 2.0 * y / height, 1.0, 1.0];
        let mut ends = Vec::new();
        for object in &self.objects {
            let [x, y, across, down] = object.bounds().map(|pixels| pixels as f32);
            let (left, top, right, bottom) = (x + 0.5, y + 0.5, x + across - 0.5, y + down - 0.5);
            let corners = [[left, top], [right, top], [right, bottom], [left, bottom]];
            ends.extend([0, 1, 1, 2, 2, 3, 3, 0].map(|nth| from_pixel(corners[nth])));
            let [x, y] = object.centroid().map(|place| place as f32);
            ends.extend([[x - 5.0, y], [x + 5.0, y], [x, y - 5.0], [x, y + 5.0]].map(from_pixel));
        }
        if let Some((position, normal)) = hit.and_then(|hit| hit.position().zip(hit.normal())) {
            let [x, y, z, w] = self.scene.camera;
            for length in [0.0, 1.0] {
                let point = [0, 1, 2].map(|axis| (position[axis] + length * normal[axis]) as f32);
                ends.push(
                    [0, 1, 2, 3]
                        .map(|row| x[row] * point[0] + y[row] * point[1] + z[row] * point[2] + w[row]),
                );
            }
        }
        ends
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
            WindowEvent::CursorLeft { .. } => {
                self.hover.clear();
                (self.cursor, self.objects, self.awaited_objects) = (None, Vec::new(), None);
            }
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

/// A constant `CAMERA` is put in front of this source.
const SHADER: &str = "
struct Corner {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
    @location(1) @interpolate(flat, either) id: u32,
}

struct Outputs { @location(0) color: vec4f, @location(1) id: u32 }

// Each object is a box of 36 corners. The instance's number is the ID of the one to draw brighter.
@vertex fn corner(@builtin(vertex_index) nth: u32, @builtin(instance_index) highlighted: u32) -> Corner {
    let centres = array(vec3f(-2, 0.6, 0.5), vec3f(0, 1, -0.8), vec3f(2, 0.4, 1), vec3f(0, -0.1, 0));
    let half_sizes = array(vec3f(0.6), vec3f(0.5, 1, 0.5), vec3f(0.8, 0.4, 0.5), vec3f(3.2, 0.1, 2.2));
    let colors = array(vec3f(0.9, 0.1, 0.1), vec3f(0.1, 0.7, 0.2), vec3f(0.1, 0.3, 1), vec3f(0.3));
    let angles = array(0.5, 0.9, -0.6, 0);
    let square = array(vec2f(-1, -1), vec2f(1, -1), vec2f(1, 1), vec2f(-1, -1), vec2f(1, 1), vec2f(-1, 1));
    let object = nth / 36;
    let normal = vec3f(vec3(nth / 6 % 3) == vec3(0, 1, 2)) * select(-1.0, 1.0, nth % 36 < 18);
    let local = normal + normal.yzx * square[nth % 6].x + normal.zxy * square[nth % 6].y;
    let angle = angles[object];
    let turn = mat3x3f(cos(angle), 0, -sin(angle), 0, 1, 0, sin(angle), 0, cos(angle));
    let light = (0.5 + 0.4 * dot(turn * normal, vec3f(0.5, 0.8, 0.3))) * select(0.5, 1.0, object + 1 == highlighted);
    return Corner(CAMERA * vec4f(centres[object] + turn * (local * half_sizes[object]), 1), colors[object] * light, object + 1);
}

@fragment fn shade(corner: Corner) -> Outputs {
    return Outputs(vec4f(corner.color, 1), corner.id);
}

@vertex fn line_end(@location(0) position: vec4f) -> @builtin(position) vec4f {
    return position;
}

@fragment fn yellow() -> @location(0) vec4f {
    return vec4f(1, 1, 0.2, 1);
}";

/// Stands in for your renderer: three boxes on a floor, drawn to the window and to targets of IDs and depth.
struct Scene {
    ids: wgpu::Texture,
    depth: wgpu::Texture,
    /// Projection × view, in columns, with reversed Z.
    camera: [[f32; 4]; 4],
    boxes: wgpu::RenderPipeline,
    lines: wgpu::RenderPipeline,
}

impl Scene {
    fn new(device: &wgpu::Device, color: wgpu::TextureFormat, [width, height]: [u32; 2]) -> Self {
        let [ids, depth] = [wgpu::TextureFormat::R32Uint, wgpu::TextureFormat::Depth32Float].map(|format| {
            device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
                view_formats: &[],
                texture_binding_view_dimension: None,
            })
        });
        let (zoom, near, distance, (sin, cos)) = (2.2, 0.1, 8.5, 0.5f32.sin_cos());
        let camera = [
            [zoom * height as f32 / width as f32, 0.0, 0.0, 0.0],
            [0.0, zoom * cos, 0.0, -sin],
            [0.0, -zoom * sin, 0.0, -cos],
            [0.0, 0.0, near, distance],
        ];
        let entries = Vec::from_iter(camera.as_flattened().iter().map(f32::to_string)).join(", ");
        let source = wgpu::ShaderSource::Wgsl(format!("const CAMERA = mat4x4f({entries});{SHADER}").into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });

        let targets = [color, ids.format()].map(|format| Some(format.into()));
        let stages =
            |[vertex, fragment]: [&'static str; 2], buffers, targets| wgpu::RenderPipelineDescriptor {
                label: None,
                layout: None,
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers,
                },
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets,
                }),
                primitive: Default::default(),
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            };
        let boxes = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            depth_stencil: Some(wgpu::DepthStencilState {
                format: depth.format(),
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Greater),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            ..stages(["corner", "shade"], &[], &targets)
        });
        let line_ends = [Some(wgpu::VertexBufferLayout {
            array_stride: 16,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x4],
        })];
        let lines = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            primitive: wgpu::PrimitiveState {
                topology: wgpu::PrimitiveTopology::LineList,
                ..Default::default()
            },
            ..stages(["line_end", "yellow"], &line_ends, &targets[..1])
        });
        Self { ids, depth, camera, boxes, lines }
    }

    fn draw(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Texture,
        highlighted_id: u32,
        line_ends: &[[f32; 4]],
    ) {
        let [color, ids, depth] =
            [target, &self.ids, &self.depth].map(|texture| texture.create_view(&Default::default()));
        let attachment = |view, load| {
            let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
            Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[
                attachment(&color, Default::default()),
                attachment(&ids, Default::default()),
            ],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops: Some(Default::default()),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.boxes);
        pass.draw(0..36 * OBJECTS.len() as u32, highlighted_id..highlighted_id + 1);
        drop(pass);

        if !line_ends.is_empty() {
            let (contents, usage) = (bytemuck::cast_slice(line_ends), wgpu::BufferUsages::VERTEX);
            let buffer =
                device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage });
            let color_attachments = &[attachment(&color, wgpu::LoadOp::Load)];
            let mut pass = encoder
                .begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
            pass.set_pipeline(&self.lines);
            pass.set_vertex_buffer(0, buffer.slice(..));
            pass.draw(0..line_ends.len() as u32, 0..1);
        }
    }
}
