//! Squares that are not drawn where their meshes lie, in a row before a wall. Each has a colour of its own.

use bevy::asset::{RenderAssetUsages, uuid_handle};
use bevy::image::ImageSampler;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Extent3d, TextureDimension, TextureFormat};
use bevy::shader::ShaderRef;

use crate::app::{Pace, Stage, unlit};

const LIFTED_SHADER: Handle<Shader> = uuid_handle!("5d0b7c3e-1f4a-4e86-b2d9-6a8c0e7f3b15");

#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct Lifted {}

impl MaterialExtension for Lifted {
    fn vertex_shader() -> ShaderRef {
        LIFTED_SHADER.into()
    }

    fn prepass_vertex_shader() -> ShaderRef {
        LIFTED_SHADER.into()
    }
}

/// A square that is drawn from y = 0.35 to 0.85 at z = 0. Its mesh covers y = 0, where it is not.
#[derive(Clone, Copy, Debug)]
pub struct Square {
    pub name: &'static str,
    pub entity: Entity,
    pub color: [u8; 4],
    pub x: f32,
}

impl Square {
    pub fn drawn_at(&self) -> Vec3 {
        Vec3::new(self.x, 0.6, 0.0)
    }

    pub fn not_drawn_at(&self) -> Vec3 {
        Vec3::new(self.x, 0.0, 0.0)
    }
}

pub struct Scene {
    pub stage: Stage,
    /// At z = -1. It leaves the picture's left and right edges free.
    pub wall: Entity,
    pub squares: [Square; 4],
}

pub const WALL: [u8; 4] = [200, 200, 200, 255];

impl Scene {
    pub fn new() -> Self {
        let mut stage = Stage::before_its_first_update(Pace::InStep, |app| {
            app.add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, Lifted>>::default());
        });
        let (cube, world) = (stage.cube, stage.world());
        world.despawn(cube);
        let shader = Shader::from_wesl(include_str!("lifted.wesl"), "lifted.wesl");
        world.resource_mut::<Assets<Shader>>().insert(&LIFTED_SHADER, shader).unwrap();

        let wall = plain(world, Rectangle::new(6.0, 5.0), unlit(WALL))
            .insert(Transform::from_xyz(0.0, 0.0, -1.0))
            .id();
        let kinds: [(_, _, _, fn(&mut World, StandardMaterial, f32) -> Entity); 4] = [
            ("skinned", [255, 0, 0, 255], -1.5, skinned),
            ("morphed", [0, 255, 0, 255], -0.5, morphed),
            ("masked", [0, 0, 255, 255], 0.5, masked),
            ("lifted", [255, 255, 0, 255], 1.5, lifted),
        ];
        let squares = kinds.map(|(name, color, x, spawn)| {
            let entity = spawn(world, unlit(color), x);
            world.entity_mut(entity).insert((Name::new(name), Transform::from_xyz(x, 0.0, 0.0)));
            Square { name, entity, color, x }
        });
        stage.settle();
        Self { stage, wall, squares }
    }
}

pub fn plain(world: &mut World, mesh: impl Into<Mesh>, material: StandardMaterial) -> EntityWorldMut<'_> {
    let (mesh, material) = (world.add_asset(mesh), world.add_asset(material));
    world.spawn((Mesh3d(mesh), MeshMaterial3d::<StandardMaterial>(material)))
}

fn square() -> Mesh {
    Rectangle::from_length(0.5).into()
}

fn skinned(world: &mut World, material: StandardMaterial, x: f32) -> Entity {
    let mesh = square()
        .with_inserted_attribute(
            Mesh::ATTRIBUTE_JOINT_INDEX,
            VertexAttributeValues::Uint16x4(vec![[0; 4]; 4]),
        )
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 4]);
    let inverse_bindposes = world.add_asset(SkinnedMeshInverseBindposes::from(vec![Mat4::IDENTITY]));
    let joints = vec![world.spawn(Transform::from_xyz(x, 0.6, 0.0)).id()];
    plain(world, mesh, material).insert(SkinnedMesh { inverse_bindposes, joints }).id()
}

fn morphed(world: &mut World, material: StandardMaterial, _: f32) -> Entity {
    let mesh =
        square().with_morph_targets(vec![MorphAttributes::new(1.2 * Vec3::Y, Vec3::ZERO, Vec3::ZERO); 4]);
    plain(world, mesh, material).insert(MeshMorphWeights::Value { weights: vec![0.5] }).id()
}

/// Three times as high, and its texture keeps the top third.
fn masked(world: &mut World, material: StandardMaterial, _: f32) -> Entity {
    let texels = [[255; 4], [255, 255, 255, 0], [255, 255, 255, 0]].concat();
    let size = Extent3d { width: 1, height: 3, depth_or_array_layers: 1 };
    let image = Image::new(
        size,
        TextureDimension::D2,
        texels,
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::all(),
    );
    let base_color_texture = Some(world.add_asset(Image { sampler: ImageSampler::nearest(), ..image }));
    let mesh = Mesh::from(Rectangle::new(0.5, 1.5)).translated_by(0.1 * Vec3::Y);
    plain(world, mesh, StandardMaterial { base_color_texture, alpha_mode: AlphaMode::Mask(0.5), ..material })
        .id()
}

fn lifted(world: &mut World, base: StandardMaterial, _: f32) -> Entity {
    let material: Handle<ExtendedMaterial<_, _>> =
        world.add_asset(ExtendedMaterial { base, extension: Lifted {} });
    let mesh = world.add_asset(square());
    world.spawn((Mesh3d(mesh), MeshMaterial3d::<ExtendedMaterial<StandardMaterial, Lifted>>(material))).id()
}
