//! Judges whether a frame shows its scene fully loaded.
//!
//! Bevy silently leaves out whatever is not loaded or compiled yet. So this module examines the pipelines, each visible
//! mesh and its material, and the assets that components refer to. It does so while a job waits, and now and then until
//! each camera has drawn a fully loaded frame. Bevy has no such signal of its own:
//! <https://github.com/bevyengine/bevy/issues/24949>.

mod assets;
mod handles;
mod pipelines;
mod wait;

use std::time::{Duration, Instant};

use bevy::asset::UntypedAssetLoadFailedEvent;
use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::VisibleEntities;
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{PreparedMaterial, RenderMaterialInstances, SpecializedMaterialPipelineCache};
use bevy::prelude::*;
use bevy::render::camera::ExtractedCamera;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::PipelineCache;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity};
use bevy::render::{Extract, MainWorld};

use self::assets::{AssetsInUse, UnloadedFile};
use self::handles::HandleFinder;
pub(super) use self::wait::{Idleness, Wait};
use super::{Consumers, Now};

/// Time enough for a software adapter to compile a large scene's shaders.
pub(crate) const DEFAULT_WAIT_LIMIT: Duration = Duration::from_secs(60);

/// An error names at most this many things that are awaited, and as many that have failed.
const MAX_NAMED: usize = 5;

/// One thing that is missing from a frame.
struct Lack {
    name: String,
    has_failed: bool,
}

impl Lack {
    fn awaited(name: String) -> Self {
        Self { name, has_failed: false }
    }
}

/// The names of the things that are missing from a frame.
#[derive(Clone, Default)]
pub(crate) struct Lacks {
    /// What may still arrive.
    pub awaited: Vec<String>,
    /// What has failed, and will never arrive.
    pub failed: Vec<String>,
}

impl Lacks {
    pub fn is_empty(&self) -> bool {
        self.awaited.is_empty() && self.failed.is_empty()
    }

    fn add(&mut self, Lack { name, has_failed }: Lack) {
        let names = if has_failed { &mut self.failed } else { &mut self.awaited };
        if names.len() < MAX_NAMED && !names.contains(&name) {
            names.push(name);
        }
    }

    fn add_all(&mut self, more: &Self) {
        for (names, has_failed) in [(&more.awaited, false), (&more.failed, true)] {
            for name in names {
                self.add(Lack { name: name.clone(), has_failed });
            }
        }
    }
}

#[derive(Resource, Default)]
pub(crate) struct Readiness {
    cameras: EntityHashMap<CameraState>,
    /// The assets in use, or `None` in a frame that is not judged.
    assets: Option<AssetsInUse>,
    /// What every camera lacks in this frame.
    common: Lacks,
    /// Whether the previous frame awaited no pipeline, and how many pipelines it had.
    was_quiet: bool,
    pipelines_before: usize,
    /// This frame is judged to learn whether startup is over, although no job waits.
    samples_startup: bool,
    /// Some file has failed to load, so a read may have to warn that the file is missing.
    has_seen_failure: bool,
    finder: HandleFinder,
}

struct CameraState {
    first_active: Instant,
    /// How many frames the camera has been active. The count stops once the camera has started.
    frames: u32,
    /// The camera has drawn a frame that awaited nothing.
    has_been_loaded: bool,
    /// The previous judged frame awaited a file.
    was_loading: bool,
    /// What the camera lacks in this frame, or `None` if it is not drawn or the frame is not judged.
    lacks: Option<Lacks>,
}

impl CameraState {
    fn new() -> Self {
        Self {
            first_active: Instant::now(),
            frames: 0,
            has_been_loaded: false,
            was_loading: false,
            lacks: None,
        }
    }

    /// Whether startup is over. A scene that never finishes loading counts as started after a time, so that it fails
    /// only the earliest reads.
    fn has_started(&self) -> bool {
        self.has_been_loaded || self.first_active.elapsed() > DEFAULT_WAIT_LIMIT
    }
}

/// The parts of the main world that are examined in every frame.
#[derive(SystemParam)]
pub(super) struct Startup<'w, 's> {
    cameras: Query<'w, 's, (Entity, &'static Camera)>,
    failures: Res<'w, Messages<UntypedAssetLoadFailedEvent>>,
}

impl Readiness {
    /// Decides whether this frame is judged although no job waits.
    ///
    /// An app that reads nothing should not pay for a scene that is slow to load, so judgements grow rarer: there are
    /// four each time the camera's count of frames doubles. Each takes two frames in a row, since a judgement compares
    /// with the previous frame.
    pub(super) fn watch_startup(&mut self, Startup { cameras, failures }: &Startup) {
        self.has_seen_failure |= !failures.is_empty();
        self.samples_startup = false;
        for (entity, _) in
            cameras.iter().filter(|(_, camera)| camera.is_active && camera.physical_target_size().is_some())
        {
            let state = self.cameras.entry(entity).or_insert_with(CameraState::new);
            if !state.has_started() {
                state.frames = state.frames.saturating_add(1);
                self.samples_startup |= state.frames % ((1 << state.frames.ilog2()) / 4).max(1) < 2;
            }
        }
    }

    pub fn samples_startup(&self) -> bool {
        self.samples_startup
    }

