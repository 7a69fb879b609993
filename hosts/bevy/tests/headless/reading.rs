//! Screenshots and other reads.

use bevy::asset::RenderAssetUsages;
use bevy::camera::{CompositingSpace, Hdr, RenderTarget, Viewport};
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::diagnostic::FrameCount;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy::render::view::Tonemapping;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy_wgpu_readback::prelude::*;

use crate::app::{BACKGROUND, CUBE, LONG, MIDDLE, SIZE, Stage, camera_on, colors, fresh_path, target};
use crate::recording::{is_near, middles};

/// Takes Bevy's screenshot of the image, and in the same frame ours of the camera and of the image.
fn assert_matches_bevys_screenshot(stage: &mut Stage, camera: Entity, what: &str) {
    let bevys = stage.spawn(Screenshot::image(stage.image.clone()));
    let bevys = stage.watch(bevys, |shot: &ScreenshotCaptured| shot.image.data.clone().unwrap());
    let ours = [PixelSource::Camera(camera), PixelSource::Image(stage.image.clone())].map(|source| {
        let read = stage.spawn(ReadPixels::screenshot(source));
        stage.watch(read, |read: &PixelsRead| read.pixels.bytes().to_vec())
    });
    let wanted = stage.update_until(|_| bevys.lock().unwrap().pop());
    assert!(
        wanted.chunks(4).any(|pixel| pixel[0] > 150) && wanted.chunks(4).any(|pixel| pixel[0] < 60),
        "{what} is blank"
    );
    for ours in ours {
        let got = stage.update_until(|_| ours.lock().unwrap().pop());
        let worst = got.iter().zip(&wanted).map(|(got, wanted)| got.abs_diff(*wanted)).max();
        assert!(got.len() == wanted.len() && worst <= Some(1), "{what}: off by {worst:?}");
    }
}

#[test]
fn a_screenshot_matches_bevys_own_with_and_without_hdr_and_msaa() {
    let mut stage = Stage::new();
    let (camera, cube) = (stage.camera, stage.cube);
    stage.entity(cube).insert(Transform::from_rotation(Quat::from_rotation_z(0.3)));
    stage.entity(camera).insert(Tonemapping::AcesFitted);
    for (is_hdr, msaa) in
        [(false, Msaa::Sample4), (false, Msaa::Off), (true, Msaa::Off), (true, Msaa::Sample4)]
    {
        stage.entity(camera).insert(msaa);
        if is_hdr {
            stage.entity(camera).insert(Hdr);
        }
        stage.settle();
        assert_matches_bevys_screenshot(&mut stage, camera, &format!("Hdr {is_hdr} with {msaa:?}"));
    }
}

#[test]
fn it_does_so_for_a_2d_camera_with_ui_in_each_compositing_space() {
    let mut stage = Stage::new();
    let (target, world) = (RenderTarget::from(stage.image.clone()), stage.app.world_mut());
    world.despawn(stage.camera);
    stage.camera = world.spawn((Camera2d, target)).id();
    let panel = Node { width: percent(60), height: percent(70), ..default() };
    world.spawn((panel, BackgroundColor(Color::srgb(0.9, 0.5, 0.2)), UiTargetCamera(stage.camera)));
    let camera = stage.camera;
    for (is_hdr, space) in
        [(false, CompositingSpace::Srgb), (true, CompositingSpace::Srgb), (true, CompositingSpace::Oklab)]
    {
        stage.entity(camera).insert(space);
        if is_hdr {
            stage.entity(camera).insert(Hdr);
        }
        stage.settle();
        assert_matches_bevys_screenshot(&mut stage, camera, &format!("Hdr {is_hdr} in {space:?}"));
    }
}

