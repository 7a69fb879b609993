//! What an HDR10 video tells a display about its content.

use crate::error::ensure;
use crate::format::color::D65;
use crate::{ColorSpace, Result};

/// The static metadata of HDR10, which lets a display choose its tone mapping. See
/// [`Video::hdr_metadata`](super::Video::hdr_metadata).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct HdrMetadata {
    display: Option<MasteringDisplay>,
    /// MaxCLL and MaxFALL.
    light_level: Option<[u16; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct MasteringDisplay {
    /// The x and y of red, green, blue and white.
    chromaticities: [[f64; 2]; 4],
    darkest: f64,
    brightest: f64,
}

impl HdrMetadata {
    /// Metadata with no values set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Describes the display on which the video was mastered: it has the primaries of `space`, and this range of
    /// luminance in cd/m².
    pub fn mastering_display(self, space: ColorSpace, darkest: f32, brightest: f32) -> Self {
        let [red, green, blue] = space.primaries();
        let chromaticities = [red, green, blue, D65];
        let display =
            MasteringDisplay { chromaticities, darkest: darkest.into(), brightest: brightest.into() };
        Self { display: Some(display), ..self }
    }

    /// In cd/m², the brightest pixel of the video (MaxCLL), and the mean of its brightest frame (MaxFALL).
    /// Zero stands for unknown.
    pub fn light_level(self, brightest_pixel: u16, brightest_frame: u16) -> Self {
        Self { light_level: Some([brightest_pixel, brightest_frame]), ..self }
    }

    /// The x and y of the mastering display's red, green, blue and white.
    pub fn display_chromaticities(&self) -> Option<[[f64; 2]; 4]> {
        self.display.map(|display| display.chromaticities)
    }

    /// The mastering display's least and greatest luminance, in cd/m².
    pub fn display_luminance(&self) -> Option<[f64; 2]> {
        self.display.map(|display| [display.darkest, display.brightest])
    }

    /// MaxCLL and MaxFALL, in cd/m².
    pub fn max_light_levels(&self) -> Option<[u16; 2]> {
        self.light_level
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(MasteringDisplay { darkest, brightest, .. }) = self.display {
            ensure!(
                (0.0..=5.0).contains(&darkest) && (darkest + 1.0..=10_000.0).contains(&brightest),
                InvalidValue,
                "the mastering display goes from {darkest} to {brightest} cd/m²; start at 0 to 5, and end above that and by 10,000"
            );
        }
        let [pixel, frame] = self.light_level.unwrap_or_default();
        ensure!(
            pixel.max(frame) <= 10_000 && (frame <= pixel || pixel == 0),
            InvalidValue,
            "the light levels are {pixel} for a pixel and {frame} for a frame; give the larger first, and at most 10,000"
        );
        Ok(())
    }
}
