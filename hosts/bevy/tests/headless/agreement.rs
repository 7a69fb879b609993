//! In each pixel the mask, the distance and the normal are of one surface, which the picture shows.

use std::collections::HashMap;

use bevy::asset::RenderAssetUsages;
use bevy::camera::Viewport;
use bevy::camera::visibility::VisibilityRange;
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass};
use bevy::material::OpaqueRendererMethod;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_wgpu_readback::prelude::*;

use crate::app::{MIDDLE, Pace, SIZE, Stage, colors, unlit};
use crate::masks::entities;
use crate::scene::{WALL, plain};

const GIZMO: [u8; 4] = [255, 0, 255, 255];
const GIZMO_Z: f32 = 1.0;

fn texture(
    world: &mut World,
    side: u32,
    format: TextureFormat,
    texel: impl Fn(u32) -> [u8; 4],
) -> Option<Handle<Image>> {
    let (size, texels) =
        (Extent3d { width: side, height: side, depth_or_array_layers: 1 }, (0..side * side).flat_map(texel));
    Some(world.add_asset(Image::new(
        size,
        TextureDimension::D2,
        texels.collect(),
        format,
        RenderAssetUsages::all(),
    )))
}

/// Squares that face +z, each with a colour of its own. Gives that and the z of each that may show.
fn spawn_squares(world: &mut World) -> HashMap<Entity, ([u8; 4], f32)> {
    let holes = texture(world, 9, TextureFormat::Rgba8UnormSrgb, |at| [255, 255, 255, 255 * (at % 2) as u8]);
    let cut_out = |color| StandardMaterial {
        alpha_mode: AlphaMode::Mask(0.5),
        base_color_texture: holes.clone(),
        ..unlit(color)
    };
    let square = || Mesh::from(Rectangle::from_length(0.9));
    let mut shown = HashMap::new();
    let mut spawn = |mesh: Mesh, material: StandardMaterial, place: [f32; 3]| {
        let color = material.base_color.to_srgba().to_u8_array();
        let entity = plain(world, mesh, material).insert(Transform::from_translation(place.into())).id();
        shown.insert(entity, (color, place[2]));
        entity
    };
    spawn(Rectangle::from_length(30.0).into(), unlit(WALL), [0.0, 0.0, -1.0]);
    spawn(square(), cut_out([0, 0, 255, 255]), [-2.0, 0.6, 0.0]);
    // Two stickers: one a fifth of a millimetre before the wall, and one that only its bias lifts off.
    spawn(square(), cut_out([0, 255, 255, 255]), [-2.0, -0.9, -0.9998]);
    spawn(
        square(),
        StandardMaterial { depth_bias: 100.0, ..cut_out([255, 128, 0, 255]) },
        [-0.8, -0.9, -1.0],
    );
    let faint = spawn(
        square(),
        StandardMaterial { alpha_mode: AlphaMode::Blend, ..unlit([200, 200, 200, 20]) },
        [-1.0, 0.6, 0.0],
    );
    let without_alpha =
        square().with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, vec![[1.0, 1.0, 1.0, 0.0]; 4]);
    let unseen = spawn(
        without_alpha,
        StandardMaterial { alpha_mode: AlphaMode::Mask(0.5), ..unlit([255; 4]) },
        [0.0, 0.6, 0.0],
    );
    let near = spawn(square(), unlit([255, 0, 0, 255]), [1.0, 0.6, 0.1]);
    let far = spawn(square(), unlit([0, 255, 0, 255]), [1.0, 0.6, 0.0]);
    let range = |start_margin, end_margin| VisibilityRange { start_margin, end_margin, use_aabb: false };
    world.entity_mut(near).insert(range(0.0..0.0, 2.0..6.0));
    world.entity_mut(far).insert(range(2.0..6.0, 90.0..99.0));
    shown.retain(|entity, _| ![faint, unseen].contains(entity));
    shown
}

#[test]
fn the_mask_the_distance_and_the_normal_are_of_the_surface_that_the_picture_shows() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, |app| {
        app.add_systems(Update, |mut gizmos: Gizmos| {
            gizmos.line(
                Vec3::new(0.5, -0.7, GIZMO_Z),
                Vec3::new(1.5, -0.4, GIZMO_Z),
                Color::srgb(1.0, 0.0, 1.0),
            )
        });
    });
    let (camera, cube) = (stage.camera, stage.cube);
    stage.entity(cube).despawn();
    let shown = spawn_squares(stage.world());
    stage
        .entity(camera)
        .insert(Transform::from_xyz(0.3, 0.2, 4.0).looking_at(Vec3::ZERO, Vec3::new(0.1, 1.0, 0.0)));

    let viewport = Viewport { physical_position: UVec2::new(7, 3), physical_size: SIZE - 8, depth: 0.0..0.5 };
    for (msaa, viewport) in
        [(Msaa::Sample4, None), (Msaa::Sample4, Some(viewport.clone())), (Msaa::Off, Some(viewport))]
    {
        stage.entity(camera).insert(msaa).get_mut::<Camera>().unwrap().viewport = viewport;
        stage.settle();
        let mask = entities(&stage.outcome(ReadPixels::instances(camera)));
        let [positions, normals] =
            [ReadPixels::positions, ReadPixels::normals].map(|read| stage.read(read(camera)).pixels);
        let [positions, normals] =
            [&positions, &normals].map(|pixels| pixels.as_slice::<[f32; 3]>().unwrap());
        let shot = stage.read(ReadPixels::screenshot(PixelSource::Camera(camera)));
        assert!(mask.contains(&None) && shown.keys().all(|entity| mask.contains(&Some(*entity))));
        for (at, entity) in mask.iter().enumerate() {
            let what = format!("pixel {at} with {msaa:?}, which the mask gives to {entity:?}");
            let (color, z) = entity.map_or((GIZMO, GIZMO_Z), |entity| *shown.get(&entity).expect(&what));
            // A gizmo's line is a ribbon that faces the camera.
            let slack = if entity.is_some() { 1e-4 } else { 0.02 };
            assert!((positions[at][2] - z).abs() < slack, "{what}: {:?}", positions[at]);
            assert!(
                Vec3::from(normals[at]).distance(entity.map_or(Vec3::ZERO, |_| Vec3::Z)) < 1e-3,
                "{what}: {:?}",
                normals[at]
            );
            let is_of_its_color =
                colors(&shot)[at].iter().zip(color).all(|(got, wanted)| got.abs_diff(wanted) <= 1);
            assert!(msaa != Msaa::Off || is_of_its_color, "{what}: {:?}", colors(&shot)[at]);
        }
    }
}

