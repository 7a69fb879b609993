//! The state of GL's imaging subset.

use super::table::{Table, check_finite, check_power_of_two};
use super::transfer::ScaleBias;
use crate::Result;
use crate::error::ensure;
use crate::format::table_data::TableData;

/// The most taps along either side of a convolution filter.
pub const MAX_FILTER_SIZE: u32 = 31;

/// The most bins in a histogram.
pub const MAX_HISTOGRAM_BINS: u32 = 4096;

/// What each entry of a colour table or tap of a filter holds. Other channels pass through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BaseFormat {
    /// One value, for A.
    Alpha,
    /// One value, for R, G and B.
    Luminance,
    /// One value for R, G and B, then one for A.
    LuminanceAlpha,
    /// One value, for all four channels.
    Intensity,
    /// Three values, for R, G and B.
    Rgb,
    /// Four values, for R, G, B and A.
    Rgba,
}

impl BaseFormat {
    /// For each of R, G, B and A, the value of an entry that serves it.
    pub(crate) fn columns(self) -> [Option<usize>; 4] {
        match self {
            Self::Alpha => [None, None, None, Some(0)],
            Self::Luminance => [Some(0), Some(0), Some(0), None],
            Self::LuminanceAlpha => [0, 0, 0, 1].map(Some),
            Self::Intensity => [Some(0); 4],
            Self::Rgb => [Some(0), Some(1), Some(2), None],
            Self::Rgba => [0, 1, 2, 3].map(Some),
        }
    }

    fn entries(self, values: &[f32]) -> Result<std::slice::ChunksExact<'_, f32>> {
        let width = self.columns().into_iter().flatten().max().map_or(1, |last| last + 1);
        ensure!(
            values.len().is_multiple_of(width),
            InvalidValue,
            "{} values make no whole number of {self:?} entries; give {width} values an entry",
            values.len()
        );
        Ok(values.chunks_exact(width))
    }
}

/// A look-up for some or all channels, as `glColorTable` loads it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColorTable(pub(crate) [Option<Table>; 4]);

impl ColorTable {
    /// Takes a power of two of entries, their values side by side.
    pub fn new(format: BaseFormat, values: &[f32]) -> Result<Self> {
        let entries = format.entries(values)?;
        let mut columns = [None, None, None, None];
        for (column, at) in columns.iter_mut().zip(format.columns()) {
            if let Some(at) = at {
                *column = Some(Table::new(&entries.clone().map(|entry| entry[at]).collect::<Vec<_>>())?);
            }
        }
        Self::from_columns(columns)
    }

    /// Takes a column, its size a power of two, for each of R, G, B and A that the table covers.
    pub fn from_columns(columns: [Option<Table>; 4]) -> Result<Self> {
        for column in columns.iter().flatten() {
            check_power_of_two("a colour table", column.0.len())?;
        }
        Ok(Self(columns))
    }
}

/// What a filter sees past the edge of the rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Border {
    /// Nothing: the image shrinks by the filter's size less one.
    #[default]
    Reduce,
    /// This RGBA colour.
    Constant([f32; 4]),
    /// The nearest pixel inside.
    Replicate,
}

/// A grid of RGBA weights, from the lowest row up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Taps {
    pub width: u32,
    pub height: u32,
    pub weights: TableData,
}

impl Taps {
    fn new(format: BaseFormat, width: usize, height: usize, values: &[f32]) -> Result<Self> {
        let side = |taps| u32::try_from(taps).ok().filter(|taps| (1..=MAX_FILTER_SIZE).contains(taps));
        let (Some(across), Some(up)) = (side(width), side(height)) else {
            crate::error::bail!(
                InvalidValue,
                "a filter has {width}×{height} taps; give it 1 to {MAX_FILTER_SIZE} a side"
            );
        };
        check_finite("a filter", values)?;
        let taps = format.entries(values)?;
        ensure!(
            taps.len() == width * height,
            InvalidValue,
            "a {width}×{height} filter was given {} taps; give it {}",
            taps.len(),
            width * height
        );
        // A channel that passes through is one with all its weight on the centre.
        let centre = height / 2 * width + width / 2;
        let weights = taps.enumerate().flat_map(|(nth, tap)| {
            format.columns().map(|at| at.map_or(f32::from(nth == centre), |at| tap[at]))
        });
        Ok(Self { width: across, height: up, weights: TableData::from_floats(weights) })
    }

    pub fn rgba(&self) -> &[[f32; 4]] {
        bytemuck::cast_slice(&self.weights)
    }
}

/// A convolution filter. As in GL, its rows count upward and it is not mirrored.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Filter {
    /// One grid, or a row and then a column.
    pub(crate) passes: Vec<Taps>,
    pub(crate) border: Border,
}

impl Filter {
    /// A 2D filter, its taps from the lowest row up: `glConvolutionFilter2D`.
    pub fn new(format: BaseFormat, width: u32, height: u32, taps: &[f32]) -> Result<Self> {
        let grid = Taps::new(format, width as usize, height as usize, taps)?;
        Ok(Self { passes: vec![grid], border: Border::Reduce })
    }

    /// The product of a row and a column, run as two passes: `glSeparableFilter2D`.
    pub fn separable(format: BaseFormat, row: &[f32], column: &[f32]) -> Result<Self> {
        let row = Taps::new(format, format.entries(row)?.len(), 1, row)?;
        let column = Taps::new(format, 1, format.entries(column)?.len(), column)?;
        Ok(Self { passes: vec![row, column], border: Border::Reduce })
    }

