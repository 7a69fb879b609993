//! Instance masks, normals and selections.

use std::collections::HashMap;

use bevy::camera::Viewport;
use bevy::diagnostic::FrameCount;
use bevy::prelude::*;
use bevy_wgpu_readback::prelude::*;

use crate::app::{BACKGROUND, MIDDLE, SIZE, Stage, colors, unlit};
use crate::scene::{Scene, WALL, plain};

pub fn entities(mask: &InstancesRead) -> Vec<Option<Entity>> {
    mask.pixels.as_slice::<u32>().unwrap().iter().map(|id| (*id != 0).then(|| mask.entities[id])).collect()
}

pub fn selected(stage: &mut Stage, selection: SelectEntities) -> Vec<Entity> {
    stage.outcome::<EntitiesSelected>(selection).entities
}

#[test]
fn a_mask_and_a_selection_name_what_each_pixel_shows() {
    let Scene { mut stage, wall, squares } = Scene::new();
    let camera = stage.camera;
    stage
        .entity(camera)
        .insert(Transform::from_xyz(0.3, 0.2, 4.0).looking_at(Vec3::ZERO, Vec3::new(0.1, 1.0, 0.0)));

    // With MSAA a mask agrees with the depth, which tells the squares from the wall.
    let mask = entities(&stage.outcome(ReadPixels::instances(camera)));
    let positions = stage.read(ReadPixels::positions(camera)).pixels;
    let normals = stage.read(ReadPixels::normals(camera)).pixels;
    let (positions, normals) =
        (positions.as_slice::<[f32; 3]>().unwrap(), normals.as_slice::<[f32; 3]>().unwrap());
    let is_amiss = |(entity, [.., z]): &(&Option<Entity>, &[f32; 3])| match entity {
        None => !z.is_nan(),
        Some(entity) => (z - if *entity == wall { -1.0 } else { 0.0 }).abs() > 0.01 || z.is_nan(),
    };
    assert_eq!(mask.iter().zip(positions).filter(is_amiss).count(), 0);
    for (entity, normal) in mask.iter().zip(normals) {
        assert!(
            Vec3::from(*normal).distance(entity.map_or(Vec3::ZERO, |_| Vec3::Z)) < 0.01,
            "{normal:?} for {entity:?}"
        );
    }

    let viewport = Viewport { physical_position: UVec2::new(11, 5), physical_size: SIZE - 12, ..default() };
    stage.entity(camera).insert(Msaa::Off).get_mut::<Camera>().unwrap().viewport = Some(viewport);
    stage.settle();
    let of_squares = squares.map(|square| (Some(square.entity), square.color));
    let color_of =
        HashMap::<_, _>::from_iter(of_squares.into_iter().chain([(Some(wall), WALL), (None, BACKGROUND)]));
    let mask = entities(&stage.outcome(ReadPixels::instances(camera)));
    let shot = stage.read(ReadPixels::screenshot(PixelSource::Camera(camera)));
    assert!(color_of.keys().all(|entity| mask.contains(entity)));
    assert!(mask.iter().map(|entity| &color_of[entity]).eq(colors(&shot)));

    let drawn = squares.map(|square| stage.place_of(camera, square.drawn_at()));
    let [skinned, morphed, masked, lifted] = squares.map(|square| square.entity);
    let in_box = |from, to| SelectEntities::in_box(camera, from, to);
    assert_eq!(selected(&mut stage, in_box(drawn[1] + 1.0, drawn[1] - 1.0)), [morphed]);
    let below = squares.map(|square| stage.place_of(camera, square.not_drawn_at()));
    assert_eq!(
        selected(
            &mut stage,
            SelectEntities::in_lasso(camera, [below[0] - 2.0, below[0] + 2.0, below[3] + 2.0])
        ),
        [wall]
    );
    // The lasso dips below the two meshes in the middle.
    let lasso = [
        drawn[0],
        below[0],
        below[3],
        drawn[3],
        below[3] + Vec2::new(9.0, 5.0),
        below[0] + Vec2::new(-9.0, 5.0),
    ];
    let mut found = selected(&mut stage, SelectEntities::in_lasso(camera, lasso));
    assert!(
        found.remove(0) == wall && found.len() == 2 && found.contains(&skinned) && found.contains(&lifted),
        "{found:?}"
    );

    let cover = plain(stage.world(), Rectangle::from_length(9.0), unlit([255; 4]))
        .insert(Transform::from_xyz(0.0, 0.0, 1.0))
        .id();
    stage.settle();
    let on_masked = in_box(drawn[2] - 1.0, drawn[2] + 1.0);
    assert_eq!(selected(&mut stage, on_masked.clone()), [cover]);
    stage.entity(cover).insert(Pickable::IGNORE);
    assert_eq!(selected(&mut stage, on_masked.clone()), [masked]);
    // A selection goes through any number of meshes that do not block, as a click does.
    let glass = Pickable { should_block_lower: false, is_hoverable: true };
    [cover, masked].into_iter().for_each(|mesh| _ = stage.entity(mesh).insert(glass));
    let found = selected(&mut stage, on_masked);
    assert!(found.len() == 3 && [cover, masked, wall].iter().all(|mesh| found.contains(mesh)), "{found:?}");
    stage.entity(cover).insert(Pickable::IGNORE);
    assert_eq!(selected(&mut stage, in_box(Vec2::splat(-50.0), Vec2::splat(-40.0))), []);
    assert_eq!(selected(&mut stage, in_box(drawn[1], drawn[1])), [morphed]);

    assert!(stage.failure(SelectEntities::in_box(wall, Vec2::ZERO, Vec2::ONE)).contains("Camera3d"));
    assert!(stage.failure(in_box(Vec2::NAN, Vec2::ONE)).contains("finite"));
    assert!(stage.failure(ReadPixels::normals(camera).save("normals.png")).contains(".npy"));
}

/// The mesh of each frame, by its number.
#[derive(Resource, Default)]
struct Spawned(HashMap<u32, Entity>);

#[test]
fn a_mask_has_the_entities_of_its_own_frame() {
    let mut stage = Stage::new();
    let (camera, cube) = (stage.camera, stage.cube);
    let parts = stage.entity(cube).take::<(Mesh3d, MeshMaterial3d<StandardMaterial>)>().unwrap();
    let replace = move |mut commands: Commands,
                        old: Query<Entity, With<Mesh3d>>,
                        frame: Res<FrameCount>,
                        mut spawned: ResMut<Spawned>| {
        old.iter().for_each(|old| commands.entity(old).despawn());
        spawned.0.insert(frame.0, commands.spawn(parts.clone()).id());
    };
    stage.app.init_resource::<Spawned>().world_mut().resource_mut::<Schedules>().add_systems(Update, replace);
    stage.entity(camera).insert(ReadPixels::instances(camera).every_frame());
    let seen =
        stage.watch(camera, |mask: &InstancesRead| (mask.frame, entities(mask)[MIDDLE], mask.entities.len()));
    stage.update_until(|_| (seen.lock().unwrap().len() >= 10).then_some(()));
    for &(frame, entity, count) in seen.lock().unwrap().iter() {
        assert_eq!((entity, count), (Some(stage.world().resource::<Spawned>().0[&frame]), 1));
    }
}
