//! Highlights the object under the cursor. S saves screenshot.png, and Escape quits.

#[allow(dead_code)]
#[path = "../src/bin/wgpu-readback/harness/mod.rs"]
mod harness; // A device and a scene, in place of your renderer.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use harness::gpu::{self, Gpu};
use harness::scene::{OBJECTS, Scene};
use wgpu_readback::pick::{Cursor, Hover, Query, Targets};
use wgpu_readback::{Readback, Request, wgpu};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

struct View {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    gpu: Gpu,
    /// Drawn offscreen, since a surface's texture often can be neither copied nor bound.
    scene: Scene,
    blitter: wgpu::util::TextureBlitter,
    readback: Readback,
    hover: Hover,
    cursor: Option<Cursor>,
    start: Instant,
}

impl View {
    async fn open(event_loop: &ActiveEventLoop) -> Result<Self> {
        let window = Arc::new(event_loop.create_window(Window::default_attributes())?);
        let instance = gpu::instance();
        let surface = instance.create_surface(window.clone())?;
        let adapter = gpu::adapter(&instance, Some(&surface)).await?;
        let gpu = Gpu::on(adapter, wgpu::Features::empty(), wgpu::Limits::default()).await?;
        let (scene, blitter) = fit(&gpu, &window, &surface)?;
        let readback = Readback::new(&gpu.device, &gpu.queue);
        let hover = Hover::new(&readback);
        Ok(Self {
            window,
            surface,
            gpu,
            scene,
            blitter,
            readback,
            hover,
            cursor: None,
            start: Instant::now(),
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
        if std::mem::replace(&mut self.scene.highlighted, id) != id {
            println!(
                "under the cursor: {}",
                id.checked_sub(1).map_or("nothing", |object| OBJECTS[object as usize])
            );
        }

        let mut encoder = self.gpu.encoder();
        self.scene.draw(&mut encoder, self.start.elapsed().as_secs_f32());
        match self.cursor {
            Some(cursor) => {
                self.hover.record(&mut encoder, &Targets::new().ids(&self.scene.ids), &Query::at(cursor))?
            }
            None => self.hover.clear(),
        }
        let [from, to] =
            [&self.scene.color, &frame.texture].map(|texture| texture.create_view(&Default::default()));
        self.blitter.copy(&self.gpu.device, &mut encoder, &from, &to);
        self.gpu.submit(encoder);
        self.gpu.queue.present(frame);
        Ok(())
    }

    fn handle(&mut self, event_loop: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        match event {
            WindowEvent::RedrawRequested => self.draw()?,
            WindowEvent::Resized(_) => {
                (self.scene, self.blitter) = fit(&self.gpu, &self.window, &self.surface)?
            }
            WindowEvent::CursorMoved { position, .. } => {
                self.cursor = Some(Cursor::physical(position.x, position.y))
            }
            WindowEvent::CursorLeft { .. } => self.cursor = None,
            WindowEvent::CloseRequested => event_loop.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                match event.logical_key.as_ref() {
                    Key::Named(NamedKey::Escape) => event_loop.exit(),
                    Key::Character("s" | "S") => {
                        // The frame goes on, while another thread waits for the pixels and saves them.
                        let pending = self.readback.read(&self.scene.color, &Request::rgb8())?;
                        std::thread::spawn(|| {
                            match pending.wait().and_then(|pixels| pixels.save_png("screenshot.png")) {
                                Ok(()) => println!("wrote screenshot.png"),
                                Err(error) => eprintln!("{error}"),
                            }
                        });
                    }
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
    gpu: &Gpu,
    window: &Window,
    surface: &wgpu::Surface<'_>,
) -> Result<(Scene, wgpu::util::TextureBlitter)> {
    let size @ [width, height] = <[u32; 2]>::from(window.inner_size()).map(|side| side.max(1));
    let config =
        surface.get_default_config(&gpu.adapter, width, height).context("the adapter cannot present")?;
    surface.configure(&gpu.device, &config);
    Ok((Scene::new(gpu, size), wgpu::util::TextureBlitter::new(&gpu.device, config.format)))
}

struct App(Option<View>);

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        self.0 = Some(pollster::block_on(View::open(event_loop)).expect("a window and a device"));
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.0.iter_mut().try_for_each(|view| view.handle(event_loop, event.clone())).expect("a frame");
    }
}

fn main() -> Result<()> {
    Ok(EventLoop::new()?.run_app(&mut App(None))?)
}
