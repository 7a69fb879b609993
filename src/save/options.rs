//! The settings of a save.

/// How a file is written. A setting that does not apply to the file's format is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct SaveOptions {
    pub(super) is_fast: bool,
    pub(super) jpeg_quality: u8,
    pub(super) depth_as_y: bool,
}

impl Default for SaveOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl SaveOptions {
    /// The defaults, which favour a small file.
    pub const fn new() -> Self {
        Self { is_fast: false, jpeg_quality: 90, depth_as_y: false }
    }

    /// Compresses a PNG or an EXR lightly, which takes a fraction of the time and gives a larger file. Nothing is lost.
    pub const fn fast(self, is_fast: bool) -> Self {
        Self { is_fast, ..self }
    }

    /// A JPEG's quality, from 1 to 100. Below 90, chroma is stored at half size. Default: 90.
    pub const fn jpeg_quality(self, jpeg_quality: u8) -> Self {
        Self { jpeg_quality, ..self }
    }

    /// Names an EXR's channel of depth or distance `Y`, as for a grey picture, and not `Z`.
    ///
    /// Use this for OpenCV, which reads `Z` as zeros, and for ffmpeg, which refuses `Z`. Compositors look for `Z`.
    pub const fn depth_as_y(self, depth_as_y: bool) -> Self {
        Self { depth_as_y, ..self }
    }
}
