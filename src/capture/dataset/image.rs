//! What a file of a set means, as the index says under `images`.

use super::framing::Framing;
use super::info::NamedCamera;
use super::json::{self, Member};
use super::pinhole::Pinhole;
use crate::format::{Class, Storage};
use crate::plan::Plan;
use crate::request::geometry::Measure;
use crate::{Camera, Layout, Request, Type};

/// One file's read in one set.
pub(super) struct FileRead<'a> {
    pub request: &'a Request,
    /// The read's plan. It is `None` for a sheet, which shows no single view, and for a read that is about to be
    /// refused.
    pub plan: Option<Plan>,
    /// The set's camera that has drawn the file, if that is known.
    pub camera: Option<&'a NamedCamera>,
}

impl FileRead<'_> {
    /// The members of the file's entry that are known before its pixels are. `set` has the reads of all the set's
    /// files.
    pub fn describe(&self, set: &[Self]) -> Vec<Member<'static>> {
        let Some(plan) = &self.plan else { return vec![("holds", json::string("color"))] };
        let mut members = vec![("holds", json::string(holds(self.request, &plan.layout)))];
        if self.request.measure() == Some(Measure::Distance) {
            members.push(("scale", format!("{:?}", self.request.geometry.scale)));
        }
        let Some(pinhole) = self.pinhole(set) else { return members };
        let intrinsics = pinhole.intrinsics(&Framing::new(self.request, plan), plan.image.visible_size());
        members.extend(intrinsics.map(|rows| ("K", format!("{rows:?}"))));
        // Several layers or tiles usually show several cameras that share a lens, so they get a `K` but no pose.
        let pose = self
            .camera
            .filter(|_| plan.layout.layers() == 1)
            .and_then(|camera| pinhole.camera_to_world(camera.view));
        members.extend(pose.map(|pose| ("camera_to_world", json::matrix(&pose))));
        members
    }

    fn pinhole(&self, set: &[Self]) -> Option<Pinhole> {
        // Only a request for distances or positions states a viewport. That viewport also holds for the other files of
        // the same view.
        let shows_same_view = |other: &&Self| other.view_and_size() == self.view_and_size();
        let mut of_same_view = std::iter::once(self).chain(set.iter().filter(shows_same_view));
        let geometry = of_same_view.find_map(|read| read.request.measure().map(|_| read.request.geometry));
        let camera = match self.request.geometry.measure {
            Some((Measure::Distance, camera)) => camera,
            _ => Camera {
                columns: self.camera?.projection,
                viewport: geometry.and_then(|geometry| geometry.measure?.1.viewport),
            },
        };
        Pinhole::new(camera, geometry.map(|geometry| geometry.reversed_z == Some(true)))
    }

    fn view_and_size(&self) -> (Option<json::Matrix>, Option<[u32; 2]>) {
        (self.camera.map(|camera| camera.view), self.plan.as_ref().map(|plan| plan.image.visible_size()))
    }
}

fn holds(request: &Request, layout: &Layout) -> &'static str {
    let (format, ty) = (layout.format(), layout.ty());
    let has_picture_type =
        ty.storage() != Storage::Float && !matches!(ty, Type::Byte | Type::Short | Type::Int);
    let seems_a_picture =
        has_picture_type && (format.channels().len() >= 3 || format.class() == Class::Luminance);
    match (request.geometry.measure, format.class()) {
        (Some((Measure::Distance, camera)), _) if request.geometry.along_ray && !camera.is_orthographic() => {
            "ray_length"
        }
        (Some((Measure::Distance, _)), _) => "distance",
        (Some((Measure::Position, _)), _) => "position",
        (None, Class::Depth | Class::DepthStencil) => "depth",
        (None, Class::Integer | Class::Stencil | Class::ColorIndex) => "integers",
        (None, _) if layout.color_space().is_some() || seems_a_picture => "color",
        (None, _) => "values",
    }
}

/// The members of a file's entry that come from its pixels' layout.
pub(super) fn describe_size(layout: &Layout) -> Vec<Member<'static>> {
    let mut members = vec![("size", format!("{:?}", [layout.width(), layout.height()]))];
    if layout.layers() > 1 {
        members.push(("layers", layout.layers().to_string()));
    }
    members
}
