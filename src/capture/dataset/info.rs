//! What the index says of a set, and how its line is spelled.

use std::fmt::Write;

use crate::Result;
use crate::error::ensure;
use crate::request::Request;
use crate::request::geometry::Measure;

/// Four columns.
type Matrix = [[f64; 4]; 4];

/// What a [`Dataset`](super::Dataset)'s index says of a set, besides its number and its files. A string is just a tag.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct SetInfo {
    tag: String,
    cameras: Vec<NamedCamera>,
}

#[derive(Clone, Debug, PartialEq)]
struct NamedCamera {
    name: String,
    matrices: Vec<(&'static str, Matrix)>,
    viewport: Option<[f64; 4]>,
}

impl SetInfo {
    /// The tag is any text, such as a time, the name of a scene, or JSON of your own.
    pub fn new(tag: impl Into<String>) -> Self {
        Self { tag: tag.into(), cameras: Vec::new() }
    }

    /// Adds a camera, or replaces the one of that name. Each matrix is four columns: `view` leads from the world to view
    /// space, and `projection` on to wgpu's clip space.
    ///
    /// The camera of a request for distances or positions is listed anyway, under the name of its file.
    pub fn camera<F: Into<f64>>(
        mut self,
        name: impl Into<String>,
        view: [[F; 4]; 4],
        projection: [[F; 4]; 4],
    ) -> Self {
        let [view, projection] = [view, projection].map(|matrix| matrix.map(|column| column.map(Into::into)));
        let name = name.into();
        self.cameras.retain(|camera| camera.name != name);
        self.cameras.push(NamedCamera {
            name,
            matrices: vec![("view", view), ("projection", projection)],
            viewport: None,
        });
        self
    }

    /// Adds the camera of a file's request, unless it has none or that name is taken.
    pub(super) fn add_camera_of(&mut self, name: &str, request: &Request) {
        let is_free = self.cameras.iter().all(|camera| camera.name != name);
        if let Some((measure, camera)) = request.geometry.measure.filter(|_| is_free) {
            let role = if measure == Measure::Distance { "projection" } else { "view_projection" };
            self.cameras.push(NamedCamera {
                name: name.into(),
                matrices: vec![(role, camera.columns)],
                viewport: camera.viewport,
            });
        }
    }

    /// One line of JSON. `files` has each name that the caller gave, with its path in the folder.
    pub(super) fn line<'a>(
        &self,
        number: u64,
        files: impl Iterator<Item = (&'a str, String)>,
    ) -> Result<String> {
        let files = object(files.map(|(name, path)| (name, string(&path))));
        let cameras = self.cameras.iter().map(|camera| Ok((camera.name.as_str(), camera.json()?)));
        let cameras = object(cameras.collect::<Result<Vec<_>>>()?);
        let members = [
            ("number", number.to_string()),
            ("tag", string(&self.tag)),
            ("files", files),
            ("cameras", cameras),
        ];
        Ok(object(members) + "\n")
    }
}

impl<S: Into<String>> From<S> for SetInfo {
    fn from(tag: S) -> Self {
        Self::new(tag)
    }
}

impl NamedCamera {
    /// A matrix is written as rows, as NumPy takes one.
    fn json(&self) -> Result<String> {
        let mut entries = self.matrices.iter().flat_map(|(_, matrix)| matrix).chain(&self.viewport).flatten();
        ensure!(
            entries.all(|entry| entry.is_finite()),
            InvalidValue,
            "the camera of {} has an entry that is not finite; check its matrices",
            self.name
        );
        let rows = |matrix: &Matrix| [0, 1, 2, 3].map(|row| matrix.map(|column| column[row]));
        // Rust's debug form of finite floats, and of arrays of them, is JSON.
        let matrices = self.matrices.iter().map(|(role, matrix)| (*role, format!("{:?}", rows(matrix))));
        Ok(object(matrices.chain(self.viewport.map(|viewport| ("viewport", format!("{viewport:?}"))))))
    }
}

fn object<'a>(members: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let members: Vec<_> =
        members.into_iter().map(|(name, value)| format!("{}: {value}", string(name))).collect();
    format!("{{{}}}", members.join(", "))
}

/// In ASCII, since Python on Windows does not take a file for UTF-8 unless it is told.
pub(super) fn string(text: &str) -> String {
    let mut json = String::from('"');
    for unit in text.encode_utf16() {
        match u8::try_from(unit).map(char::from) {
            Ok(special @ ('"' | '\\')) => json.extend(['\\', special]),
            Ok(plain @ ' '..='~') => json.push(plain),
            // Writing to a string cannot fail.
            _ => _ = write!(json, "\\u{unit:04x}"),
        }
    }
    json + "\""
}
