//! Makes a window's frame readable.

use wgpu::TextureUsages as Usages;
use wgpu::util::TextureBlitter;

use crate::device::usable::unusable;
use crate::error::ensure;
use crate::source::Source;
use crate::{Framebuffer, Readback, Result, compat};

/// Gives a renderer a target that can be read, though most surfaces can be neither copied nor bound.
///
/// Each frame:
///
/// 1. Ask for the [`target`](Self::target), and draw to it as you would to the surface's texture.
/// 2. Record any reads of it, such as a screenshot or a frame of a video.
/// 3. Call [`present`](Self::present) before you submit.
///
/// While nothing is captured, or if the surface can be read, the target is the surface's own texture, and the tap holds
/// no texture and records nothing. Otherwise the target is a stand-in, which `present` draws to the surface.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, surface_texture) = red_texture();
/// use wgpu_readback::capture::SurfaceTap;
/// use wgpu_readback::{Readback, Request};
///
/// let readback = Readback::new(&device, &queue);
/// let mut tap = SurfaceTap::new(&readback);
///
/// let mut encoder = device.create_command_encoder(&Default::default());
/// let target = tap.target(&surface_texture, true)?;
/// // Draw to `target` here.
/// let screenshot = readback.record(&mut encoder, &target, &Request::screenshot())?;
/// tap.present(&mut encoder, &surface_texture)?;
/// queue.submit([encoder.finish()]);
/// # assert_eq!(screenshot.wait()?.bytes()[..4], [255, 0, 0, 255]); Ok(()) }
/// ```
#[doc(alias("swapchain", "window"))]
pub struct SurfaceTap {
    readback: Readback,
    /// This frame's target, unless the target is the surface's own texture.
    stand_in: Option<wgpu::TextureView>,
    /// The pipeline that draws the stand-in, for the latest format. It is kept while idle, so that repeated screenshots
    /// compile it only once.
    blitter: Option<(wgpu::TextureFormat, TextureBlitter)>,
}

impl SurfaceTap {
    /// A tap on `readback`'s device. Make one for each window.
    pub fn new(readback: &Readback) -> Self {
        Self { readback: readback.clone(), stand_in: None, blitter: None }
    }

    /// The texture to draw this frame to. If `is_capturing`, that texture can be read.
    ///
    /// `surface` is the texture of the frame that you have acquired, and the target has its size, format and usages.
    /// Where the device allows, the target can also be viewed in the sRGB or linear twin of its format.
    ///
    /// # Errors
    ///
    /// If a stand-in is needed and `surface` is no plain colour target, or the device cannot make one.
    pub fn target(&mut self, surface: &wgpu::Texture, is_capturing: bool) -> Result<wgpu::Texture> {
        let earlier = self.stand_in.take();
        if !is_capturing || self.can_read(surface)? {
            return Ok(surface.clone());
        }
        let stand_in = match earlier.filter(|earlier| stands_for(earlier.texture(), surface)) {
            Some(earlier) => earlier,
            None => self.make_stand_in(surface)?,
        };
        Ok(self.stand_in.insert(stand_in).texture().clone())
    }

    /// Draws the stand-in to the surface, if this frame has a stand-in. You still present the surface yourself.
    ///
    /// # Errors
    ///
    /// If `surface` is not the texture that [`target`](Self::target) was given.
    pub fn present(&mut self, encoder: &mut wgpu::CommandEncoder, surface: &wgpu::Texture) -> Result<()> {
        let (Some(stand_in), Some((_, blitter))) = (&self.stand_in, &self.blitter) else { return Ok(()) };
        ensure!(
            stands_for(stand_in.texture(), surface) && stand_in.texture() != surface,
            InvalidOperation,
            "this is not the texture that the frame's target was asked for; pass the surface's to both calls"
        );
        let device = &self.readback.engine.device;
        let view = device.catch_errors(|| surface.create_view(&Default::default())).map_err(unusable)?;
        device.create("the draw to the surface", || blitter.copy(&device.raw, encoder, stand_in, &view))
    }

    fn can_read(&self, surface: &wgpu::Texture) -> Result<bool> {
        let description = Source::new(&Framebuffer::new().color(surface)).description;
        description.check_complete()?;
        Ok(self.readback.engine.device.caps.check_readable(&description.color_image()?).is_ok())
    }

    fn make_stand_in(&mut self, surface: &wgpu::Texture) -> Result<wgpu::TextureView> {
        let (device, format) = (&self.readback.engine.device, surface.format());
        let is_plain = surface.sample_count() == 1
            && surface.depth_or_array_layers() == 1
            && surface.mip_level_count() == 1;
        let holds_colors =
            matches!(format.sample_type(None, None), Some(wgpu::TextureSampleType::Float { .. }));
        ensure!(
            is_plain && holds_colors && surface.usage().contains(Usages::RENDER_ATTACHMENT),
            InvalidOperation,
            "a tap draws to a plain colour texture with the usage RENDER_ATTACHMENT; pass a surface's texture"
        );
        if self.blitter.as_ref().is_none_or(|(made_for, _)| *made_for != format) {
            self.blitter = Some((
                format,
                device.create("the tap's pipeline", || TextureBlitter::new(&device.raw, format))?,
            ));
        }
        let plain = compat::descriptor(
            "readback stand-in for a surface",
            surface.size(),
            format,
            stand_in_usage(surface),
        );
        let twins = [format.add_srgb_suffix(), format.remove_srgb_suffix()];
        // wgpu does not tell whether a device supports view formats, so try with them first.
        let texture = device
            .create_texture(&wgpu::TextureDescriptor { view_formats: &twins, ..plain })
            .or_else(|_| device.create_texture(&plain))?;
        device.create("a view of the stand-in", || texture.create_view(&Default::default()))
    }
}

fn stand_in_usage(surface: &wgpu::Texture) -> Usages {
    surface.usage() | Usages::COPY_SRC | Usages::TEXTURE_BINDING
}

fn stands_for(stand_in: &wgpu::Texture, surface: &wgpu::Texture) -> bool {
    let shape = |texture: &wgpu::Texture| {
        (texture.size(), texture.format(), texture.sample_count(), texture.mip_level_count())
    };
    shape(stand_in) == shape(surface) && stand_in.usage() == stand_in_usage(surface)
}

impl std::fmt::Debug for SurfaceTap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SurfaceTap").field("has_stand_in", &self.stand_in.is_some()).finish_non_exhaustive()
    }
}
