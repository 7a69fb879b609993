//! Lets a shader read a rectangle of one of the host's images.

use super::copy;
use crate::Result;
use crate::format::layout::Rect;
use crate::gpu::commands::list::CommandList;
use crate::gpu::commands::resource::Resource;
use crate::gpu::commands::scratch::ScratchTexels;
use crate::gpu::shader::bindings::slot;
use crate::gpu::shader::params::PassParams;
use crate::plan::description::Image;
use crate::route::access::BindKind;

pub(crate) struct BoundTexels {
    pub resources: Vec<(u32, Resource)>,
    /// The rectangle's top left texel in the bound view.
    corner: [u32; 2],
    layer: u32,
    /// The copy that is bound in place of the host's texture, if any.
    _relay: Option<ScratchTexels>,
}

impl BoundTexels {
    pub fn new(
        list: &mut CommandList<'_>,
        texture: &wgpu::Texture,
        image: &Image,
        area: Rect,
        kind: BindKind,
    ) -> Result<Self> {
        let BindKind::Direct(binding) = kind else {
            let relay = copy::relay(list, texture, image, area)?;
            let resources = vec![(slot::INPUT, Resource::View(relay.view.clone()))];
            return Ok(Self { resources, corner: [0, relay.area.y], layer: 0, _relay: Some(relay) });
        };
        let mut resources = vec![(slot::INPUT, list.view(texture, image, binding.dimension)?)];
        if binding.has_sampler() {
            resources.push((slot::SAMPLER, Resource::Sampler(list.pipelines.sampler().clone())));
        }
        Ok(Self { resources, corner: [area.x, area.y], layer: image.layer, _relay: None })
    }

    /// Has the shader start at row `first` of the rectangle, and move by `step` rows.
    pub fn set_origin(&self, params: &mut PassParams, first: u32, step: i32, sample: u32) {
        params.origin = [self.corner[0], self.corner[1] + first].map(u32::cast_signed);
        (params.row_step, params.sample_index, params.layer) = (step, sample, self.layer);
    }
}
