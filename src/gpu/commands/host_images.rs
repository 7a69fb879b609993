//! What a list of commands has made of the host's images, so that its bands and sections can share that.

use super::list::CommandList;
use super::resource::Resource;
use super::schedule::Phase;
use super::scratch::Scratch;
use crate::Result;
use crate::device::usable::unusable;
use crate::plan::description::Image;

/// An image of one of the host's textures.
type HostImage = (wgpu::Texture, Image);

#[derive(Default)]
pub(super) struct HostImages {
    views: Vec<(HostImage, wgpu::TextureView)>,
    /// Depth and stencil that had to be copied whole, each with the phase of its copy.
    whole_copies: Vec<(HostImage, Scratch, Phase)>,
}

impl CommandList<'_> {
    /// A view of an image of the host's. It lives no longer than this list.
    pub(crate) fn view(
        &mut self,
        texture: &wgpu::Texture,
        image: &Image,
        dimension: wgpu::TextureViewDimension,
    ) -> Result<Resource> {
        let key = (texture.clone(), *image);
        if let Some((_, view)) = self.images.views.iter().find(|(viewed, _)| *viewed == key) {
            return Ok(Resource::View(view.clone()));
        }
        // Any other view takes in every layer, and the shader picks one.
        let one_layer = dimension == wgpu::TextureViewDimension::D2;
        let descriptor = wgpu::TextureViewDescriptor {
            dimension: Some(dimension),
            usage: Some(wgpu::TextureUsages::TEXTURE_BINDING),
            aspect: image.aspect,
            base_mip_level: image.level,
            mip_level_count: Some(1),
            base_array_layer: if one_layer { image.layer } else { 0 },
            array_layer_count: one_layer.then_some(1),
            ..wgpu::TextureViewDescriptor::default()
        };
        let view = self.device.catch_errors(|| texture.create_view(&descriptor)).map_err(unusable)?;
        self.images.views.push((key, view.clone()));
        Ok(Resource::View(view))
    }

    /// Forgets the views and copies of the images so far, which no later layer can use. That frees their scratch, and
    /// spares a search through them that would take quadratic time.
    pub fn forget_images(&mut self) {
        self.images.views.clear();
        self.images.whole_copies.clear();
    }

    /// The buffer and offset of an image that has been copied whole. Later commands run after that copy.
    pub(crate) fn whole_copy(&mut self, image: &HostImage) -> Option<(wgpu::Buffer, u64)> {
        let (_, scratch, phase) = self.images.whole_copies.iter().find(|(copied, ..)| copied == image)?;
        self.commands.run_after(*phase);
        Some((scratch.buffer.clone(), scratch.start))
    }

    /// Notes that the latest commands have copied a whole image to `scratch`.
    pub(crate) fn keep_whole_copy(&mut self, image: HostImage, scratch: Scratch) {
        self.images.whole_copies.push((image, scratch, self.commands.phase()));
    }
}