#[test]
fn reads_give_the_viewport_depth_and_images_once_or_every_frame() {
    let mut stage = Stage::new();
    let camera = stage.camera;
    let viewport =
        Viewport { physical_position: UVec2::new(100, 10), physical_size: UVec2::new(41, 31), ..default() };
    stage.entity(camera).get_mut::<Camera>().unwrap().viewport = Some(viewport);
    stage.settle();
    let middle = 15 * 41 + 20;

    let shot = stage.read(ReadPixels::screenshot(PixelSource::Camera(camera)));
    let colors = shot.pixels.as_slice::<[u8; 4]>().unwrap();
    assert_eq!((colors.len(), colors[0], colors[middle]), (41 * 31, BACKGROUND, CUBE));
    assert!(stage.app.world().get_entity(shot.entity).is_err(), "its entity is despawned");

    let [depth, distances, positions] = [
        ReadPixels::new(PixelSource::Depth(camera), Request::depth()),
        ReadPixels::distances(camera),
        ReadPixels::positions(camera),
    ]
    .map(|read| stage.read(read).pixels.as_slice::<f32>().unwrap().to_vec());
    assert!((depth[middle] - 0.1 / 3.5).abs() < 1e-6 && (distances[middle] - 3.5).abs() < 1e-4);
    // The depth has four samples, and the first lies ⅛ of a pixel left of the centre and ⅜ above it.
    let pixel = 2.0 * 3.5 * std::f32::consts::FRAC_PI_8.tan() / 31.0;
    let at_first_sample = Vec3::new(-0.125 * pixel, 0.375 * pixel, 0.5);
    assert!(Vec3::from_slice(&positions[3 * middle..]).distance(at_first_sample) < 1e-4);
    assert!(depth[0] == 0.0 && distances[0] == 0.0 && positions[0].is_nan());

    let size = Extent3d { width: 2, height: 1, depth_or_array_layers: 1 };
    let image = Image::new(
        size,
        TextureDimension::D2,
        vec![7, 200],
        TextureFormat::R8Unorm,
        RenderAssetUsages::RENDER_WORLD,
    );
    let image = PixelSource::Image(stage.world().add_asset(image));
    assert_eq!(stage.read(ReadPixels::new(image, Request::rgb8())).pixels.bytes(), [7, 0, 0, 200, 0, 0]);

    // Each frame's number is its clear colour's red.
    let paint = |frame: Res<FrameCount>, mut camera: Single<&mut Camera>| {
        camera.clear_color = Color::srgb_u8(frame.0 as u8, 0, 0).into()
    };
    stage.world().resource_mut::<Schedules>().add_systems(Update, paint);
    stage.entity(camera).insert(ReadPixels::screenshot(PixelSource::Camera(camera)).every_frame());
    let seen = stage.watch(camera, |read: &PixelsRead| (read.frame, read.pixels.bytes()[0]));
    stage.update_until(|_| (seen.lock().unwrap().len() >= 12).then_some(()));
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && seen.iter().all(|&(frame, red)| frame as u8 == red), "{seen:?}");
}

#[test]
fn a_save_or_a_failure_is_announced_and_ends_the_read() {
    let mut stage = Stage::new();
    let (camera, cube, path) = (stage.camera, stage.cube, fresh_path("shot.png"));
    let saved: PixelsSaved = stage.outcome(ReadPixels::screenshot(PixelSource::Camera(camera)).save(&path));
    assert_eq!(
        std::fs::read(saved.path).unwrap()[16..24],
        [SIZE.x.to_be_bytes(), SIZE.y.to_be_bytes()].concat()
    );

    for (read, remedy, is_single) in [
        (ReadPixels::screenshot(PixelSource::PrimaryWindow), "read a camera", true),
        (ReadPixels::screenshot(PixelSource::Camera(cube)), "no Camera", true),
        (ReadPixels::distances(cube).every_frame(), "Camera3d", false),
        (ReadPixels::new(PixelSource::Camera(camera), Request::stencil()).every_frame(), "no stencil", false),
        (ReadPixels::screenshot(PixelSource::Camera(camera)).save(path.with_extension("bmp")), ".png", true),
    ] {
        let failed: ReadbackFailed = stage.outcome(read);
        assert!(failed.error.to_string().contains(remedy), "{}", failed.error);
        stage.update(3);
        assert!(stage.app.world().get::<ReadPixels>(failed.entity).is_none());
        assert_eq!(stage.app.world().get_entity(failed.entity).is_err(), is_single, "{remedy}");
    }

    stage.entity(camera).insert(ReadPixels::screenshot(PixelSource::Camera(camera)));
    stage.update_until(|world| (!world.entity(camera).contains::<ReadPixels>()).then_some(()));

    // The result of a read that has been replaced does not end its successor.
    stage.entity(camera).insert(ReadPixels::screenshot(PixelSource::Camera(camera)));
    let seen = stage.watch(camera, |_: &PixelsRead| ());
    stage.update(1);
    stage.entity(camera).insert(ReadPixels::screenshot(PixelSource::Camera(camera)).every_frame());
    stage.update_until(|_| (seen.lock().unwrap().len() >= 10).then_some(()));
    assert!(stage.entity(camera).contains::<ReadPixels>());
}

