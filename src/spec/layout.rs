//! All arithmetic on strides, skips and clipping.

use std::ops::Range;

use super::format::{Class, Format, Type};
use super::imaging::Filter;
use super::options::{Origin, Rect, RowOrder};
use super::request::Request;
use super::store::PackStore;
use super::video::Yuv;
use crate::Result;
use crate::error::{ensure, error};

/// Where a read's pixels lie in its destination.
///
/// ```text
///          ◄───────────── stride ─────────────►
///         ┌────────────────────────────────────┐
///         │ skipped rows                       │
///         ├────────┬─────────────────┬─────────┤
///         │ skipped│ row 0           │ padding │
///         │ pixels │ row 1           │         │
///         │        │ last row        ├─────────┘
///         └────────┴─────────────────┘◄─ size
/// ```
///
/// Only the rows are written. A video format has one such picture for each [`Plane`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    format: Format,
    ty: Type,
    width: u32,
    height: u32,
    row_order: RowOrder,
    pub(crate) store: PackStore,
    yuv: Yuv,
    planes: Vec<Plane>,
    size: u64,
    clipped: Rect,
    /// The clipped rectangle, measured from the texture's top left.
    pub(crate) area: Rect,
    /// The pixels that get written: x from the left, y in the order of writing.
    pub(crate) written: Rect,
}

/// Rows of bytes at a fixed stride.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    pub(crate) offset: u64,
    /// Bits of the first byte that come before the row; only a bitmap has any.
    pub(crate) first_bit: u32,
    pub(crate) stride: u64,
    pub(crate) row_bits: u64,
    pub(crate) rows: u32,
    /// Rows of the image that share one row here: 2 for chroma, else 1.
    pub(crate) subsampling: u32,
}

impl Plane {
    /// Bytes before the first row's first pixel.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Bytes from the start of one row to the start of the next.
    pub fn stride(&self) -> u64 {
        self.stride
    }

    /// Bytes that a row's pixels touch.
    pub fn row_bytes(&self) -> u64 {
        (u64::from(self.first_bit) + self.row_bits).div_ceil(8)
    }

    /// The number of rows.
    pub fn rows(&self) -> u32 {
        self.rows
    }

    /// Rows that start on a word, as close together as that allows.
    pub(crate) fn compact(offset: u64, row_bits: u64, rows: u32) -> Self {
        let stride = row_bits.next_multiple_of(32) / 8;
        Self { offset, first_bit: 0, stride, row_bits, rows, subsampling: 1 }
    }

    /// The same rows, [compact](Self::compact) and somewhere else.
    pub(crate) fn compacted(&self, offset: u64) -> Self {
        Self { subsampling: self.subsampling, ..Self::compact(offset, self.row_bits, self.rows) }
    }

    /// The bytes of a row.
    pub(crate) fn row(&self, row: u32) -> Range<u64> {
        let start = self.offset + u64::from(row) * self.stride;
        start..start + self.row_bytes()
    }

    /// The byte after the last row. There must be one.
    pub(crate) fn end(&self) -> u64 {
        self.row(self.rows - 1).end
    }

    /// The part that holds some rows of the image, which start on a multiple of the subsampling.
    pub(crate) fn band(&self, rows: &Range<u32>) -> Self {
        let first = rows.start / self.subsampling;
        Self { offset: self.row(first).start, rows: rows.end.div_ceil(self.subsampling) - first, ..*self }
    }

    pub(crate) fn moved_by(&self, bytes: u64) -> Self {
        Self { offset: self.offset + bytes, ..*self }
    }

    /// Whether every row starts on a 32-bit word.
    pub(crate) fn starts_on_words(&self) -> bool {
        self.first_bit == 0
            && self.offset.is_multiple_of(4)
            && (self.rows == 1 || self.stride.is_multiple_of(4))
    }

    /// Whether every row starts and ends on a 32-bit word.
    pub(crate) fn fills_words(&self) -> bool {
        self.starts_on_words() && self.row_bits.is_multiple_of(32)
    }

    /// Whether one row follows another with no bit between.
    pub(crate) fn is_dense(&self) -> bool {
        self.rows == 1 || self.row_bits / 8 == self.stride
    }
}

/// Splits rows into runs of at most `most`, which start on multiples of `granule` and have at least
/// that many. They are nearly equal, so that one buffer serves them all.
pub(crate) fn bands(rows: Range<u32>, most: u32, granule: u32) -> impl Iterator<Item = Range<u32>> {
    let (end, units) = (rows.end, (rows.end - rows.start).div_ceil(granule).max(1));
    let most = units.div_ceil(units.div_ceil((most / granule).max(1))) * granule;
    rows.step_by(most as usize).map(move |start| start..end.min(start.saturating_add(most)))
}