#[test]
fn normals_have_length_one_and_follow_a_normal_map_or_else_the_triangles() {
    let mut stage = Stage::new();
    let (camera, cube) = (stage.camera, stage.cube);
    let mut normals_of = |mesh: Mesh, material: &dyn Fn(&mut World) -> StandardMaterial| {
        let material = material(stage.world());
        let parts = (
            Mesh3d(stage.world().add_asset(mesh)),
            MeshMaterial3d::<StandardMaterial>(stage.world().add_asset(material)),
        );
        stage.entity(cube).insert(parts);
        let pixels = stage.read(ReadPixels::normals(camera).when_ready(crate::app::LONG)).pixels;
        let normals = Vec::from_iter(pixels.as_slice::<[f32; 3]>().unwrap().iter().copied().map(Vec3::from));
        assert!(normals.iter().all(|normal| *normal == Vec3::ZERO || (normal.length() - 1.0).abs() < 1e-5));
        normals[MIDDLE]
    };
    // Between the corners of so coarse a ball, normals are far from length 1.
    assert!(normals_of(Sphere::new(1.0).mesh().ico(0).unwrap(), &|_| unlit([255; 4])).z > 0.9);

    let turn = Quat::from_rotation_y(0.7) * Quat::from_rotation_x(0.3);
    let turned = Mesh::from(Rectangle::from_length(1.0)).rotated_by(turn);
    let of_triangles =
        normals_of(turned.with_removed_attribute(Mesh::ATTRIBUTE_NORMAL), &|_| unlit([255; 4]));
    assert!(of_triangles.distance(turn * Vec3::Z) < 2e-3, "{of_triangles}");

    let bumpy = |world: &mut World| StandardMaterial {
        normal_map_texture: texture(world, 1, TextureFormat::Rgba8Unorm, |_| [204, 128, 230, 255]),
        ..default()
    };
    let mapped = normals_of(
        Mesh::from(Rectangle::from_length(1.0))
            .with_inserted_attribute(Mesh::ATTRIBUTE_TANGENT, vec![[1.0, 0.0, 0.0, 1.0]; 4]),
        &bumpy,
    );
    assert!(mapped.distance(Vec3::new(0.6, 0.0, 0.8)) < 0.01, "{mapped}");
}

#[test]
fn a_mask_covers_what_has_a_distance_however_the_camera_draws() {
    let mut stage = Stage::new();
    let (camera, cube) = (stage.camera, stage.cube);
    let floor = plain(stage.world(), Plane3d::new(Vec3::Y, Vec2::splat(500.0)), unlit(WALL))
        .insert(Transform::from_xyz(0.0, -0.5, 0.0))
        .id();
    stage.entity(camera).insert(Transform::from_xyz(1.0, 0.7, 4.0).looking_at(Vec3::ZERO, Vec3::Y));
    let deferred =
        StandardMaterial { opaque_render_method: OpaqueRendererMethod::Deferred, ..unlit([255; 4]) };
    let deferred = MeshMaterial3d::<StandardMaterial>(stage.world().add_asset(deferred));
    let flat = OrthographicProjection { scale: 0.03, ..OrthographicProjection::default_3d() };
    let changes: [&dyn Fn(&mut Stage); 4] = [
        &|_| {},
        &|stage| {
            _ = stage.entity(camera).insert((
                Msaa::Off,
                DepthPrepass,
                MotionVectorPrepass,
                TemporalJitter { offset: Vec2::splat(0.3) },
            ))
        },
        &|stage| {
            stage.entity(camera).insert(DeferredPrepass);
            stage.entity(cube).insert(deferred.clone());
        },
        &|stage| _ = stage.entity(camera).insert(Projection::from(flat.clone())),
    ];
    for (nth, change) in changes.into_iter().enumerate() {
        change(&mut stage);
        stage.settle();
        let mask = entities(&stage.outcome(ReadPixels::instances(camera)));
        let [distances, normals] =
            [ReadPixels::distances, ReadPixels::normals].map(|read| stage.read(read(camera)).pixels);
        assert!(mask[MIDDLE] == Some(cube) && mask.contains(&Some(floor)), "change {nth}");
        let pixels = mask
            .iter()
            .zip(distances.as_slice::<f32>().unwrap())
            .zip(normals.as_slice::<[f32; 3]>().unwrap());
        for ((entity, distance), normal) in pixels {
            assert_eq!([*distance > 0.0, *normal != [0.0; 3]], [entity.is_some(); 2], "change {nth}");
            assert!(*entity != Some(floor) || normal[1] > 0.999, "change {nth}: {normal:?}");
        }
    }
}
