//! A 3D camera, as the passes over its meshes see it.

use bevy::camera::MainPassResolutionOverride;
use bevy::core_pipeline::prepass::MotionVectorPrepass;
use bevy::ecs::query::QueryData;
use bevy::prelude::*;
use bevy::render::camera::{ExtractedCamera, TemporalJitter};
use bevy::render::occlusion_culling::OcclusionCulling;
use bevy::render::render_resource::TextureUsages;
use bevy::render::view::{ExtractedView, RenderVisibleEntities, ViewTarget};

use crate::render::frame::Lens;

#[derive(QueryData)]
pub(super) struct View {
    pub extracted: &'static ExtractedView,
    camera: &'static ExtractedCamera,
    settings: &'static Camera3d,
    pub visible: &'static RenderVisibleEntities,
    pub msaa: &'static Msaa,
    jitter: Option<&'static TemporalJitter>,
    pub has_motion_vectors: Has<MotionVectorPrepass>,
    pub has_occlusion_culling: Has<OcclusionCulling>,
    has_main_pass: Has<ViewTarget>,
    has_smaller_main_pass: Has<MainPassResolutionOverride>,
}

impl ViewItem<'_, '_> {
    pub fn camera(&self) -> Entity {
        self.extracted.retained_view_entity.main_entity.id()
    }

    pub fn size(&self) -> UVec2 {
        self.extracted.viewport.zw()
    }

    pub fn lens(&self) -> Lens {
        Lens::new(self.extracted, self.camera, self.jitter, self.size())
    }

    pub fn depth_range(&self) -> [f32; 2] {
        self.camera
            .viewport
            .as_ref()
            .map_or([0.0, 1.0], |viewport| [viewport.depth.start, viewport.depth.end])
    }

    /// Whether the camera's depth texture holds the whole scene, with a texel for each pixel of the viewport.
    pub fn draws_full_depth(&self) -> bool {
        self.has_main_pass && !self.has_smaller_main_pass
    }

    pub fn can_bind_depth(&self) -> bool {
        TextureUsages::from(self.settings.depth_texture_usages).contains(TextureUsages::TEXTURE_BINDING)
    }

    /// The position of sample 0 within a pixel, in the standard pattern. That is where the camera's depth is read.
    pub fn first_sample(&self) -> Vec2 {
        match self.msaa {
            Msaa::Off => Vec2::splat(0.5),
            Msaa::Sample2 => Vec2::splat(0.75),
            Msaa::Sample4 => Vec2::new(0.375, 0.125),
            Msaa::Sample8 => Vec2::new(0.5625, 0.3125),
        }
    }
}