/// A size or offset within memory that exists, as an index.
pub(crate) fn index(bytes: u64) -> usize {
    usize::try_from(bytes).unwrap_or(usize::MAX)
}

/// A range within memory that exists, as indices.
pub(crate) fn indices(bytes: Range<u64>) -> Range<usize> {
    index(bytes.start)..index(bytes.end)
}

/// The part of `start..start + length` within `0..limit`, and how much was cut before and after it.
fn clip(start: i64, length: u32, limit: u32) -> (Range<u32>, [u32; 2]) {
    let narrow = |value: i64, most: u32| u32::try_from(value.max(0)).map_or(most, |value| value.min(most));
    let end = start + i64::from(length);
    let cut = [narrow(-start, length), narrow(end - i64::from(limit), length)];
    (narrow(start, limit)..narrow(end, limit), cut)
}

impl Layout {
    pub(crate) fn new(request: &Request, format: Format, ty: Type, image: [u32; 2]) -> Result<Self> {
        let ([x, y], asked) = match request.rect {
            Some([x, y, width, height]) => ([x.into(), y.into()], [width, height].map(i32::unsigned_abs)),
            None => ([0, 0], image),
        };
        let (columns, [cut_left, _]) = clip(x, asked[0], image[0]);
        let (rows, cut_rows) = clip(y, asked[1], image[1]);
        let mut inside = [columns.end - columns.start, rows.end - rows.start];
        let clipped = if inside.contains(&0) {
            Rect::default()
        } else {
            Rect { x: columns.start, y: rows.start, width: inside[0], height: inside[1] }
        };
        let from_top = request.origin == Origin::UpperLeft;
        let area = Rect { y: if from_top { rows.start } else { image[1] - rows.end }, ..clipped };
        let first_row = cut_rows[usize::from(from_top != (request.row_order == RowOrder::TopDown))];

        let mut size = asked;
        if request.downscale.is_some() || format.class() == Class::Video {
            ensure!(
                inside == asked,
                InvalidOperation,
                "the rectangle leaves the {}×{} image; video and downscaling need it inside",
                image[0],
                image[1]
            );
        }
        if let Some(small @ [width, height]) = request.downscale {
            ensure!(
                width <= asked[0] && height <= asked[1],
                InvalidOperation,
                "cannot downscale {}×{} to {width}×{height}; ask for no more pixels than are read",
                asked[0],
                asked[1]
            );
            (size, inside) = (small, small);
        }
        let imaging = request.imaging_for(format);
        let lost = imaging.and_then(|imaging| imaging.filter.as_ref()).map_or([0, 0], Filter::shrinkage);
        let [width, height] = [0, 1].map(|axis| size[axis].saturating_sub(lost[axis]));
        let inside = [0, 1].map(|axis| inside[axis].saturating_sub(lost[axis]));

        let mut layout = Self {
            format,
            ty,
            width,
            height,
            row_order: request.row_order,
            store: request.store,
            yuv: request.yuv,
            planes: Vec::new(),
            size: 0,
            clipped,
            area,
            written: Rect { x: cut_left, y: first_row, width: inside[0], height: inside[1] },
        };
        if imaging.is_some_and(|imaging| imaging.has_sink()) {
            (layout.width, layout.height) = (0, 0);
        } else if width > 0 && height > 0 {
            match format.class() {
                Class::Video => layout.place_video()?,
                _ => layout.place_rows()?,
            }
        }
        Ok(layout)
    }

    fn place_rows(&mut self) -> Result<()> {
        let PackStore { alignment, row_length, skip_rows, skip_pixels, .. } = self.store;
        let [alignment, row_length, skip_rows, skip_pixels] =
            [alignment, row_length, skip_rows, skip_pixels].map(|value| u64::from(value.unsigned_abs()));
        let (width, bits) = (u64::from(self.width), u64::from(self.bits_per_pixel()));
        let length = if row_length == 0 { width } else { row_length };
        ensure!(
            length >= width || self.height == 1,
            InvalidOperation,
            "rows of {width} pixels would overlap at a row length of {length}; use 0 or at least the width"
        );
        let stride = (length * bits).div_ceil(8).next_multiple_of(alignment);
        let skipped_bits = skip_pixels * bits;
        // Saturating is safe: a plane that saturates is refused as too large.
        self.push(Plane {
            offset: skip_rows.saturating_mul(stride).saturating_add(skipped_bits / 8),
            first_bit: (skipped_bits % 8) as u32,
            stride,
            row_bits: width * bits,
            rows: self.height,
            subsampling: 1,
        })
    }