    pub fn have_started(&self, cameras: &[Entity]) -> bool {
        cameras.iter().all(|camera| self.cameras.get(camera).is_some_and(CameraState::has_started))
    }

    /// What this frame lacks, as these cameras see it.
    pub fn lacks(&self, cameras: &[Entity]) -> Lacks {
        let mut lacks = Lacks::default();
        for camera in cameras {
            match self.cameras.get(camera).and_then(|state| state.lacks.as_ref()) {
                Some(of_camera) => lacks.add_all(of_camera),
                None => lacks.add(Lack::awaited(format!(
                    "a frame of camera {camera}, which is not active or has no target"
                ))),
            }
        }
        lacks.add_all(&self.common);
        lacks
    }
}

pub(super) fn extract(
    mut readiness: ResMut<Readiness>,
    consumers: Consumers,
    cameras: Extract<Query<(Entity, &VisibleEntities, &Frustum, Has<Camera3d>), With<Camera>>>,
    meshes: Extract<Query<(Entity, &Mesh3d)>>,
    main: Res<MainWorld>,
) {
    readiness.cameras.retain(|camera, _| cameras.contains(*camera));
    let may_have_to_warn = readiness.has_seen_failure && consumers.reads.has_usual_read();
    let is_judged = consumers.await_loaded_frames() || readiness.samples_startup || may_have_to_warn;
    readiness.assets = is_judged.then(|| {
        AssetsInUse::new(&main, meshes.iter(), &Vec::from_iter(cameras.iter()), &mut readiness.finder)
    });
}

pub(super) fn judge(
    mut readiness: ResMut<Readiness>,
    views: Query<(&ExtractedView, Option<&RenderVisibleEntities>, Has<Camera3d>), With<ExtractedCamera>>,
    meshes: Option<Meshes>,
    (pipelines, server, now): (Res<PipelineCache>, Res<AssetServer>, Res<Now>),
) {
    let Readiness { cameras, assets, common, was_quiet, pipelines_before, .. } = &mut *readiness;
    *common = default();
    pipelines::awaited(&pipelines, &server).take(MAX_NAMED).for_each(|lack| common.add(lack));
    // What is compiled or loaded in one frame may be drawn only in the next.
    let (count, is_quiet) = (pipelines.pipelines().count(), common.is_empty());
    let is_settled =
        std::mem::replace(was_quiet, is_quiet) & (std::mem::replace(pipelines_before, count) == count);
    cameras.values_mut().for_each(|camera| camera.lacks = None);
    let Some(assets) = assets else { return };
    if common.is_empty() && !is_settled && !now.is_last {
        common.add(Lack::awaited("a frame in which no pipeline is new".into()));
    }
    for (view, visible, is_3d) in &views {
        let camera = view.retained_view_entity.main_entity.id();
        let mut lacks = assets.of_cameras.remove(&camera).unwrap_or_default();
        let state = cameras.entry(camera).or_insert_with(CameraState::new);
        if std::mem::replace(&mut state.was_loading, !lacks.awaited.is_empty())
            && !state.was_loading
            && !now.is_last
        {
            lacks.add(Lack::awaited("a frame in which no file is new".into()));
        }
        // A 2D camera counts meshes as visible too, but never draws them.
        let visible = visible.filter(|_| is_3d).and_then(|visible| visible.get::<Mesh3d>());
        if let Some((visible, meshes)) = visible.zip(meshes.as_ref()) {
            let lack_of = |(_, mesh): (_, &MainEntity)| {
                meshes.lack_of(*mesh, view.retained_view_entity, assets, &pipelines)
            };
            visible.iter_visible().filter_map(lack_of).for_each(|lack| lacks.add(lack));
        }
        state.has_been_loaded |= common.is_empty() && lacks.awaited.is_empty();
        state.lacks = Some(lacks);
    }
}

/// The render world's meshes and materials, which an app without `PbrPlugin` lacks.
#[derive(SystemParam)]
pub(super) struct Meshes<'w> {
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    material_instances: Res<'w, RenderMaterialInstances>,
    specialized: Res<'w, SpecializedMaterialPipelineCache>,
    server: Res<'w, AssetServer>,
}

impl Meshes<'_> {
    /// Why a visible mesh is not drawn. A mesh without a material or without vertices lacks nothing, since it is never
    /// meant to be drawn.
    fn lack_of(
        &self,
        entity: MainEntity,
        view: RetainedViewEntity,
        assets: &AssetsInUse,
        pipelines: &PipelineCache,
    ) -> Option<Lack> {
        let (material, mesh) =
            (self.material_instances.instances.get(&entity)?.asset_id, *assets.meshes.get(&entity.id())?);
        let unprepared = |kind| Lack::awaited(format!("the {kind} of {}", entity.id()));
        if self.materials.get(material).is_none() {
            let own = UnloadedFile::of(&self.server, material).map(|file| file.lack("material", entity.id()));
            let image = || assets.of_materials.get(&material).map(|file| file.lack("image", entity.id()));
            return Some(own.or_else(image).unwrap_or_else(|| unprepared("material")));
        } else if self.meshes.get(mesh).is_none() {
            return Some(unprepared("mesh"));
        }
        let pipeline = self.specialized.get(&view).and_then(|view| view.get(&entity));
        pipelines::lack_of_mesh(entity.id(), pipeline.copied(), pipelines, &self.server)
    }
}