#[test]
fn cameras_on_linear_images_or_on_none_are_read_as_they_draw() {
    let mut stage = Stage::new();
    let grey = Camera { clear_color: Color::srgb_u8(128, 128, 128).into(), ..default() };
    for format in [TextureFormat::Rgba8Unorm, TextureFormat::Rgb10a2Unorm] {
        let image = stage.world().add_asset(target(format));
        let camera = stage.spawn((camera_on(&image), grey.clone()));
        for source in [PixelSource::Camera(camera), PixelSource::Image(image)] {
            let shot = stage.read(ReadPixels::screenshot(source.clone()));
            assert_eq!(colors(&shot)[0], [128, 128, 128, 255], "{format:?}");
            let path = fresh_path("linear.mp4");
            stage.spawn(
                Recording::new(source, &path).fps(1).fixed_step().length(std::time::Duration::from_secs(1)),
            );
            stage.message::<RecordingFinished>();
            assert!(is_near(middles(&path)[0], CUBE), "{format:?}: {:?}", middles(&path));
        }
        stage.entity(camera).despawn();
    }

    let view = (Camera3d::default(), Transform::from_xyz(0.0, 0.0, 4.0), DepthPrepass, Msaa::Off);
    let camera = stage.spawn((view, RenderTarget::None { size: SIZE }));
    let distances = stage.read(ReadPixels::distances(camera)).pixels;
    assert!((distances.as_slice::<f32>().unwrap()[MIDDLE] - 3.5).abs() < 1e-4);
    let mask: InstancesRead = stage.outcome(ReadPixels::instances(camera));
    assert_eq!(mask.entities[&mask.pixels.as_slice::<u32>().unwrap()[MIDDLE]], stage.cube);
    assert!(stage.failure(ReadPixels::screenshot(PixelSource::Camera(camera))).contains("draws no colour"));
    let inspected = stage.read(ReadPixels::new(PixelSource::Depth(camera), Request::inspect()));
    assert_ne!(colors(&inspected)[MIDDLE], colors(&inspected)[0]);
    stage.entity(camera).despawn();

    let (camera, cube) = (stage.camera, stage.cube);
    let deferred = StandardMaterial {
        opaque_render_method: bevy::material::OpaqueRendererMethod::Deferred,
        ..crate::app::unlit(CUBE)
    };
    let deferred = MeshMaterial3d::<StandardMaterial>(stage.world().add_asset(deferred));
    stage.entity(cube).insert(deferred);
    stage.entity(camera).insert((DepthPrepass, DeferredPrepass, Msaa::Off));
    assert!(
        colors(&stage.read(ReadPixels::screenshot(PixelSource::Camera(camera)).when_ready(LONG)))[MIDDLE][0]
            > 200
    );
    let mask: InstancesRead = stage.outcome(ReadPixels::instances(camera));
    assert_eq!(mask.entities[&mask.pixels.as_slice::<u32>().unwrap()[MIDDLE]], cube);
}
