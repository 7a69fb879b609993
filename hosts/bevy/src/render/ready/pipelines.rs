//! Finds the pipelines that a frame is missing.

use bevy::prelude::*;
use bevy::render::render_resource::{
    CachedPipelineState, CachedRenderPipelineId, PipelineCache, PipelineDescriptor,
};
use bevy::shader::ShaderCacheError;

use super::Lack;
use super::assets::UnloadedFile;

/// The pipelines that are being compiled, or that wait for a shader which may still load.
pub(super) fn awaited<'a>(
    pipelines: &'a PipelineCache,
    server: &'a AssetServer,
) -> impl Iterator<Item = Lack> + 'a {
    let descriptors =
        pipelines.waiting_pipelines().filter_map(|id| Some(&pipelines.pipelines().nth(id)?.descriptor));
    descriptors.filter_map(|descriptor| {
        let (label, shaders) = match descriptor {
            PipelineDescriptor::RenderPipelineDescriptor(it) => {
                (&it.label, [Some(&it.vertex.shader), it.fragment.as_ref().map(|it| &it.shader)])
            }
            PipelineDescriptor::ComputePipelineDescriptor(it) => (&it.label, [Some(&it.shader), None]),
            PipelineDescriptor::MeshPipelineDescriptor(it) => {
                (&it.label, [Some(&it.mesh.shader), it.fragment.as_ref().map(|it| &it.shader)])
            }
        };
        let name = format!("the pipeline {}", label.as_deref().unwrap_or("without a label"));
        failed_shader(shaders, server).is_none().then(|| Lack::awaited(name))
    })
}

/// Why the pipeline that Bevy has chosen for a mesh cannot draw it yet, if it cannot.
pub(super) fn lack_of_mesh(
    mesh: Entity,
    pipeline: Option<CachedRenderPipelineId>,
    pipelines: &PipelineCache,
    server: &AssetServer,
) -> Option<Lack> {
    use ShaderCacheError::{CreateShaderModule, ProcessShaderError};
    let awaited = || Lack::awaited(format!("the pipeline of {mesh}"));
    // Bevy has no descriptor yet for a pipeline that is only queued.
    let Some(id) = pipeline.filter(|id| id.id() < pipelines.pipelines().count()) else {
        return Some(awaited());
    };
    match pipelines.get_render_pipeline_state(id) {
        CachedPipelineState::Ok(_) => None,
        CachedPipelineState::Err(ProcessShaderError(_) | CreateShaderModule(_)) => {
            Some(Lack { name: format!("the pipeline (which failed to compile) of {mesh}"), has_failed: true })
        }
        _ => {
            let descriptor = pipelines.get_render_pipeline_descriptor(id);
            let shaders =
                [Some(&descriptor.vertex.shader), descriptor.fragment.as_ref().map(|it| &it.shader)];
            Some(failed_shader(shaders, server).map_or_else(awaited, |file| file.lack("shader", mesh)))
        }
    }
}

fn failed_shader(shaders: [Option<&Handle<Shader>>; 2], server: &AssetServer) -> Option<UnloadedFile> {
    shaders
        .into_iter()
        .flatten()
        .filter_map(|shader| UnloadedFile::of(server, shader.id().untyped()))
        .find(|file| file.has_failed)
}
