//! Which entity a pointer's events reach.

use bevy::camera::visibility::{DynamicSkinnedMeshBounds, RenderLayers};
use bevy::camera::{ImageRenderTarget, RenderTarget, Viewport};
use bevy::core_pipeline::prepass::{DepthPrepass, MotionVectorPrepass, NormalPrepass};
use bevy::prelude::*;
use bevy::render::occlusion_culling::OcclusionCulling;
use bevy::render::view::NoIndirectDrawing;
use bevy_wgpu_readback::prelude::*;

use crate::app::{Stage, camera_on, unlit};
use crate::masks::{entities, selected};
use crate::pointer::MOVE;
use crate::scene::{Scene, plain};

#[test]
fn a_click_reaches_what_is_drawn_and_not_what_its_mesh_covers() {
    let Scene { mut stage, wall, squares } = Scene::new();
    let (camera, pointer) = (stage.camera, stage.new_pointer(1));
    stage.entity(camera).insert(PickEntities);
    let scaled = RenderTarget::Image(ImageRenderTarget { handle: stage.image.clone(), scale_factor: 2.0 });
    let viewport = Viewport {
        physical_position: UVec2::new(30, 10),
        physical_size: UVec2::new(120, 76),
        depth: 0.0..0.5,
    };
    let changes: [&dyn Fn(EntityWorldMut); 4] = [
        &|_| {},
        &|mut camera| _ = camera.insert((Msaa::Off, DepthPrepass, NormalPrepass, MotionVectorPrepass)),
        &|mut camera| camera.get_mut::<Camera>().unwrap().viewport = Some(viewport.clone()),
        &|mut camera| _ = camera.insert((scaled.clone(), Projection::default())),
    ];
    for (nth, change) in changes.into_iter().enumerate() {
        change(stage.entity(camera));
        stage.settle();
        for square in squares {
            let what = format!("the {} square after change {nth}", square.name);
            let clicks = stage.tap(pointer, stage.place_of(camera, square.drawn_at()));
            let [(entity, hit)] = &clicks[..] else { panic!("{what}: {clicks:?}") };
            let position = hit.position.unwrap();
            assert_eq!((*entity, hit.camera), (square.entity, camera), "{what}");
            assert!(
                position.distance(square.drawn_at()) < 0.04 && position.z.abs() < 1e-3,
                "{what}: {position}"
            );
            assert!(hit.normal.unwrap().distance(Vec3::Z) < 1e-3, "{what}: {:?}", hit.normal);
            // The near plane is a fortieth of the way there.
            assert!(
                (hit.depth - 0.975 * position.distance(4.0 * Vec3::Z)).abs() < 1e-3,
                "{what}: {}",
                hit.depth
            );
            assert_eq!(
                stage.tapped(pointer, stage.place_of(camera, square.not_drawn_at())),
                [wall],
                "{what}"
            );
        }
    }
}

#[test]
fn it_honours_pickable_layers_camera_order_and_several_pointers() {
    let mut stage = Stage::new();
    let (camera, cube, pointer) = (stage.camera, stage.cube, stage.new_pointer(1));
    let square = Rectangle::from_length(0.5);
    let front =
        plain(stage.world(), square, unlit([0, 0, 255, 255])).insert(Transform::from_xyz(0.0, 0.0, 1.0)).id();
    let (middle, corner) = (stage.place_of(camera, Vec3::ZERO), Vec2::splat(2.0));
    stage.settle();
    assert_eq!(stage.tapped(pointer, middle), [], "it is not turned on");
    stage.entity(camera).insert(PickEntities);

    for (should_block_lower, is_hoverable, wanted) in [
        (true, true, &[front][..]),
        (false, true, &[front, cube]),
        (false, false, &[cube]),
        (true, false, &[]),
    ] {
        stage.entity(front).insert(Pickable { should_block_lower, is_hoverable });
        assert_eq!(stage.tapped(pointer, corner), []);
        assert_eq!(stage.tapped(pointer, middle), wanted);
    }
    stage.entity(front).remove::<Pickable>();

    let mut after = |change: &dyn Fn(&mut Stage)| {
        change(&mut stage);
        stage.settle();
        assert_eq!(stage.tapped(pointer, corner), []);
        stage.tapped(pointer, middle)
    };
    let with_material = |stage: &mut Stage, material: StandardMaterial| {
        let material = MeshMaterial3d::<StandardMaterial>(stage.world().add_asset(material));
        stage.entity(front).insert(material);
    };
    let glass = |alpha| StandardMaterial { alpha_mode: AlphaMode::Blend, ..unlit([0, 0, 255, alpha]) };
    assert_eq!(after(&|stage| with_material(stage, glass(0))), [cube]);
    assert_eq!(after(&|stage| with_material(stage, glass(100))), [front]);
    let turned_away = Transform::from_xyz(0.0, 0.0, 1.0).with_rotation(Quat::from_rotation_y(3.0));
    assert_eq!(after(&|stage| _ = stage.entity(front).insert(turned_away)), [cube]);
    assert_eq!(
        after(&|stage| with_material(stage, StandardMaterial { cull_mode: None, ..unlit([255; 4]) })),
        [front]
    );
    assert_eq!(after(&|stage| _ = stage.entity(front).insert(Visibility::Hidden)), [cube]);
    let behind = (Visibility::Visible, Transform::from_xyz(0.0, 0.0, -3.0), RenderLayers::layer(1));
    assert_eq!(after(&|stage| _ = stage.entity(front).insert(behind.clone())), [cube]);

    // A later camera draws the farther mesh over the nearer.
    let settings = Camera { order: 1, clear_color: ClearColorConfig::None, ..default() };
    let later = stage.spawn((
        camera_on(&stage.image),
        settings,
        RenderLayers::layer(1),
        NoIndirectDrawing,
        PickEntities,
    ));
    stage.read(ReadPixels::screenshot(PixelSource::Camera(later)));
    assert_eq!(stage.tapped(pointer, middle + 1.0), [front]);
    let (other, beside) = (stage.new_pointer(2), stage.place_of(camera, Vec3::new(0.4, 0.4, 0.5)));
    stage.input(other, beside, &[MOVE]);
    stage.await_hover(other, cube);
    stage.await_hover(pointer, front);
    stage.entity(later).get_mut::<Camera>().unwrap().order = -1;
    stage.await_hover(pointer, cube);

    // A pointer that rests still follows the scene.
    stage.entity(cube).despawn();
    stage.await_hover(pointer, front);
}

