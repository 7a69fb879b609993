//! Materials that Bevy can draw, but whose prepass was not written for picks, masks or normals.

use bevy::asset::uuid::Uuid;
use bevy::camera::RenderTarget;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::log::Level;
use bevy::material::OpaqueRendererMethod;
use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{MaterialPipeline, MaterialPipelineKey};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError};
use bevy::render::storage::ShaderBuffer;
use bevy::shader::ShaderRef;
use bevy_wgpu_readback::prelude::*;

use crate::app::{MIDDLE, Pace, SIZE, Stage};
use crate::log;
use crate::masks::{entities, selected};

const STAGES: [&str; 5] =
    ["READS_TOO_MUCH", "USES_IMMEDIATES", "ONLY_POSITION", "RETURNS_COLOR", "ONLY_DISCARDS"];

/// `odd.wesl`, with one of the `STAGES` turned on.
fn shader(stage: &str) -> Handle<Shader> {
    Uuid::from_u128(0x0dd0 + STAGES.iter().position(|it| *it == stage).unwrap() as u128).into()
}

/// Each is a cut-out, whose main pass draws only what lies above y = 0.
macro_rules! odd_material {
    ($name:ident { $($items:item)* }) => {
        #[derive(Asset, AsBindGroup, Clone, TypePath)]
        struct $name {}

        impl Material for $name {
            fn fragment_shader() -> ShaderRef {
                shader("RETURNS_COLOR").into()
            }

            fn alpha_mode(&self) -> AlphaMode {
                AlphaMode::Mask(0.5)
            }

            $($items)*
        }
    };
}

odd_material!(ReturnsColor {
    fn prepass_fragment_shader() -> ShaderRef {
        shader("RETURNS_COLOR").into()
    }
});

odd_material!(OnlyDiscards {
    fn prepass_fragment_shader() -> ShaderRef {
        shader("ONLY_DISCARDS").into()
    }
});

odd_material!(OnlyPosition {
    fn prepass_vertex_shader() -> ShaderRef {
        shader("ONLY_POSITION").into()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        shader("ONLY_DISCARDS").into()
    }
});

odd_material!(LostPrepass {
    fn prepass_fragment_shader() -> ShaderRef {
        "no-such-prepass.wesl".into()
    }
});

odd_material!(MoreBindings {
    fn prepass_fragment_shader() -> ShaderRef {
        shader("ONLY_DISCARDS").into()
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        if descriptor.label.as_deref() == Some("prepass_pipeline") {
            descriptor.layout.push(descriptor.layout[0].clone());
            descriptor.vertex.buffers.push(default());
        }
        Ok(())
    }
});

fn add_shaders(stage: &mut Stage) {
    for name in STAGES {
        let source = Shader::from_wesl(include_str!("odd.wesl"), format!("odd_{name}.wesl"));
        let source = Shader { shader_defs: vec![name.into()], ..source };
        stage.world().resource_mut::<Assets<Shader>>().insert(&shader(name), source).unwrap();
    }
}

fn square<M: Material>(stage: &mut Stage, material: M, x: f32) -> (Entity, f32) {
    let (mesh, material) =
        (stage.world().add_asset(Rectangle::new(0.8, 2.0)), stage.world().add_asset(material));
    (stage.spawn((Mesh3d(mesh), MeshMaterial3d::<M>(material), Transform::from_xyz(x, 0.0, 0.0))), x)
}

#[test]
fn no_prepass_raises_an_error_and_each_mesh_counts_as_well_as_it_can() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, |app| {
        app.add_plugins((
            MaterialPlugin::<ReturnsColor>::default(),
            MaterialPlugin::<OnlyDiscards>::default(),
            MaterialPlugin::<OnlyPosition>::default(),
            MaterialPlugin::<LostPrepass>::default(),
            MaterialPlugin::<MoreBindings>::default(),
        ));
    });
    add_shaders(&mut stage);
    let (camera, cube, pointer) = (stage.camera, stage.cube, stage.new_pointer(1));
    stage.entity(cube).despawn();
    // With whether its prepass can cut its holes.
    let squares = [
        (square(&mut stage, ReturnsColor {}, -2.0), true),
        (square(&mut stage, OnlyDiscards {}, -1.0), true),
        (square(&mut stage, MoreBindings {}, 0.0), true),
        (square(&mut stage, OnlyPosition {}, 1.0), false),
        (square(&mut stage, LostPrepass {}, 2.0), false),
    ];
    stage.entity(camera).insert(PickEntities);
    stage.settle();

    let mask = entities(&stage.outcome(ReadPixels::instances(camera)));
    let normals = stage.read(ReadPixels::normals(camera)).pixels;
    for ((mesh, x), has_holes) in squares {
        let [kept, cut] = [0.5, -0.5].map(|y| stage.place_of(camera, Vec3::new(x, y, 0.0)));
        let [kept_at, cut_at] = [kept, cut].map(|place| (place.y as u32 * SIZE.x + place.x as u32) as usize);
        assert_eq!([mask[kept_at], mask[cut_at]], [Some(mesh), None], "at {x}");
        let normals = [kept_at, cut_at].map(|at| Vec3::from(normals.as_slice::<[f32; 3]>().unwrap()[at]));
        assert!(normals[0].distance(Vec3::Z) < 1e-3 && normals[1] == Vec3::ZERO, "at {x}: {normals:?}");

        let in_hole = Vec::from_iter((!has_holes).then_some(mesh));
        assert_eq!(
            [stage.tapped(pointer, kept), stage.tapped(pointer, cut)],
            [vec![mesh], in_hole.clone()],
            "at {x}"
        );
        assert_eq!(selected(&mut stage, SelectEntities::in_box(camera, kept, kept)), [mesh], "at {x}");
        assert_eq!(selected(&mut stage, SelectEntities::in_box(camera, cut, cut)), in_hole, "at {x}");
    }
    let warnings = ["ReturnsColor", "OnlyDiscards", "MoreBindings", "OnlyPosition", "LostPrepass"];
    assert_eq!(
        warnings.map(|name| log::count(Level::WARN, &format!("the material {name} "))),
        [0, 0, 0, 1, 1]
    );
}

