//! Caches the passes' pipelines, and finds pipelines that can draw each mesh.

use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{CachedRenderPipelineId, RenderPipeline};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use wgpu_readback::wgpu;

use super::compiler::{CompileContext, Compiler, Failure, OrderedPipeline};
use super::recipe::{Geometry, Recipe, Role};
use super::shading::Shading;
use super::unit_normals;
use crate::render::Now;

/// Whether a frame waits for the pipelines that it needs, as it does for Bevy's own.
#[derive(Resource)]
pub(super) struct CompilesInFrame(pub bool);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    /// A mesh's pipeline, identified by the mesh's pipeline in the main pass.
    Mesh(CachedRenderPipelineId, Geometry, Role),
    UnitNormals,
}

struct Entry {
    ordered: OrderedPipeline,
    /// Shaders have been added since this pipeline was ordered, so a shader that it lacked may be there now.
    is_worth_retrying: bool,
}

#[derive(Resource, Default)]
pub(super) struct Pipelines {
    /// The compiler's thread starts when the first pass is wanted.
    compiler: Option<Compiler>,
    entries: HashMap<Key, Entry>,
    must_wait: bool,
    /// The names of the materials that have already been warned about.
    warned: HashSet<String>,
}

/// A pipeline is still being compiled. An answer without that mesh would be wrong, so the pass is put off.
pub(super) struct Compiling;

/// The pipelines that draw one mesh, one for each role that was asked for. They share a vertex stage.
pub(super) struct MeshPipelines {
    pub geometry: Geometry,
    pub by_role: Vec<RenderPipeline>,
}

impl Pipelines {
    pub fn has_started(&self) -> bool {
        self.compiler.is_some()
    }

    /// The pipelines of the first of these `geometries` that can serve all the `roles`, if any can.
    pub fn for_mesh(
        &mut self,
        shading: &Shading,
        geometries: &[Geometry],
        roles: &[Role],
    ) -> Result<Option<MeshPipelines>, Compiling> {
        for &geometry in geometries {
            // Collect first, so that every role orders its pipeline before a missing one ends the loop.
            let outcomes = Vec::from_iter(roles.iter().map(|&role| {
                let recipe = || {
                    Recipe::new(shading, geometry, role)
                        .map(|recipe| |context: &mut CompileContext| recipe.make(context))
                };
                self.outcome(Key::Mesh(shading.main_id, geometry, role), recipe)
            }));
            match outcomes.into_iter().collect::<Option<_>>().ok_or(Compiling)? {
                Ok(by_role) => return Ok(Some(MeshPipelines { geometry, by_role })),
                Err(Failure::NoNormal | Failure::ShaderMissing(_)) => {}
                Err(Failure::Invalid(cause)) => self.warn_once(shading.material_name(), &cause),
            }
        }
        Ok(None)
    }

    /// The pipeline that normalizes normals. `format` is always the same on one device, so it is no part of the key.
    pub fn unit_normals(
        &mut self,
        format: wgpu::TextureFormat,
    ) -> Result<Result<RenderPipeline, Failure>, Compiling> {
        let make = move |context: &mut CompileContext| unit_normals::make_pipeline(context, format);
        self.outcome(Key::UnitNormals, || Ok(make)).ok_or(Compiling)
    }

    /// Orders the pipeline if it is new. Gives `None` while it is compiled, or waits for a shader to load.
    fn outcome<Make>(
        &mut self,
        key: Key,
        recipe: impl FnOnce() -> Result<Make, Failure>,
    ) -> Option<Result<RenderPipeline, Failure>>
    where
        Make: FnOnce(&mut CompileContext) -> Result<wgpu::RenderPipeline, Failure> + Send + 'static,
    {
        let compiler = self.compiler.as_ref()?;
        let Entry { ordered, .. } = self.entries.entry(key).or_insert_with(|| {
            let ordered = recipe().map_or_else(failed, |make| compiler.order(make));
            Entry { ordered, is_worth_retrying: false }
        });
        if self.must_wait { Some(ordered.wait()) } else { ordered.get() }
            .filter(|outcome| !matches!(outcome, Err(Failure::ShaderMissing(_))))
            .cloned()
    }

    fn warn_once(&mut self, material: &str, cause: &str) {
        if !self.warned.contains(material) {
            self.warned.insert(material.into());
            warn!(
                "the material {material} has a shader that does not suit picks, masks or normals, so its meshes count as their \
                 bare geometry there; mend its prepass to have its holes and normal maps count: {cause}"
            );
        }
    }
}

fn failed(failure: Failure) -> OrderedPipeline {
    OrderedPipeline::new(Err(failure).into())
}

/// Keeps the compiler's copies of the shaders up to date, and forgets the outcomes that a change may alter.
pub(super) fn extract(
    mut pipelines: ResMut<Pipelines>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
    server: Res<AssetServer>,
    (device, adapter): (Res<RenderDevice>, Res<RenderAdapterInfo>),
    (compiles_in_frame, now): (Res<CompilesInFrame>, Res<Now>),
) {
    let Pipelines { compiler, entries, must_wait, .. } = &mut *pipelines;
    // Wait for pipelines if Bevy does; on the GL backend, which compiles under a lock that the frame needs anyway; and
    // in the app's last frame.
    *must_wait = compiles_in_frame.0 || adapter.backend == wgpu::Backend::Gl || now.is_last;
    let compiler = compiler.get_or_insert_with(|| {
        events.clear();
        let compiler = Compiler::start(device.clone());
        for (id, shader) in shaders.iter() {
            compiler.set_shader(id, shader.clone());
        }
        compiler
    });
    for event in events.read() {
        let (AssetEvent::Added { id } | AssetEvent::Modified { id }) = *event else { continue };
        if let Some(shader) = shaders.get(id) {
            compiler.set_shader(id, shader.clone());
        }
        if event.is_modified(id) {
            entries.clear();
        }
        for entry in entries.values_mut() {
            entry.is_worth_retrying = true;
        }
    }
    entries.retain(|_, entry| {
        let Some(&Err(Failure::ShaderMissing(shader))) = entry.ordered.get() else { return true };
        let is_loading = server.load_state(shader).is_loading()
            || server.recursive_dependency_load_state(shader).is_loading();
        if !entry.is_worth_retrying && !is_loading {
            entry.ordered =
                failed(Failure::Invalid("the shader, or one that it imports, did not load".into()));
        }
        !entry.is_worth_retrying
    });
}
