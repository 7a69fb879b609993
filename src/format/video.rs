//! Y′CbCr: the options, and the integer coefficients that both packers use.

use super::encoding::Encoding;
use super::{Format, PlaneFormat};

/// The weights that make luma from R′G′B′.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum YuvMatrix {
    /// ITU-R BT.601, for standard definition.
    Bt601,
    /// ITU-R BT.709, for high definition.
    #[default]
    Bt709,
}

/// The codes that black and white take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum YuvRange {
    /// Luma 16 to 235 and chroma 16 to 240, which players assume.
    #[default]
    Limited,
    /// 0 to 255.
    Full,
}

/// How [`Format::Nv12`](crate::Format::Nv12) and [`Format::I420`](crate::Format::I420) are made.
///
/// Chroma is the mean of each 2×2 block, so it is sited at the block's centre, as in JPEG. An odd
/// last column or row is repeated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct Yuv {
    pub(crate) matrix: YuvMatrix,
    pub(crate) range: YuvRange,
    pub(crate) strides: [u32; 3],
}

impl Yuv {
    /// The default is BT.709, limited range.
    pub const fn new(matrix: YuvMatrix, range: YuvRange) -> Self {
        Self { matrix, range, strides: [0; 3] }
    }

    /// Bytes from row to row in each plane; NV12 uses the first two. With 0, the default, a plane's
    /// rows are as long as the pack alignment makes them.
    pub const fn strides(self, strides: [u32; 3]) -> Self {
        Self { strides, ..self }
    }

    /// The luma weights.
    pub const fn matrix(&self) -> YuvMatrix {
        self.matrix
    }

    /// The range of codes.
    pub const fn range(&self) -> YuvRange {
        self.range
    }
}

/// Fraction bits of the weights: the most that fit a 16-bit vector lane.
pub(crate) const LUMA_SHIFT: u32 = 15;

/// Chroma weighs the sum of four pixels.
pub(crate) const CHROMA_SHIFT: u32 = LUMA_SHIFT + 2;

/// For each component: the weights of 8-bit R, G and B, then an offset that includes rounding.
pub(crate) type Coefficients = [[i32; 4]; 3];

/// How finished RGB becomes planes. `shaders/video.wgsl` and `cpu/video.rs` carry it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Planar {
    pub format: Format,
    /// The RGB8 that the coefficients weigh.
    pub rgb: Encoding,
    /// In the order in which the planes hold their components.
    pub coefficients: Coefficients,
}

impl Planar {
    pub fn new(format: Format, rgb: Encoding, yuv: Yuv) -> Self {
        let by_component = coefficients(yuv);
        let mut coefficients = by_component;
        for (row, &component) in
            coefficients.iter_mut().zip(format.planes().iter().flat_map(|plane| plane.components))
        {
            *row = by_component[component];
        }
        Self { format, rgb, coefficients }
    }

    /// The fewest columns and rows of the image that fill whole 32-bit words in every plane.
    pub fn block(&self) -> [u32; 2] {
        let block =
            |plane: &PlaneFormat| [plane.subsampling[0] * 32 / plane.element_bits(), plane.subsampling[1]];
        self.format.planes().iter().map(block).fold([1, 1], |[a, b], [c, d]| [a.max(c), b.max(d)])
    }
}

/// For Y, U and V.
#[expect(clippy::cast_possible_truncation, reason = "the weights are below 2^15")]
fn coefficients(yuv: Yuv) -> Coefficients {
    let (kr, kb) = match yuv.matrix {
        YuvMatrix::Bt601 => (0.299, 0.114),
        YuvMatrix::Bt709 => (0.2126, 0.0722),
    };
    let (black, luma, chroma) = match yuv.range {
        YuvRange::Limited => (16, 219.0 / 255.0, 224.0 / 255.0),
        YuvRange::Full => (0, 1.0, 1.0),
    };
    let fixed = |weight: f64| (weight * f64::from(1 << LUMA_SHIFT)).round() as i32;
    // Green takes the remainder, so that white and greys come out exactly.
    let row = |red: f64, blue: f64, sum: f64, zero: i32, shift: u32| {
        let (red, blue) = (fixed(red), fixed(blue));
        [red, fixed(sum) - red - blue, blue, (2 * zero + 1) << (shift - 1)]
    };
    let half = chroma / 2.0;
    [
        row(kr * luma, kb * luma, luma, black, LUMA_SHIFT),
        row(-half * kr / (1.0 - kb), half, 0.0, 128, CHROMA_SHIFT),
        row(half, -half * kb / (1.0 - kr), 0.0, 128, CHROMA_SHIFT),
    ]
}