#[test]
fn normals_are_read_with_meshes_preprocessed_on_the_cpu_and_from_a_camera_without_a_target() {
    let mut stage = Stage::preprocessing(true, Pace::InStep, |_| {});
    let (camera, cube) = (stage.camera, stage.cube);
    for has_target in [true, false] {
        if !has_target {
            stage.entity(camera).insert((RenderTarget::None { size: SIZE }, DepthPrepass, Msaa::Off));
        }
        let normals = stage.read(ReadPixels::normals(camera).when_ready(crate::app::LONG)).pixels;
        assert!(
            Vec3::from(normals.as_slice::<[f32; 3]>().unwrap()[MIDDLE]).distance(Vec3::Z) < 1e-3,
            "{has_target}"
        );
        assert_eq!(entities(&stage.outcome(ReadPixels::instances(camera)))[MIDDLE], Some(cube));
    }
}

/// This material would need a draw function of its own. As it is deferred, Bevy compiles its pipeline and never draws
/// with that. The shader takes a mesh's first attribute for the position, whatever that is.
#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct UsesImmediates {}

impl Material for UsesImmediates {
    fn opaque_render_method(&self) -> OpaqueRendererMethod {
        OpaqueRendererMethod::Deferred
    }

    fn vertex_shader() -> ShaderRef {
        shader("USES_IMMEDIATES").into()
    }

    fn fragment_shader() -> ShaderRef {
        shader("USES_IMMEDIATES").into()
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.vertex.buffers[0].attributes[0].shader_location = 0;
        descriptor.immediate_size = 4;
        Ok(())
    }
}

#[test]
fn a_vertex_stage_that_cannot_be_used_gives_way_to_bare_geometry_or_fails_the_read() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, |app| {
        _ = app.add_plugins(MaterialPlugin::<UsesImmediates>::default())
    });
    add_shaders(&mut stage);
    let (camera, cube) = (stage.camera, stage.cube);
    stage.entity(cube).despawn();
    let (mesh, _) = square(&mut stage, UsesImmediates {}, 0.0);
    stage.settle();
    assert_eq!(selected(&mut stage, SelectEntities::in_box(camera, Vec2::ZERO, SIZE.as_vec2())), [mesh]);
    assert_eq!(log::count(Level::WARN, "the material UsesImmediates "), 1);

    let only_normals = Mesh::from(Rectangle::default()).with_removed_attribute(Mesh::ATTRIBUTE_POSITION);
    let only_normals = Mesh3d(stage.world().add_asset(only_normals));
    stage.entity(mesh).insert(only_normals);
    stage.update(5);
    let failure = stage.failure(ReadPixels::instances(camera));
    assert!(failure.contains(&format!("the mesh {mesh}, of the material UsesImmediates")), "{failure}");
}

/// This material's prepass takes the buffer to be longer than it is, which wgpu finds only as it is drawn.
#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct ReadsTooMuch {
    #[storage(0, read_only)]
    values: Handle<ShaderBuffer>,
}

impl Material for ReadsTooMuch {
    fn fragment_shader() -> ShaderRef {
        shader("RETURNS_COLOR").into()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        shader("READS_TOO_MUCH").into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Mask(0.5)
    }
}

#[test]
fn a_draw_that_wgpu_refuses_fails_its_read_and_not_the_app() {
    let mut stage = Stage::before_its_first_update(Pace::InStep, |app| {
        _ = app.add_plugins(MaterialPlugin::<ReadsTooMuch>::default())
    });
    add_shaders(&mut stage);
    let (camera, cube, pointer) = (stage.camera, stage.cube, stage.new_pointer(1));
    let values = stage.world().add_asset(ShaderBuffer::from(vec![0f32; 4]));
    square(&mut stage, ReadsTooMuch { values }, 2.0);
    stage.entity(camera).insert(PickEntities);
    stage.settle();
    assert!(
        stage
            .failure(SelectEntities::in_box(camera, Vec2::ZERO, Vec2::ONE))
            .contains("mend its material's prepass")
    );
    assert_eq!(stage.tapped(pointer, stage.place_of(camera, Vec3::new(2.0, 0.5, 0.0))), []);
    assert!(log::has(Level::WARN, "cannot be picked"));
    assert_eq!(stage.tapped(pointer, stage.place_of(camera, Vec3::ZERO)), [cube]);
}
