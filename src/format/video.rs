//! Y′CbCr: the options, and the integer coefficients that both packers use.

use super::encoding::Encoding;
use super::{Format, PlaneFormat, Type};

/// The weights that make luma from R′G′B′.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum YuvMatrix {
    /// ITU-R BT.601, for standard definition.
    Bt601,
    /// ITU-R BT.709, for high definition.
    #[default]
    Bt709,
    /// ITU-R BT.2020 with non-constant luminance, for HDR.
    Bt2020,
}

/// Where a chroma sample lies among the columns that share it. Among rows it lies in the middle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChromaSiting {
    /// Between the two, as in JPEG: it is their mean.
    #[default]
    Center,
    /// On the left one, as players of H.264 and HEVC assume. That column weighs ½, and each neighbour ¼.
    Left,
}

/// The codes that black and white take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum YuvRange {
    /// Luma 16 to 235 and chroma 16 to 240, which players assume. Ten bits have four times that.
    #[default]
    Limited,
    /// 0 to the largest code.
    Full,
}

/// How a video format, such as [`Format::Nv12`](crate::Format::Nv12), is made.
///
/// Where chroma needs a pixel past an edge, the edge's pixel is repeated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct Yuv {
    pub(crate) matrix: YuvMatrix,
    pub(crate) range: YuvRange,
    pub(crate) strides: [u32; 3],
    pub(crate) siting: ChromaSiting,
}

impl Yuv {
    /// The default is BT.709, limited range.
    pub const fn new(matrix: YuvMatrix, range: YuvRange) -> Self {
        Self { matrix, range, strides: [0; 3], siting: ChromaSiting::Center }
    }

    /// Bytes from row to row in each plane that the format has. With 0, the default, a plane's rows are
    /// as long as the pack alignment makes them.
    pub const fn strides(self, strides: [u32; 3]) -> Self {
        Self { strides, ..self }
    }

    /// Where chroma is sited. The default is [`ChromaSiting::Center`].
    pub const fn siting(self, siting: ChromaSiting) -> Self {
        Self { siting, ..self }
    }

    /// What [`siting`](Self::siting) has set.
    pub const fn chroma_siting(&self) -> ChromaSiting {
        self.siting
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

/// Fraction bits of the weights for 8-bit video: the most that fit a 16-bit vector lane.
pub(crate) const NARROW_SHIFT: u32 = 15;

/// For 10-bit video: the most that keep a weighted sum within 31 bits.
const WIDE_SHIFT: u32 = 20;

/// A 10-bit code lies at the top of its word.
pub(crate) const WIDE_PADDING_BITS: u32 = 6;

/// For Y, U and V: the weights of R, G and B, then an offset that includes rounding.
pub(crate) type Coefficients = [[i32; 4]; 3];

/// How finished RGB becomes planes. `shaders/video.wgsl` and `cpu/video/` carry it out.
///
/// Luma weighs a pixel. Chroma weighs a sum of pixels that counts 2^[`sum_bits`](Self::sum_bits) of them,
/// whatever the subsampling: a pixel that stands alone is counted several times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Planar {
    pub format: Format,
    /// The RGB that the coefficients weigh, in the type that [`rgb_type`](Self::rgb_type) gives.
    pub rgb: Encoding,
    pub is_left_sited: bool,
    /// The offset of dither at a sample's place in its plane is added before the last shift.
    pub is_dithered: bool,
    pub coefficients: Coefficients,
}

impl Planar {
    pub fn new(format: Format, rgb: Encoding, yuv: Yuv, is_dithered: bool) -> Self {
        let is_left_sited = yuv.siting == ChromaSiting::Left && format.chroma_subsampling()[0] == 2;
        let rgb = Encoding { swap: 1, ..rgb };
        let unweighted =
            Self { format, rgb, is_left_sited, is_dithered, coefficients: Coefficients::default() };
        Self { coefficients: unweighted.coefficients_for(yuv), ..unweighted }
    }

    /// RGB is as wide as the samples, which are of type `ty`. For dither it has 16 bits, since bytes would have
    /// bands of their own.
    pub fn rgb_type(ty: Type, is_dithered: bool) -> Type {
        if is_dithered { Type::UnsignedShort } else { ty }
    }

    pub fn has_wide_rgb(&self) -> bool {
        self.rgb.ty.size() == 2
    }

    /// Whether samples are 10-bit codes in 16-bit words, and not bytes.
    pub fn has_wide_samples(&self) -> bool {
        self.format.planes()[0].bits == 16
    }

    fn sum_bits(&self) -> u32 {
        if self.is_left_sited { 3 } else { 2 }
    }

    pub fn luma_shift(&self) -> u32 {
        match (self.is_dithered, self.has_wide_samples()) {
            // Dither shows the weights' own error, so they get every bit that keeps a sum within 32.
            (true, _) => self.largest_code().leading_zeros() - 1,
            (false, true) => WIDE_SHIFT,
            (false, false) => NARROW_SHIFT,
        }
    }

    /// The bits that a sum loses before it is weighed, and after. A wide one would overflow if it kept all.
    pub fn chroma_shifts(&self) -> [u32; 2] {
        let (sum_bits, shift) = (self.sum_bits(), self.luma_shift());
        if self.has_wide_rgb() { [sum_bits, shift] } else { [0, shift + sum_bits] }
    }

    /// Full-range chroma can round up past it.
    pub fn largest_code(&self) -> u32 {
        if self.has_wide_samples() { 1023 } else { 255 }
    }

    /// The pixels of one shader invocation: four columns or more, which fill whole words in every plane.
    pub fn block(&self) -> [u32; 2] {
        let block =
            |plane: &PlaneFormat| [plane.subsampling[0] * 32 / plane.element_bits(), plane.subsampling[1]];
        self.format.planes().iter().map(block).fold([4, 1], |[a, b], [c, d]| [a.max(c), b.max(d)])
    }

    #[expect(clippy::cast_possible_truncation, reason = "the weights are below 2^16")]
    fn coefficients_for(&self, yuv: Yuv) -> Coefficients {
        let (kr, kb) = match yuv.matrix {
            YuvMatrix::Bt601 => (0.299, 0.114),
            YuvMatrix::Bt709 => (0.2126, 0.0722),
            YuvMatrix::Bt2020 => (0.2627, 0.0593),
        };
        let step = if self.has_wide_samples() { 4 } else { 1 };
        let largest_input = if self.has_wide_rgb() { 65_535.0 } else { 255.0 };
        let (black, spans) = match yuv.range {
            YuvRange::Limited => (16 * step, [219 * step, 224 * step].map(f64::from)),
            YuvRange::Full => (0, [f64::from(self.largest_code()); 2]),
        };
        let [luma, chroma] = spans.map(|span| span / largest_input);
        let fixed = |weight: f64| (weight * f64::from(1 << self.luma_shift())).round() as i32;
        // Green takes the remainder, so that white and greys come out exactly.
        let row = |red: f64, blue: f64, sum: f64, zero: i32, shift: u32| {
            let (red, blue) = (fixed(red), fixed(blue));
            [red, fixed(sum) - red - blue, blue, (2 * zero + 1) << (shift - 1)]
        };
        let (half, [_, chroma_shift]) = (chroma / 2.0, self.chroma_shifts());
        [
            row(kr * luma, kb * luma, luma, black, self.luma_shift()),
            row(-half * kr / (1.0 - kb), half, 0.0, 128 * step, chroma_shift),
            row(half, -half * kb / (1.0 - kr), 0.0, 128 * step, chroma_shift),
        ]
    }
}
