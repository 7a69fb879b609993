//! Frees the library's buffers and textures in a browser.
//!
//! There, dropping a handle frees nothing until the garbage collector runs, so each must be destroyed.
//! Natively a drop is enough, and better: `destroy` takes a lock that the render thread needs.

use std::sync::Arc;

use super::GuardedDevice;

/// Destroys a buffer or a texture when its last clone is dropped. Outside a browser it is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Disposal(Option<Arc<DestroyOnDrop>>);

#[derive(Debug)]
enum DestroyOnDrop {
    Buffer(wgpu::Buffer),
    Texture(wgpu::Texture),
}

impl Drop for DestroyOnDrop {
    fn drop(&mut self) {
        match self {
            Self::Buffer(buffer) => buffer.destroy(),
            Self::Texture(texture) => texture.destroy(),
        }
    }
}

impl Disposal {
    /// Puts the destruction off until `keeper` is dropped too. A read needs that for all that its
    /// commands use: destroying any of it before the submit would get the host's submit rejected.
    pub fn postpone_with(&self, keeper: &mut Vec<Self>) {
        keeper.extend(self.0.is_some().then(|| self.clone()));
    }
}

impl GuardedDevice {
    pub fn dispose_of_buffer(&self, buffer: &wgpu::Buffer) -> Disposal {
        Disposal(self.caps.browser.then(|| Arc::new(DestroyOnDrop::Buffer(buffer.clone()))))
    }

    pub fn dispose_of_texture(&self, texture: &wgpu::Texture) -> Disposal {
        Disposal(self.caps.browser.then(|| Arc::new(DestroyOnDrop::Texture(texture.clone()))))
    }
}
