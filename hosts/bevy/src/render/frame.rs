//! The textures and matrices that the render world offers to its consumers.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::math::{DMat4, DVec3};
use bevy::prelude::*;
use bevy::render::camera::{ExtractedCamera, TemporalJitter};
use bevy::render::view::ExtractedView;
use wgpu_readback::{Attachment, ColorSpace, wgpu};

use crate::source::Subject;

/// The texture of one subject, as it is at this point of the frame.
#[derive(Clone)]
pub(crate) struct Frame {
    pub subject: Subject,
    pub attachment: Attachment,
    pub size: UVec2,
    /// The camera's matrices, if the frame comes from a single camera.
    pub lens: Option<Lens>,
    /// How many pixels the picture is shifted from where the lens would put it. With MSAA a mask shows sample 0, which
    /// is off the pixel's centre.
    pub shift: Vec2,
    /// For a mask, the mesh that each number stands for.
    pub instances: Option<Arc<BTreeMap<u32, Entity>>>,
}

impl Frame {
    pub fn whole(subject: Subject, texture: &wgpu::Texture) -> Self {
        let size = UVec2::new(texture.width(), texture.height());
        Self {
            subject,
            attachment: Attachment::new(texture),
            size,
            lens: None,
            shift: Vec2::ZERO,
            instances: None,
        }
    }

    pub fn cropped(self, corner: UVec2, size: UVec2) -> Self {
        Self { attachment: self.attachment.crop(corner.x, corner.y, size.x, size.y), size, ..self }
    }

    /// The projection that includes `shift`, and so puts a point into the pixel that really shows it. Gives `None` if
    /// there is no shift.
    pub fn shifted_projection(&self) -> Option<DMat4> {
        let in_clip = (self.shift * Vec2::new(2.0, -2.0)).as_dvec2() / self.size.as_dvec2();
        let lens = self.lens.filter(|_| self.shift != Vec2::ZERO)?;
        Some(DMat4::from_translation(in_clip.extend(0.0)) * lens.clip_from_view)
    }

    /// States the colour space of what a camera has drawn through a view of this format. Bevy leaves encoding to the
    /// format, so a format that is not sRGB holds linear light.
    pub fn drawn_as(self, format: wgpu::TextureFormat) -> Self {
        let space = if format.is_srgb() { ColorSpace::Srgb } else { ColorSpace::Linear };
        Self { attachment: self.attachment.color_space(space), ..self }
    }
}

/// The matrices that a frame was drawn with. They are in `f64`, so that multiplying them loses no further precision far
/// from the origin.
#[derive(Clone, Copy)]
pub(crate) struct Lens {
    pub view_from_world: DMat4,
    pub clip_from_view: DMat4,
    /// Maps clip-space depth into the viewport's depth range.
    depth_from_clip: DMat4,
}

impl Lens {
    /// `size` is the size of the main pass, which may be smaller than the viewport.
    pub fn new(
        view: &ExtractedView,
        camera: &ExtractedCamera,
        jitter: Option<&TemporalJitter>,
        size: UVec2,
    ) -> Self {
        let mut clip_from_view = view.clip_from_view;
        if let Some(jitter) = jitter {
            jitter.jitter_projection(&mut clip_from_view, size.as_vec2());
        }
        let [start, end] =
            camera.viewport.as_ref().map_or([0.0, 1.0], |it| [it.depth.start, it.depth.end]).map(f64::from);
        Self {
            view_from_world: view.world_from_view.to_matrix().as_dmat4().inverse(),
            clip_from_view: clip_from_view.as_dmat4(),
            depth_from_clip: DMat4::from_translation(start * DVec3::Z)
                * DMat4::from_scale(DVec3::new(1.0, 1.0, end - start)),
        }
    }

    /// The projection from view space to the values in the camera's depth texture, as columns.
    pub fn depth_from_view(&self) -> [[f64; 4]; 4] {
        (self.depth_from_clip * self.clip_from_view).to_cols_array_2d()
    }

    pub fn depth_from_world(&self) -> [[f64; 4]; 4] {
        (self.depth_from_clip * self.clip_from_view * self.view_from_world).to_cols_array_2d()
    }
}