    /// Sets the border mode. The default is [`Border::Reduce`].
    pub fn border(self, border: Border) -> Self {
        Self { border, ..self }
    }

    /// Columns and rows that the image loses.
    pub(crate) fn shrinkage(&self) -> [u32; 2] {
        let reducing = self.passes.iter().filter(|_| self.border == Border::Reduce);
        reducing.fold([0, 0], |[x, y], taps| [x + taps.width - 1, y + taps.height - 1])
    }
}

/// Whether pixels go on past a histogram or minmax.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flow {
    /// The pixels go on, and are written.
    PassThrough,
    /// The pixels end here: nothing later sees them, and only the statistics cross the bus.
    Sink,
}

/// GL's imaging subset, applied to colours after pixel transfer in the order of these methods.
///
/// ```
/// use wgpu_readback::{BaseFormat, Border, Filter, Flow, Imaging, Request};
///
/// let tent = [0.25, 0.5, 0.25];
/// let blur = Filter::separable(BaseFormat::Luminance, &tent, &tent)?.border(Border::Replicate);
/// let imaging = Imaging::new().convolution(blur).histogram(256, Flow::PassThrough);
/// let request = Request::rgba8().imaging(imaging);
/// # Ok::<(), wgpu_readback::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Imaging {
    /// Before the convolution, after it, and after the matrix.
    pub(crate) tables: [Option<ColorTable>; 3],
    pub(crate) filter: Option<Filter>,
    pub(crate) post_convolution: ScaleBias,
    pub(crate) matrix: Option<[[f32; 4]; 4]>,
    pub(crate) post_matrix: ScaleBias,
    pub(crate) histogram: Option<(u32, Flow)>,
    pub(crate) minmax: Option<Flow>,
}

pub(crate) const IDENTITY: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];

impl Imaging {
    /// Every stage off.
    pub fn new() -> Self {
        Self::default()
    }

    /// A table that colours go through before the filter: `GL_COLOR_TABLE`.
    pub fn color_table(mut self, table: ColorTable) -> Self {
        self.tables[0] = Some(table);
        self
    }

    /// Filters the image: `GL_CONVOLUTION_2D` or `GL_SEPARABLE_2D`.
    pub fn convolution(mut self, filter: Filter) -> Self {
        self.filter = Some(filter);
        self
    }

    /// The scale after a convolution. Without a filter it does nothing.
    pub fn post_convolution_scale(mut self, scale: [f32; 4]) -> Self {
        self.post_convolution.scale = scale;
        self
    }

    /// The bias after a convolution. Without a filter it does nothing.
    pub fn post_convolution_bias(mut self, bias: [f32; 4]) -> Self {
        self.post_convolution.bias = bias;
        self
    }

    /// A table that colours go through after the filter: `GL_POST_CONVOLUTION_COLOR_TABLE`.
    pub fn post_convolution_color_table(mut self, table: ColorTable) -> Self {
        self.tables[1] = Some(table);
        self
    }

    /// The colour matrix, as four columns.
    pub fn color_matrix(mut self, columns: [[f32; 4]; 4]) -> Self {
        self.matrix = Some(columns).filter(|columns| *columns != IDENTITY);
        self
    }

    /// The scale after the colour matrix.
    pub fn post_color_matrix_scale(mut self, scale: [f32; 4]) -> Self {
        self.post_matrix.scale = scale;
        self
    }

    /// The bias after the colour matrix.
    pub fn post_color_matrix_bias(mut self, bias: [f32; 4]) -> Self {
        self.post_matrix.bias = bias;
        self
    }

    /// A table that colours go through after the matrix: `GL_POST_COLOR_MATRIX_COLOR_TABLE`.
    pub fn post_color_matrix_color_table(mut self, table: ColorTable) -> Self {
        self.tables[2] = Some(table);
        self
    }

    /// Counts each channel into a power of two of bins, at most [`MAX_HISTOGRAM_BINS`].
    pub fn histogram(mut self, bins: u32, flow: Flow) -> Self {
        self.histogram = Some((bins, flow));
        self
    }

    /// Finds each channel's least and greatest value, unclamped. NaN is passed over.
    pub fn minmax(mut self, flow: Flow) -> Self {
        self.minmax = Some(flow);
        self
    }

    pub(crate) fn has_sink(&self) -> bool {
        matches!(self.histogram, Some((_, Flow::Sink))) || self.minmax == Some(Flow::Sink)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.post_convolution.validate("the post-convolution scale and bias")?;
        self.post_matrix.validate("the post-colour-matrix scale and bias")?;
        if let Some(matrix) = &self.matrix {
            check_finite("the colour matrix", matrix.as_flattened())?;
        }
        if let Some(Filter { border: Border::Constant(color), .. }) = &self.filter {
            check_finite("the border colour", color)?;
        }
        self.histogram.map_or(Ok(()), |(bins, _)| check_bins(bins))
    }
}

pub(crate) fn check_bins(bins: u32) -> Result<()> {
    ensure!(
        bins <= MAX_HISTOGRAM_BINS,
        InvalidValue,
        "a histogram has {bins} bins; use at most {MAX_HISTOGRAM_BINS}"
    );
    check_power_of_two("a histogram", bins as usize)
}
