//! What reading every 1080p frame costs a Bevy app: this plugin beside Bevy's own `Screenshot` and `Readback`.

mod common;

use std::hint::black_box;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::gpu_readback::{Readback, ReadbackComplete};
use bevy::render::render_resource::{TextureFormat, TextureUsages};
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy_wgpu_readback::prelude::*;
use bevy_wgpu_readback::wgpu_readback::Route;

use crate::common::{Cost, percentile};

const ROUNDS: usize = 5;
const WARM_UP_FRAMES: usize = 10;
const FRAMES: usize = 60;

#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Nobody,
    Plugin(Route),
    BevysScreenshot,
    BevysReadback,
}

const READERS: [(&str, Reader); 5] = [
    ("nothing", Reader::Nobody),
    ("this plugin, RGB, route `gpu`", Reader::Plugin(Route::Gpu)),
    ("this plugin, RGB, route `cpu`", Reader::Plugin(Route::Cpu)),
    ("Bevy's `Screenshot`, converted to RGB", Reader::BevysScreenshot),
    ("Bevy's `Readback`, left as RGBA", Reader::BevysReadback),
];

#[derive(Resource, Default)]
struct Arrived(usize);

fn main() {
    let (mut app, image) = new_app();
    let mut costs = READERS.map(|_| Vec::new());
    for (nth, (_, reader)) in READERS.into_iter().enumerate().cycle().take(ROUNDS * READERS.len()) {
        let standing = reader.start(app.world_mut(), &image);
        (0..WARM_UP_FRAMES).for_each(|_| _ = frame(&mut app, reader, &image));
        app.insert_resource(Arrived(0));
        costs[nth].extend((0..FRAMES).map(|_| frame(&mut app, reader, &image)));
        assert!(
            reader == Reader::Nobody || app.world().resource::<Arrived>().0 >= FRAMES - 3,
            "frames were lost"
        );
        app.world_mut().entity_mut(standing).remove::<(ReadPixels, Readback)>();
    }

    println!(
        "| every frame is read by | CPU ms, median | 99th percentile | added | ms with the device's work |"
    );
    println!("|---|---|---|---|---|");
    let unread = percentile(costs[0].iter().map(|cost| cost.cpu_ms), 50);
    for ((name, _), costs) in READERS.into_iter().zip(&costs) {
        let [median, slow] =
            [50, 99].map(|percent| percentile(costs.iter().map(|cost| cost.cpu_ms), percent));
        let elapsed = percentile(costs.iter().map(|cost| cost.elapsed_ms), 50);
        println!("| {name} | {median:.2} | {slow:.2} | {:.2} | {elapsed:.0} |", median - unread);
    }
}

fn new_app() -> (App, Handle<Image>) {
    let mut app =
        common::new_app(|app| _ = app.add_plugins(ReadbackPlugin::default()).init_resource::<Arrived>());
    let mut image = Image::new_target_texture(1920, 1080, TextureFormat::Rgba8UnormSrgb, None);
    image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
    let image = app.world_mut().add_asset(image);
    app.world_mut().spawn((Camera2d, Msaa::Off, RenderTarget::from(image.clone())));
    (app, image)
}

impl Reader {
    /// Gives the entity that reads every frame, for a reader that has one.
    fn start(self, world: &mut World, image: &Handle<Image>) -> Entity {
        let mut entity = world.spawn_empty();
        entity.observe(|_: On<PixelsRead>, mut arrived: ResMut<Arrived>| arrived.0 += 1);
        entity.observe(|_: On<ReadbackComplete>, mut arrived: ResMut<Arrived>| arrived.0 += 1);
        match self {
            Self::Plugin(route) => {
                entity.insert(
                    ReadPixels::new(PixelSource::Image(image.clone()), Request::rgb8().route(route))
                        .every_frame(),
                );
            }
            Self::BevysReadback => _ = entity.insert(Readback::texture(image.clone())),
            Self::Nobody | Self::BevysScreenshot => {}
        }
        entity.id()
    }
}

fn frame(app: &mut App, reader: Reader, image: &Handle<Image>) -> Cost {
    if reader == Reader::BevysScreenshot {
        // The conversion is that of Bevy's `save_to_disk`.
        let convert = |shot: On<ScreenshotCaptured>, mut arrived: ResMut<Arrived>| {
            black_box(shot.image.clone().try_into_dynamic().unwrap().to_rgb8());
            arrived.0 += 1;
        };
        app.world_mut().spawn(Screenshot::image(image.clone())).observe(convert);
    }
    common::frame(app)
}