    fn place_video(&mut self) -> Result<()> {
        let PackStore { alignment, row_length, skip_rows, skip_pixels, .. } = self.store;
        ensure!(
            [row_length, skip_rows, skip_pixels] == [0; 3],
            InvalidOperation,
            "{} has no pack row length or skips; set a stride for each plane with Yuv::strides",
            self.format
        );
        let (luma, chroma) = (u64::from(self.width), u64::from(self.width.div_ceil(2)));
        let planes: &[(u64, u32)] = match self.format {
            Format::Nv12 => &[(luma, 1), (2 * chroma, 2)],
            _ => &[(luma, 1), (chroma, 2), (chroma, 2)],
        };
        let mut offset = 0;
        for (&(bytes, subsampling), stride) in planes.iter().zip(self.yuv.strides) {
            let stride = match stride {
                0 => bytes.next_multiple_of(alignment.unsigned_abs().into()),
                stride => stride.into(),
            };
            ensure!(
                stride >= bytes,
                InvalidOperation,
                "a plane's rows of {bytes} bytes would overlap at a stride of {stride}; use at least {bytes}"
            );
            let rows = self.height.div_ceil(subsampling);
            self.push(Plane { offset, first_bit: 0, stride, row_bits: 8 * bytes, rows, subsampling })?;
            offset = offset.saturating_add(stride.saturating_mul(rows.into()));
        }
        Ok(())
    }

    fn push(&mut self, plane: Plane) -> Result<()> {
        let last_row = plane.stride.checked_mul((plane.rows - 1).into());
        let end = last_row.and_then(|at| at.checked_add(plane.offset)?.checked_add(plane.row_bytes()));
        self.size = end.ok_or_else(|| {
            error!(
                InvalidOperation,
                "the read needs more than 2^64 bytes; shrink the rectangle, the row length or the skips"
            )
        })?;
        self.planes.push(plane);
        Ok(())
    }

    /// The planes, cut down to the pixels that get written. None if there are no such pixels.
    pub(crate) fn written_planes(&self) -> Vec<Plane> {
        let Rect { x, y, width, height } = self.written;
        match self.planes[..] {
            _ if self.written.is_empty() => Vec::new(),
            [plane] => {
                let bits = u64::from(self.bits_per_pixel());
                let left = u64::from(plane.first_bit) + u64::from(x) * bits;
                vec![Plane {
                    offset: plane.row(y).start + left / 8,
                    first_bit: (left % 8) as u32,
                    row_bits: u64::from(width) * bits,
                    rows: height,
                    ..plane
                }]
            }
            _ => self.planes.clone(),
        }
    }

    /// Whether every bit up to [`size`](Self::size) gets written.
    pub(crate) fn is_dense(&self) -> bool {
        let planes = self.written_planes();
        let bits = planes.iter().map(|plane| u128::from(plane.row_bits) * u128::from(plane.rows));
        bits.sum::<u128>() == 8 * u128::from(self.size)
    }

    /// The components of a pixel.
    pub fn format(&self) -> Format {
        self.format
    }

    /// How the components are stored.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// Pixels in a row: the rectangle's width, less what downscaling or a reducing filter takes.
    /// A read that ends in a sink has none.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows, counted like [`width`](Self::width).
    pub fn height(&self) -> u32 {
        self.height
    }

    /// Which row comes first.
    pub fn row_order(&self) -> RowOrder {
        self.row_order
    }

    /// Bits in a pixel; for video, in a pixel of the Y plane.
    pub fn bits_per_pixel(&self) -> u32 {
        self.format.pixel_bits(self.ty)
    }

    /// Bytes from the start of one row to the start of the next, in the first plane.
    pub fn stride(&self) -> u64 {
        self.planes.first().map_or(0, Plane::stride)
    }

    /// Bytes up to the end of the last pixel: what a destination must hold.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// One plane, or two for NV12 and three for I420. A read of no pixels has none.
    pub fn planes(&self) -> &[Plane] {
        &self.planes
    }

    /// The matrix and range, for a video format.
    pub fn yuv(&self) -> Option<Yuv> {
        (self.format.class() == Class::Video).then_some(self.yuv)
    }

    /// The part of the rectangle that lies in the image and is read, from the request's origin.
    pub fn clipped(&self) -> Rect {
        self.clipped
    }

    /// The same part among this layout's pixels: x from the left, y counted in the order of its rows.
    pub fn written(&self) -> Rect {
        if self.planes.is_empty() || self.written.is_empty() { Rect::default() } else { self.written }
    }
}
