//! A program that runs egui-wgpu's renderer itself can capture egui's whole frame.

use eframe::egui::{self, Color32, Rect, pos2, vec2};
use eframe::{egui_wgpu, wgpu};
use wgpu_readback::capture::{Budget, Capture, WhenFull};
use wgpu_readback::{Readback, Request, Route};

const SIZE: [u32; 2] = [150, 80];
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Bgra8Unorm;
const BACK: [u8; 3] = [10, 20, 30];
const BOX: [u8; 3] = [250, 120, 5];

/// Draws a box whose left edge is `left` points in, at 2 pixels a point.
fn draw(
    (device, queue): &(wgpu::Device, wgpu::Queue),
    (context, renderer): &mut (egui::Context, egui_wgpu::Renderer),
    encoder: &mut wgpu::CommandEncoder,
    target: &wgpu::Texture,
    left: f32,
) {
    let screen = Rect::from_min_size(pos2(0.0, 0.0), vec2(75.0, 40.0));
    let mut output =
        context.run_ui(egui::RawInput { screen_rect: Some(screen), ..Default::default() }, |ui| {
            let painter = ui.ctx().layer_painter(egui::LayerId::background());
            let color = |[r, g, b]: [u8; 3]| Color32::from_rgb(r, g, b);
            painter.rect_filled(screen, 0.0, color(BACK));
            painter.rect_filled(Rect::from_min_size(pos2(left, 5.0), vec2(10.0, 10.0)), 0.0, color(BOX));
        });
    for (id, deltas) in &output.textures_delta.set {
        deltas.iter().for_each(|delta| renderer.update_texture(device, queue, *id, delta));
    }
    output.textures_delta.clear();
    let meshes = context.tessellate(output.shapes, 2.0);
    let screen = egui_wgpu::ScreenDescriptor { size_in_pixels: SIZE, pixels_per_point: 2.0 };
    renderer.update_buffers(device, queue, encoder, &meshes, &screen);
    let view = &target.create_view(&Default::default());
    let attachment = wgpu::RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: Default::default(),
    };
    let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(attachment)],
        ..Default::default()
    });
    renderer.render(&mut pass.forget_lifetime(), &meshes, &screen);
}

#[test]
fn an_egui_animation_is_captured_frame_by_frame() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter =
        pollster::block_on(instance.request_adapter(&Default::default())).expect("the test needs an adapter");
    let gpu = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let (device, queue) = &gpu;
    let mut egui = (
        egui::Context::default(),
        egui_wgpu::Renderer::new(device, FORMAT, egui_wgpu::RendererOptions::PREDICTABLE),
    );
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    });

    let budget = Budget::new().when_full(WhenFull::Wait);
    let mut capture = Capture::new(&Readback::new(device, queue), Request::rgb8(), budget);
    for (left, route) in [(5u8, Route::Gpu), (25, Route::Cpu), (45, Route::Auto)] {
        let mut encoder = device.create_command_encoder(&Default::default());
        draw(&gpu, &mut egui, &mut encoder, &target, left.into());
        capture.set_request(Request::rgb8().route(route));
        capture.record(&mut encoder, &target, usize::from(left)).unwrap();
        queue.submit([encoder.finish()]);
    }

    let mut boxes = Vec::new();
    for frame in capture.drain() {
        let (pixels, left) = frame.unwrap().into_parts();
        for (nth, pixel) in pixels.as_slice::<[u8; 3]>().unwrap().iter().enumerate() {
            let inside = (2 * left..2 * left + 20).contains(&(nth % 150)) && (10..30).contains(&(nth / 150));
            assert_eq!(*pixel, if inside { BOX } else { BACK }, "pixel {nth} with the box at {left}");
        }
        boxes.push(left);
    }
    assert_eq!(boxes, [5, 25, 45]);
}