#[test]
fn a_hit_has_the_normal_of_the_vertices_as_bevys_own_has() {
    let mut stage = Stage::new();
    let (camera, cube, pointer) = (stage.camera, stage.cube, stage.new_pointer(1));
    // The ball's triangles are so large that their normals differ from the vertices' normals.
    let ball = Mesh3d(stage.world().add_asset(Sphere::new(1.0).mesh().ico(0).unwrap()));
    stage.entity(cube).insert((ball, Transform::from_rotation(Quat::from_rotation_x(0.5))));
    stage.entity(camera).insert(PickEntities);
    stage.settle();
    for point in [Vec3::new(0.4, 0.1, 0.8), Vec3::new(-0.2, -0.5, 0.7)] {
        let [(_, hit)] = &stage.tap(pointer, stage.place_of(camera, point))[..] else { panic!() };
        assert!(hit.normal.unwrap().distance(hit.position.unwrap().normalize()) < 2e-3, "{hit:?}");
    }
}

#[test]
fn occlusion_culling_hides_nothing_that_picking_sees_through() {
    let mut stage = Stage::new();
    let (camera, unit, pointer) = (stage.camera, stage.cube, stage.new_pointer(1));
    let mut sheet_at = |z| {
        plain(stage.world(), Rectangle::from_length(9.0), unlit([255; 4]))
            .insert(Transform::from_xyz(0.0, 0.0, z))
            .id()
    };
    let (roof, _wall) = (sheet_at(2.0), sheet_at(-2.0));
    stage.entity(roof).insert(Pickable::IGNORE);
    stage.entity(camera).insert((PickEntities, DepthPrepass, OcclusionCulling, Msaa::Off));
    stage.settle();
    stage.update(3);
    let middle = stage.place_of(camera, Vec3::ZERO);
    assert_eq!(stage.tapped(pointer, middle), [unit]);
    assert_eq!(selected(&mut stage, SelectEntities::in_box(camera, middle - 2.0, middle + 2.0)), [unit]);
    assert!(entities(&stage.outcome(ReadPixels::instances(camera))).iter().all(|mesh| *mesh == Some(roof)));
}

#[test]
fn a_skinned_mesh_is_drawn_only_near_the_pointer_if_bevy_keeps_its_bounds() {
    let Scene { mut stage, wall, squares: [skinned, others @ ..] } = Scene::new();
    let (camera, pointer) = (stage.camera, stage.new_pointer(1));
    others.iter().map(|square| square.entity).chain([wall]).for_each(|mesh| stage.entity(mesh).despawn());
    stage.entity(camera).insert(PickEntities);
    stage.entity(skinned.entity).insert(DynamicSkinnedMeshBounds);
    stage.input(pointer, Vec2::ONE, &[MOVE]);
    assert!(stage.draws_for_picks(), "its mesh has no bounds for its joints");

    let mesh = stage.entity(skinned.entity).get::<Mesh3d>().unwrap().0.clone();
    stage
        .world()
        .resource_mut::<Assets<Mesh>>()
        .get_mut(&mesh)
        .unwrap()
        .generate_skinned_mesh_bounds()
        .unwrap();
    assert!(!stage.draws_for_picks());
    assert_eq!(stage.tapped(pointer, stage.place_of(camera, skinned.drawn_at())), [skinned.entity]);
}

#[test]
fn a_2d_camera_is_told_of_sprite_picking() {
    let mut stage = Stage::before_its_first_update(crate::app::Pace::InStep, |_| {});
    let camera = stage.spawn((Camera2d, PickEntities));
    assert!(crate::log::has(
        bevy::log::Level::WARN,
        &format!("Camera2d {camera}, since it finds only 3D meshes; use Bevy's SpritePickingPlugin")
    ));
}
