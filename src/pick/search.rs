//! Chooses a cursor's hit among the pixels that were read, and gives that hit its place in the world.

use super::depth::DepthCoding;
use super::hit::{Hit, Id};
use super::normal::View;
use super::patch::{Disc, Patch};
use super::query::{Query, Targets};
use super::target::{Role, Target};
use super::{front, normal};
use crate::error::ensure;
use crate::format::samples::sample_offset;
use crate::{Layout, Result};

/// What a query needs once its pixels have arrived. It holds no texture.
pub(super) struct Search {
    roles: Vec<Role>,
    background_id: Option<Id>,
    depth: Option<DepthCoding>,
    view: Option<View>,
    prefers_front: bool,
    wants_normals: bool,
}

impl Search {
    pub fn new<T>(targets: &Targets, given: &[Target], query: &Query<T>) -> Result<Self> {
        let Query { prefers_front, wants_normals, camera, .. } = *query;
        let depth_image =
            given.iter().find(|target| matches!(target.role, Role::Depth)).map(|target| &target.image);
        let unprojection = camera.map(|camera| camera.invert(given[0].image.visible_size())).transpose()?;
        ensure!(
            !prefers_front || depth_image.is_some(),
            InvalidOperation,
            "Query::prefer_front compares depths; give Targets a depth texture"
        );
        ensure!(
            !wants_normals || depth_image.is_some(),
            InvalidOperation,
            "Query::normals works from depth; give Targets a depth texture"
        );
        ensure!(
            !wants_normals || camera.is_some(),
            InvalidOperation,
            "Query::normals needs the matrix that the frame was drawn with; give it with Query::camera"
        );
        let (said, shown_by_matrix) = (targets.reversed_z, camera.and_then(|camera| camera.has_reversed_z()));
        let view = unprojection.zip(depth_image).map(|(unprojection, image)| View {
            unprojection,
            // Of multisampled depth, sample 0 is read.
            sample_offset: sample_offset(image.samples(), 0).map(|sixteenths| f64::from(sixteenths) / 16.0),
            // The caller says which depth is the background's, but cannot move a perspective camera's eye.
            faces_greater_depth: shown_by_matrix.or(said) == Some(true),
        });
        Ok(Self {
            roles: given.iter().map(|target| target.role).collect(),
            background_id: targets.masked_background_id(),
            depth: depth_image.map(|image| DepthCoding::new(image, said.or(shown_by_matrix))),
            view,
            prefers_front,
            wants_normals,
        })
    }

    /// How many pixels of a target are needed on each side of the radius.
    pub fn margin(&self, role: Role) -> i32 {
        match role {
            Role::Id(_) | Role::Depth if self.wants_normals => normal::MARGIN.max(front::MARGIN),
            Role::Id(_) | Role::Depth if self.prefers_front && matches!(self.roles[0], Role::Id(_)) => {
                front::MARGIN
            }
            _ => 0,
        }
    }

    /// `reads` has the pixels around the disc, from each target in turn.
    pub fn hit(&self, disc: Disc, reads: &[(Layout, Vec<u8>)]) -> Option<Hit> {
        let patch =
            Patch { disc, roles: &self.roles, reads, background_id: self.background_id, depth: self.depth };
        let nearest_to_cursor = |a: &Hit, b: &Hit| {
            let by_distance = disc.squared_distance(a).cmp(&disc.squared_distance(b));
            by_distance.then(patch.farness(a).total_cmp(&patch.farness(b)))
        };
        let mut hit = if self.prefers_front {
            let front = front::front(&patch)?;
            // Without IDs, each pixel is an object.
            let is_of_front =
                |hit: &Hit| if hit.id.is_some() { hit.id == front.id } else { hit.pixel == front.pixel };
            patch.candidates().filter(is_of_front).min_by(nearest_to_cursor)?
        } else {
            patch.candidates().min_by(nearest_to_cursor)?
        };
        if let (Some(view), Some(coding), Some(depth)) = (&self.view, self.depth, hit.depth) {
            hit.position = view.unprojection.position(view.place_of(&hit), coding.stored(depth));
            hit.normal = self.wants_normals.then(|| normal::normal(&patch, view, &hit)).flatten();
        }
        Some(hit)
    }
}
