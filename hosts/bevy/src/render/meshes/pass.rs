//! Lists the passes of a frame, and their draws.

use bevy::ecs::system::SystemParam;
use bevy::math::{DMat4, DVec3};
use bevy::prelude::*;
use bevy::render::render_phase::ViewSortedRenderPhases;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::{CachedTexture, TextureCache};

use super::phase::MeshItem;
use super::pipelines::{MeshPipelines, Pipelines};
use super::recipe::{DEPTH_FORMAT, Geometry};
use super::shading::Shading;
use super::unculled;
use super::unit_normals::UnitNormals;
use super::view::ViewItem;

/// The passes and uniforms of this frame.
#[derive(Resource, Default)]
pub(super) struct Passes {
    /// The steps in the order of drawing, each with its camera.
    pub steps: Vec<(Entity, Step)>,
    pub uniforms: DynamicUniformBuffer<DrawUniform>,
}

pub(super) enum Step {
    Meshes(Pass),
    UnitNormals(UnitNormals),
}

pub(super) struct Pass {
    /// The colour target, and the grey that it is cleared to.
    pub color: Option<(TextureView, f64)>,
    pub depth: TextureView,
    /// Whether the depth is loaded from an earlier pass instead of cleared.
    pub keeps_depth: bool,
    pub reference: Reference,
    pub draws: Vec<Draw>,
}

impl Pass {
    /// A pass that clears its colour and depth to 0.
    pub fn new(
        color: Option<&CachedTexture>,
        depth: &CachedTexture,
        reference: Reference,
        draws: Vec<Draw>,
    ) -> Self {
        let color = color.map(|color| (color.default_view.clone(), 0.0));
        Self { color, depth: depth.default_view.clone(), keeps_depth: false, reference, draws }
    }
}

/// The depth that decides which fragments a pass keeps.
#[derive(Clone)]
pub(super) enum Reference {
    None,
    /// The depth of the camera's main pass.
    OfCamera,
    /// The depth that one of our earlier passes has drawn.
    Own(TextureView),
}

pub(super) struct Draw {
    pub mesh: MainEntity,
    pub geometry: Geometry,
    pub pipeline: RenderPipeline,
    pub placement: Placement,
    /// The offset of the draw's [`DrawUniform`], if its fragment stage is in `surface.wgsl`.
    pub uniform: Option<u32>,
}

impl Draw {
    /// A draw with the pipeline for the `nth` of the roles that `pipelines` were made for.
    pub fn new(mesh: MainEntity, pipelines: &MeshPipelines, nth: usize, placement: Placement) -> Self {
        Self {
            mesh,
            geometry: pipelines.geometry,
            pipeline: pipelines.by_role[nth].clone(),
            placement,
            uniform: None,
        }
    }
}

/// Where the camera's picture lies in a pass's target.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The viewport's corner, which may lie far outside the target.
    pub corner: Vec2,
    pub depth_range: [f32; 2],
    /// The only pixel to draw, or `None` for every pixel.
    pub pixel: Option<UVec2>,
}

impl Placement {
    pub fn pixel_from_world(&self, view: &ViewItem) -> Mat4 {
        let (half, [start, end]) = (view.size().as_dvec2() / 2.0, self.depth_range.map(f64::from));
        let pixel_from_clip = DMat4::from_translation((self.corner.as_dvec2() + half).extend(start))
            * DMat4::from_scale(DVec3::new(half.x, -half.y, end - start));
        let lens = view.lens();
        (pixel_from_clip * lens.clip_from_view * lens.view_from_world).as_mat4()
    }
}

#[derive(ShaderType, Clone, Copy, Default)]
pub(super) struct DrawUniform {
    /// Takes a point of the world to a fragment's column, row and depth.
    pub pixel_from_world: Mat4,
    /// The texel of the reference that corresponds to the target's first texel.
    pub reference_corner: IVec2,
    pub id: u32,
    /// With 0, no fragment is compared with the reference, so all are kept.
    pub has_reference: u32,
}

#[derive(SystemParam)]
pub(super) struct PassBuilder<'w, 's> {
    pub pipelines: ResMut<'w, Pipelines>,
    phases: ResMut<'w, ViewSortedRenderPhases<MeshItem>>,
    passes: ResMut<'w, Passes>,
    textures: ResMut<'w, TextureCache>,
    device: Res<'w, RenderDevice>,
    commands: Commands<'w, 's>,
}

impl PassBuilder<'_, '_> {
    /// A texture for this frame that can be drawn to and read.
    pub fn texture(&mut self, format: TextureFormat, size: UVec2) -> CachedTexture {
        let copyable = if format == DEPTH_FORMAT { TextureUsages::empty() } else { TextureUsages::COPY_SRC };
        let descriptor = TextureDescriptor {
            label: Some("readback meshes"),
            size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | copyable,
            view_formats: &[],
        };
        self.textures.get(&self.device, descriptor)
    }

    /// Has Bevy prepare a mesh that a pass of this frame is going to draw.
    pub fn prepare(&mut self, view: &ViewItem, shading: &Shading) {
        let phase = self.phases.entry(unculled::phase_view(view)).or_insert_with(|| {
            unculled::spawn_view_if_needed(view, &mut self.commands);
            default()
        });
        phase.add_retained(MeshItem::new(shading.entity, shading.mesh.indexed()));
    }

    pub fn with_uniform(&mut self, draw: Draw, uniform: DrawUniform) -> Draw {
        Draw { uniform: Some(self.passes.uniforms.push(&uniform)), ..draw }
    }

    /// Adds a pass that draws the depth which a later pass compares its fragments with.
    pub fn add_reference(&mut self, view: &ViewItem, size: UVec2, draws: Vec<Draw>) -> Reference {
        let depth = self.texture(DEPTH_FORMAT, size);
        self.add(view, Step::Meshes(Pass::new(None, &depth, Reference::None, draws)));
        Reference::Own(depth.default_view)
    }

    pub fn add(&mut self, view: &ViewItem, step: Step) {
        self.passes.steps.push((view.camera(), step));
    }
}

pub(super) fn begin_frame(mut passes: ResMut<Passes>, mut phases: ResMut<ViewSortedRenderPhases<MeshItem>>) {
    passes.steps.clear();
    passes.uniforms.clear();
    phases.clear();
}

pub(super) fn upload(mut passes: ResMut<Passes>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    if !passes.uniforms.is_empty() {
        passes.uniforms.write_buffer(&device, &queue);
    }
}
