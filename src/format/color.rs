//! Colour spaces: their primaries and their curves.

use super::curves::TransferFunction;

/// What a colour's values mean. All have a D65 white, and in linear light 1.0 is SDR white.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorSpace {
    /// BT.709 primaries and no curve. Values may be negative or above 1, as in scRGB.
    Linear,
    /// BT.709 primaries and the sRGB curve: what ordinary screens and files hold.
    Srgb,
    /// P3 primaries and the sRGB curve.
    DisplayP3,
    /// HDR10: BT.2020 primaries and the PQ curve, with SDR white at 203 cd/m².
    Bt2100Pq,
    /// BT.2020 primaries and HLG's OETF, with SDR white at the signal 0.75 and no system gamma.
    Bt2100Hlg,
    /// Like [`Srgb`](Self::Srgb), with the curve continued past 1 and mirrored through 0, as in an HDR canvas. Encoded
    /// values are clamped to ±16.
    ExtendedSrgb,
    /// The same curve with P3 primaries.
    ExtendedDisplayP3,
}

/// Rows of weights for R, G and B.
pub(crate) type Matrix = [[f64; 3]; 3];

/// The chromaticities of red, green and blue.
pub(crate) type Primaries = [[f64; 2]; 3];

pub(crate) const D65: [f64; 2] = [0.3127, 0.3290];

impl ColorSpace {
    /// The space of a surface's stored values, from the `color_space` and `format` of its configuration.
    ///
    /// A surface that passes its values through has none.
    ///
    /// `Auto` with `Rgba16Float` is sRGB in a browser. Natively it is linear if the surface supports that, which
    /// this function cannot see and assumes. To be sure, ask the surface first, and configure it with the answer:
    ///
    /// ```
    /// use wgpu_readback::wgpu::{SurfaceCapabilities, SurfaceColorSpace, SurfaceColorSpaces, TextureFormat};
    ///
    /// fn auto_for_halves(capabilities: &SurfaceCapabilities) -> SurfaceColorSpace {
    ///     let supported = capabilities.color_spaces(TextureFormat::Rgba16Float);
    ///     match supported.contains(SurfaceColorSpaces::EXTENDED_SRGB_LINEAR) {
    ///         true => SurfaceColorSpace::ExtendedSrgbLinear,
    ///         false => SurfaceColorSpace::Srgb,
    ///     }
    /// }
    /// ```
    pub fn of_surface(space: wgpu::SurfaceColorSpace, format: wgpu::TextureFormat) -> Option<Self> {
        use wgpu::SurfaceColorSpace::*;
        Some(match space {
            Auto if format == wgpu::TextureFormat::Rgba16Float && cfg!(not(target_family = "wasm")) => {
                Self::Linear
            }
            ExtendedSrgbLinear => Self::Linear,
            Auto | Srgb => Self::Srgb,
            ExtendedSrgb => Self::ExtendedSrgb,
            DisplayP3 => Self::DisplayP3,
            ExtendedDisplayP3 => Self::ExtendedDisplayP3,
            Bt2100Pq => Self::Bt2100Pq,
            Bt2100Hlg => Self::Bt2100Hlg,
            #[cfg(feature = "wgpu-31")]
            PassThrough => return None,
        })
    }

    /// Whether it is PQ or HLG.
    pub fn is_hdr(self) -> bool {
        matches!(self, Self::Bt2100Pq | Self::Bt2100Hlg)
    }

    /// Whether its values may be negative or above 1.
    pub(crate) fn exceeds_unit_range(self) -> bool {
        matches!(self, Self::Linear | Self::ExtendedSrgb | Self::ExtendedDisplayP3)
    }

    pub(crate) fn transfer_function(self) -> Option<TransferFunction> {
        match self {
            Self::Linear => None,
            Self::Srgb | Self::DisplayP3 => Some(TransferFunction::Srgb),
            Self::ExtendedSrgb | Self::ExtendedDisplayP3 => Some(TransferFunction::ExtendedSrgb),
            Self::Bt2100Pq => Some(TransferFunction::Pq),
            Self::Bt2100Hlg => Some(TransferFunction::Hlg),
        }
    }

    pub(crate) fn primaries(self) -> Primaries {
        match self {
            Self::Linear | Self::Srgb | Self::ExtendedSrgb => [[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]],
            Self::DisplayP3 | Self::ExtendedDisplayP3 => [[0.680, 0.320], [0.265, 0.690], [0.150, 0.060]],
            Self::Bt2100Pq | Self::Bt2100Hlg => [[0.708, 0.292], [0.170, 0.797], [0.131, 0.046]],
        }
    }

    /// From linear light in these primaries to those of `other`. `None` if they are the same.
    pub(crate) fn matrix_to(self, other: Self) -> Option<Matrix> {
        let (from, to) = (self.primaries(), other.primaries());
        (from != to).then(|| {
            let (to_xyz, from_xyz) = (to_xyz(from), inverse(to_xyz(to)));
            from_xyz.map(|row| [0, 1, 2].map(|column| dot(row, to_xyz.map(|row| row[column]))))
        })
    }
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn inverse([a, b, c]: Matrix) -> Matrix {
    let cross = |u: [f64; 3], v: [f64; 3]| {
        [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
    };
    let columns = [cross(b, c), cross(c, a), cross(a, b)];
    [0, 1, 2].map(|row| columns.map(|column| column[row] / dot(a, columns[0])))
}

/// Each primary is a column, scaled so that the three add up to white.
fn to_xyz(primaries: Primaries) -> Matrix {
    let xyz = |[x, y]: [f64; 2]| [x / y, 1.0, (1.0 - x - y) / y];
    let unscaled = [0, 1, 2].map(|row| primaries.map(|primary| xyz(primary)[row]));
    let scales = inverse(unscaled).map(|row| dot(row, xyz(D65)));
    unscaled.map(|row| [0, 1, 2].map(|column| row[column] * scales[column]))
}
