//! Encodes the mesh passes of one camera, after that camera has drawn.

use bevy::pbr::PrepassViewBindGroup;
use bevy::prelude::*;
use bevy::render::render_phase::{DrawFunctions, TrackedRenderPass, ViewSortedRenderPhases};
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::texture::FallbackImage;
use bevy::render::view::ViewDepthStencilTexture;
use wgpu_readback::wgpu;

use super::pass::{Draw, Pass, Passes, Placement, Reference, Step};
use super::phase::{MeshItem, draw_function};
use super::recipe::surface_layout;
use super::unculled;
use super::view::{View, ViewItem};

/// wgpu's error message, if it has refused a camera's passes. None of those passes is then drawn.
pub(super) type Refusal = Option<String>;

/// Encodes the passes into an encoder of their own, which is finished inside an error scope. wgpu checks a few things
/// only at a draw, such as whether a buffer is as long as its shader expects.
pub(super) fn encode(
    world: &World,
    view: ViewQuery<View>,
    passes: Res<Passes>,
    mut context: RenderContext,
) -> Refusal {
    let (view_entity, view) = (view.entity(), view.into_inner());
    let mut steps = passes.steps.iter().filter(|(camera, _)| *camera == view.camera()).peekable();
    steps.peek()?;
    let device = world.resource::<RenderDevice>().wgpu_device();
    let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
    let mut encoder =
        device.create_command_encoder(&CommandEncoderDescriptor { label: Some("readback meshes") });
    unculled::preprocess_if_needed(world, view_entity, &view, &mut encoder);
    for (_, step) in steps {
        match step {
            Step::Meshes(pass) => encode_pass(world, (view_entity, &view), pass, &mut encoder),
            Step::UnitNormals(step) => step.encode(device, &mut encoder),
        }
    }
    let commands = encoder.finish();
    let error = bevy::tasks::block_on(scope.pop());
    if error.is_none() {
        context.add_command_buffer(commands);
    }
    error.map(|error| error.to_string())
}

/// Makes bind group 1 of `surface.wgsl`, if any draw of the pass needs it.
fn bind_surface(world: &World, view_entity: Entity, pass: &Pass) -> Option<BindGroup> {
    pass.draws.iter().find_map(|draw| draw.uniform)?;
    let reference: &wgpu::TextureView = match &pass.reference {
        Reference::None => &world.resource::<FallbackImage>().d2.texture_view,
        Reference::Own(depth) => depth,
        Reference::OfCamera => {
            let depth_only = TextureViewDescriptor { aspect: TextureAspect::DepthOnly, ..default() };
            &world.get::<ViewDepthStencilTexture>(view_entity)?.texture().create_view(&depth_only)
        }
    };
    let layout = surface_layout(reference.texture().sample_count() > 1);
    Some(world.resource::<RenderDevice>().create_bind_group(
        "readback surface",
        &world.resource::<PipelineCache>().get_bind_group_layout(&layout),
        &BindGroupEntries::sequential((world.resource::<Passes>().uniforms.binding()?, reference)),
    ))
}

fn encode_pass(
    world: &World,
    (view_entity, view): (Entity, &ViewItem),
    listed: &Pass,
    encoder: &mut CommandEncoder,
) {
    let surface_group = bind_surface(world, view_entity, listed);
    let empty_group = &world.resource::<PrepassViewBindGroup>().empty_bind_group;
    let phase = world.resource::<ViewSortedRenderPhases<MeshItem>>().get(&unculled::phase_view(view));
    let mut functions = world.resource::<DrawFunctions<MeshItem>>().write();
    functions.prepare(world);

    let color = listed.color.as_ref().map(|&(ref view, grey)| RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: Operations {
            load: LoadOp::Clear(wgpu::Color { r: grey, g: grey, b: grey, a: 0.0 }),
            store: StoreOp::Store,
        },
    });
    let load = if listed.keeps_depth { LoadOp::Load } else { LoadOp::Clear(0.0) };
    let pass = encoder.begin_render_pass(&RenderPassDescriptor {
        label: Some("readback meshes"),
        color_attachments: &Vec::from_iter(color.map(Some)),
        depth_stencil_attachment: Some(RenderPassDepthStencilAttachment {
            view: &listed.depth,
            depth_ops: Some(Operations { load, store: StoreOp::Store }),
            stencil_ops: None,
        }),
        ..default()
    });
    let mut pass = TrackedRenderPass::new(world.resource(), pass);
    let size = view.size().as_vec2();
    for Draw { mesh, geometry, pipeline, placement, uniform } in &listed.draws {
        let item = phase.and_then(|phase| phase.items.get(&MeshItem::key(*mesh)));
        let Some(item) = item.filter(|item| !item.batch_range.is_empty()) else { continue };
        match (uniform, &surface_group) {
            (None, _) => pass.set_bind_group(1, empty_group, &[]),
            (Some(offset), Some(group)) => pass.set_bind_group(1, group, &[*offset]),
            (Some(_), None) => continue,
        }
        let Placement { corner, depth_range: [start, end], pixel } = *placement;
        pass.set_render_pipeline(pipeline);
        pass.set_viewport(corner.x, corner.y, size.x, size.y, start, end);
        if let Some(pixel) = pixel {
            pass.set_scissor_rect(pixel.x, pixel.y, 1, 1);
        }
        let function = draw_function(&functions, *geometry);
        if let Some(Err(cause)) =
            functions.get_mut(function).map(|it| it.draw(world, &mut pass, view_entity, item))
        {
            warn_once!("a mesh is left out of picks and masks: {cause}");
        }
    }
}
