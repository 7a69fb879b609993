//! A 3D viewport in eframe. The cube under the pointer lights up, a click picks the point on it, and a button saves
//! the viewport.
//!
//! eframe's window can be neither copied nor bound, and a paint callback gets an encoder only before egui's own
//! pass. So the viewport is drawn to textures of its own in `prepare`, where it can be read, and `paint` shows it.

mod scene;

use std::sync::{Arc, Mutex};

use eframe::{egui, egui_wgpu, wgpu};
use wgpu_readback::pick::{Answer, Camera, Cursor, Hit, Hover, Picker, Query, Targets};
use wgpu_readback::{Readback, Request, Result};

use crate::scene::{CUBES, Scene};

fn main() -> eframe::Result {
    let viewport = egui::ViewportBuilder::default().with_inner_size([640.0, 400.0]);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    eframe::run_native(
        "viewport",
        options,
        Box::new(|creation| {
            let state = creation.wgpu_render_state.as_ref().ok_or("eframe must run on wgpu")?;
            let readback = Readback::new(&state.device, &state.queue);
            let scene = Scene::new(&state.device, state.target_format);
            state.renderer.write().callback_resources.insert(Viewport {
                scene,
                hover: Hover::new(&readback),
                readback: readback.clone(),
            });
            Ok(Box::new(App {
                readback,
                angle: 0.5,
                status: Status { text: Arc::default(), context: creation.egui_ctx.clone() },
            }))
        }),
    )
}

struct App {
    readback: Readback,
    angle: f32,
    status: Status,
}

/// A picture that is still being saved would be lost with the process.
impl Drop for App {
    fn drop(&mut self) {
        self.readback.wait_for_callbacks().unwrap_or_else(|error| eprintln!("{error}"));
    }
}

/// The line above the viewport. Results that arrive on another thread write it too.
#[derive(Clone)]
struct Status {
    text: Arc<Mutex<String>>,
    context: egui::Context,
}

impl Status {
    fn set(&self, text: Result<String>) {
        let text = text.unwrap_or_else(|error| error.to_string());
        println!("{text}");
        *self.text.lock().unwrap() = text;
        self.context.request_repaint();
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        let bar = egui::Panel::top("bar").exact_size(30.0).show(ui, |ui| {
            ui.horizontal_centered(|ui| {
                let button = ui.button("Save viewport.png");
                ui.label(self.status.text.lock().unwrap().as_str());
                button.clicked()
            })
        });
        egui::CentralPanel::no_frame().show(ui, |ui| {
            let (rect, response) = ui.allocate_exact_size(ui.available_size(), egui::Sense::click_and_drag());
            self.angle -= response.drag_delta().x / 100.0;
            // egui counts in points from the window's corner, and the textures in pixels from the viewport's.
            let scale = ui.pixels_per_point();
            let corner = (rect.min * scale).round();
            let cursor = |place: egui::Pos2| {
                Cursor::logical(place.x.into(), place.y.into(), scale.into())
                    .relative_to(corner.x.into(), corner.y.into())
            };
            let frame = Frame {
                size: (rect.size() * scale).round().max(egui::Vec2::ONE),
                angle: self.angle,
                cursor: response.hover_pos().map(cursor),
                is_clicked: response.clicked(),
                saves: bar.inner.inner,
                status: self.status.clone(),
            };
            ui.painter().add(egui_wgpu::Callback::new_paint_callback(rect, frame));
        });
    }
}

/// What lasts from frame to frame, among egui's callback resources.
struct Viewport {
    scene: Scene,
    readback: Readback,
    hover: Hover<Cursor>,
}

/// What one frame of the viewport is to do.
struct Frame {
    /// In pixels.
    size: egui::Vec2,
    angle: f32,
    cursor: Option<Cursor>,
    is_clicked: bool,
    saves: bool,
    status: Status,
}

impl Frame {
    fn draw_and_read(
        &self,
        viewport: &mut Viewport,
        queue: &wgpu::Queue,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<()> {
        let Viewport { scene, readback, hover } = viewport;
        let answer = hover.answer()?;
        let is_current = answer.map(|answer| *answer.tag()) == self.cursor;
        let hovered = answer.and_then(Answer::hit).and_then(Hit::id).map_or(0, |id| id.get());
        let matrix =
            scene.draw(queue, encoder, [self.size.x as u32, self.size.y as u32], self.angle, hovered);
        let targets = Targets::new().ids(scene.ids()).depth(scene.depth());

        // egui draws only on input, so it is asked for frames until the answer for this cursor is on show.
        if !is_current {
            self.status.context.request_repaint();
        }
        match self.cursor {
            Some(cursor) => hover.record(encoder, &targets, &Query::at(cursor).tag(cursor))?,
            None => hover.clear(),
        }
        if let Some(cursor) = self.cursor.filter(|_| self.is_clicked) {
            let (query, status) = (Query::at(cursor).camera(Camera::new(matrix)), self.status.clone());
            Picker::new(readback)
                .pick(encoder, &targets, &query)?
                .on_done(move |answer| status.set(answer.map(describe)));
        }
        if self.saves {
            let status = self.status.clone();
            readback.record(encoder, scene.color(), &Request::screenshot())?.on_done(move |pixels| {
                status.set(
                    pixels
                        .and_then(|pixels| pixels.save("viewport.png"))
                        .map(|()| "wrote viewport.png".into()),
                );
            });
        }
        Ok(())
    }
}

fn describe(answer: Answer) -> String {
    match answer.hit().and_then(|hit| hit.id().zip(hit.position())) {
        Some((id, position)) => format!("picked the {} cube at {position:.2?}", CUBES[id.get() as usize - 1]),
        None => "picked nothing".into(),
    }
}

impl egui_wgpu::CallbackTrait for Frame {
    fn prepare(
        &self,
        _: &wgpu::Device,
        queue: &wgpu::Queue,
        _: &egui_wgpu::ScreenDescriptor,
        encoder: &mut wgpu::CommandEncoder,
        resources: &mut egui_wgpu::CallbackResources,
    ) -> Vec<wgpu::CommandBuffer> {
        if let Some(Err(error)) =
            resources.get_mut().map(|viewport| self.draw_and_read(viewport, queue, encoder))
        {
            self.status.set(Err(error));
        }
        Vec::new()
    }

    fn paint(
        &self,
        _: egui::PaintCallbackInfo,
        pass: &mut wgpu::RenderPass<'static>,
        resources: &egui_wgpu::CallbackResources,
    ) {
        resources.get::<Viewport>().into_iter().for_each(|viewport| viewport.scene.show(pass));
    }
}
