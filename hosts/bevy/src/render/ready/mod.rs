//! Whether a frame shows its scene whole.
//!
//! Bevy leaves out whatever is not loaded or compiled yet, and tells nobody. So this looks at the pipelines, at each visible
//! mesh and its material, and at the assets that components name. It does so only while someone waits, or a camera has not
//! yet drawn a whole frame.

mod assets;
mod wait;

use std::time::{Duration, Instant};

use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{PreparedMaterial, RenderMaterialInstances, SpecializedMaterialPipelineCache};
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{PipelineCache, PipelineDescriptor};
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity};
use bevy::render::{Extract, MainWorld};

use self::assets::AssetsInUse;
pub(super) use self::wait::{Hold, Idleness, Wait};
use super::Consumers;

/// Time enough for a software adapter to compile a large scene's shaders.
pub(crate) const USUAL_LIMIT: Duration = Duration::from_secs(60);

/// Of each kind of thing that is missing, so many are named.
const MOST_NAMED: usize = 5;

#[derive(Resource, Default)]
pub(crate) struct Readiness {
    cameras: EntityHashMap<CameraState>,
    /// `None` in a frame that is not judged.
    assets: Option<AssetsInUse>,
    /// What every camera lacks in this frame.
    missing: Vec<String>,
    /// Whether the frame before lacked no pipeline and no asset, and how many pipelines it had.
    was_quiet: bool,
    pipelines_before: usize,
}

struct CameraState {
    first_drawn: Instant,
    has_been_whole: bool,
    /// What it lacks in this frame. `None` if it is not drawn, or the frame is not judged.
    missing: Option<Vec<String>>,
}

impl CameraState {
    /// A scene that never becomes whole is given up on, so that it fails only the earliest reads.
    fn has_started(&self) -> bool {
        self.has_been_whole || self.first_drawn.elapsed() > USUAL_LIMIT
    }
}

impl Readiness {
    pub fn have_started(&self, cameras: &[Entity]) -> bool {
        cameras.iter().all(|camera| self.cameras.get(camera).is_some_and(CameraState::has_started))
    }

    /// What this frame lacks, as these cameras see it.
    fn missing(&self, cameras: &[Entity]) -> Vec<String> {
        let of_camera = |camera: &Entity| {
            let missing = self.cameras.get(camera).and_then(|state| state.missing.clone());
            missing.unwrap_or_else(|| {
                vec![format!("a frame of camera {camera}, which is not active or has no target")]
            })
        };
        let mut missing =
            Vec::from_iter(self.missing.iter().cloned().chain(cameras.iter().flat_map(of_camera)));
        missing.sort();
        missing.dedup();
        missing
    }
}

pub(super) fn extract(
    mut readiness: ResMut<Readiness>,
    consumers: Consumers,
    cameras: Extract<Query<(Entity, &Camera)>>,
    meshes: Extract<Query<(Entity, &Mesh3d)>>,
    main: Res<MainWorld>,
) {
    readiness.cameras.retain(|camera, _| cameras.contains(*camera));
    let is_starting = |(entity, camera): (Entity, &Camera)| {
        camera.is_active && camera.physical_target_size().is_some() && !readiness.have_started(&[entity])
    };
    let is_judged = consumers.await_whole_frames() || cameras.iter().any(is_starting);
    readiness.assets = is_judged.then(|| AssetsInUse::new(&main, meshes.iter()));
}

pub(super) fn judge(
    mut readiness: ResMut<Readiness>,
    views: Query<(&ExtractedView, Option<&RenderVisibleEntities>, Has<Camera3d>), With<ExtractedCamera>>,
    meshes: Option<Meshes>,
    pipelines: Res<PipelineCache>,
) {
    let Readiness { cameras, assets, missing, was_quiet, pipelines_before } = &mut *readiness;
    let (count, is_compiling) =
        (pipelines.pipelines().count(), pipelines.waiting_pipelines().next().is_some());
    let is_quiet = !is_compiling && assets.as_ref().is_none_or(|assets| assets.unloaded.is_empty());
    // What is compiled or loaded in one frame may be put to use only in the next.
    let is_settled =
        std::mem::replace(was_quiet, is_quiet) & (std::mem::replace(pipelines_before, count) == count);
    cameras.values_mut().for_each(|camera| camera.missing = None);
    let Some(assets) = assets else { return };

    let name_pipeline =
        |id| format!("the pipeline {}", label_of(&pipelines, id).unwrap_or("without a label"));
    *missing = pipelines.waiting_pipelines().take(MOST_NAMED).map(name_pipeline).collect();
    missing.extend(assets.unloaded.iter().take(MOST_NAMED).cloned());
    if missing.is_empty() && !is_settled {
        missing.push("a frame in which no pipeline or asset is new".into());
    }
    for (view, visible, is_3d) in &views {
        // A 2D camera counts meshes as visible too, and never draws them.
        let visible = visible
            .filter(|_| is_3d)
            .and_then(|visible| visible.get::<Mesh3d>())
            .into_iter()
            .flat_map(|class| class.iter_visible());
        let lack_of = |(_, mesh): (_, &MainEntity)| {
            meshes.as_ref()?.lack_of(*mesh, view.retained_view_entity, assets, &pipelines)
        };
        let lacks = Vec::from_iter(visible.filter_map(lack_of).take(MOST_NAMED));
        let new = || CameraState { first_drawn: Instant::now(), has_been_whole: false, missing: None };
        let camera = cameras.entry(view.retained_view_entity.main_entity.id()).or_insert_with(new);
        camera.has_been_whole |= missing.is_empty() && lacks.is_empty();
        camera.missing = Some(lacks);
    }
}

fn label_of(pipelines: &PipelineCache, id: usize) -> Option<&str> {
    match &pipelines.pipelines().nth(id)?.descriptor {
        PipelineDescriptor::RenderPipelineDescriptor(descriptor) => descriptor.label.as_deref(),
        PipelineDescriptor::ComputePipelineDescriptor(descriptor) => descriptor.label.as_deref(),
        PipelineDescriptor::MeshPipelineDescriptor(descriptor) => descriptor.label.as_deref(),
    }
}

/// An app without `PbrPlugin` has none of this.
#[derive(SystemParam)]
pub(super) struct Meshes<'w> {
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    material_instances: Res<'w, RenderMaterialInstances>,
    specialized: Res<'w, SpecializedMaterialPipelineCache>,
    server: Res<'w, AssetServer>,
}

impl Meshes<'_> {
    /// Why a visible mesh is not drawn. One without a material, or without vertices to come, is never meant to be.
    fn lack_of(
        &self,
        entity: MainEntity,
        view: RetainedViewEntity,
        assets: &AssetsInUse,
        pipelines: &PipelineCache,
    ) -> Option<String> {
        let (material, mesh) =
            (self.material_instances.instances.get(&entity)?.asset_id, *assets.meshes.get(&entity.id())?);
        let named = |kind, id| {
            let name = assets::name(&self.server, id).map_or(String::new(), |name| format!(" {name}"));
            format!("the {kind}{name} of {}", entity.id())
        };
        if self.meshes.get(mesh).is_none() {
            return Some(named("mesh", mesh.untyped()));
        } else if self.materials.get(material).is_none() {
            let image = assets.unloaded_images.get(&material);
            return Some(image.map_or_else(|| named("material", material), |image| named("image", *image)));
        }
        let pipeline = self.specialized.get(&view).and_then(|view| view.get(&entity));
        let is_drawn = pipeline.is_some_and(|id| pipelines.get_render_pipeline(*id).is_some());
        (!is_drawn).then(|| format!("the pipeline of {}", entity.id()))
    }
}
