//! What the caller tells the index of a set: its tag and its cameras.

use super::json::{self, Matrix, Member};
use crate::Result;
use crate::error::ensure;
use crate::request::Request;
use crate::request::geometry::Measure;

/// What a [`Dataset`](super::Dataset)'s index says of a set, besides its number and its files. A string is just a tag.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct SetInfo {
    tag: String,
    cameras: Vec<NamedCamera>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct NamedCamera {
    name: String,
    pub view: Matrix,
    pub projection: Matrix,
}

impl SetInfo {
    /// The tag is any text, such as a time, the name of a scene, or JSON of your own.
    pub fn new(tag: impl Into<String>) -> Self {
        Self { tag: tag.into(), cameras: Vec::new() }
    }

    /// Adds a camera, or replaces the camera of that name. Each matrix is four columns: `view` maps the world to view
    /// space, and `projection` maps view space to wgpu's clip space.
    ///
    /// The index computes each file's `K` and `camera_to_world` from the camera that has the file's name, or else from
    /// the set's only camera. [`Dataset::set_camera`](super::Dataset::set_camera) chooses another. The camera in a
    /// request for distances or positions is listed anyway, under the name of its file.
    pub fn camera<F: Into<f64>>(
        mut self,
        name: impl Into<String>,
        view: [[F; 4]; 4],
        projection: [[F; 4]; 4],
    ) -> Self {
        let [view, projection] = [view, projection].map(|matrix| matrix.map(|column| column.map(Into::into)));
        let name = name.into();
        self.cameras.retain(|camera| camera.name != name);
        self.cameras.push(NamedCamera { name, view, projection });
        self
    }

    fn camera_named(&self, name: &str) -> Option<&NamedCamera> {
        self.cameras.iter().find(|camera| camera.name == name)
    }

    /// The camera that has drawn a file, if that can be told. `chosen` is the name from `Dataset::set_camera`.
    pub(super) fn camera_of(&self, file_name: &str, chosen: Option<&str>) -> Result<Option<&NamedCamera>> {
        let Some(chosen) = chosen else {
            return Ok(self
                .camera_named(file_name)
                .or(self.cameras.first().filter(|_| self.cameras.len() == 1)));
        };
        let camera = self.camera_named(chosen);
        ensure!(
            camera.is_some(),
            InvalidValue,
            "the set has no camera {chosen}, which Dataset::set_camera has named for the file {file_name}; add it with SetInfo::camera"
        );
        Ok(camera)
    }

    pub(super) fn tag_json(&self) -> String {
        json::string(&self.tag)
    }

    /// The set's cameras as JSON. After the caller's cameras comes the camera in each file's request, if it has one and
    /// no camera has the file's name.
    pub(super) fn cameras_json<'a>(
        &'a self,
        files: impl Iterator<Item = (&'a str, &'a Request)>,
    ) -> Result<String> {
        let own = self.cameras.iter().map(|NamedCamera { name, view, projection }| {
            camera_json(name, &[("view", view), ("projection", projection)], None)
        });
        let of_requests =
            files.filter(|(name, _)| self.camera_named(name).is_none()).filter_map(|(name, request)| {
                let (measure, camera) = request.geometry.measure?;
                let role = if measure == Measure::Distance { "projection" } else { "view_projection" };
                Some(camera_json(name, &[(role, &camera.columns)], camera.viewport))
            });
        Ok(json::object(own.chain(of_requests).collect::<Result<Vec<_>>>()?))
    }
}

impl<S: Into<String>> From<S> for SetInfo {
    fn from(tag: S) -> Self {
        Self::new(tag)
    }
}

fn camera_json<'a>(
    name: &'a str,
    matrices: &[(&str, &Matrix)],
    viewport: Option<[f64; 4]>,
) -> Result<Member<'a>> {
    let mut entries = matrices.iter().flat_map(|(_, matrix)| *matrix).chain(&viewport).flatten();
    ensure!(
        entries.all(|entry| entry.is_finite()),
        InvalidValue,
        "the camera of {name} has an entry that is not finite; check its matrices"
    );
    let matrices = matrices.iter().map(|(role, matrix)| (*role, json::matrix(matrix)));
    Ok((name, json::object(matrices.chain(viewport.map(|viewport| ("viewport", format!("{viewport:?}")))))))
}
