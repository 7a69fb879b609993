//! Works a request's layout out: clipping, strides and skips.

use std::ops::Range;

use super::validate;
use crate::error::{ensure, error};
use crate::format::layout::{Alpha, Layout, Rect, RowOrder};
use crate::format::plane::Plane;
use crate::format::store::PackStore;
use crate::format::{Class, Format, Type};
use crate::request::Request;
use crate::request::color::{SizeRule, Sizing};
use crate::request::imaging::Filter;
use crate::request::inspection::Purpose;
use crate::request::options::Origin;
use crate::{Error, Result};

/// The part of `start..start + length` within `0..limit`, and how much was cut before and after it.
fn clip(start: i64, length: u32, limit: u32) -> (Range<u32>, [u32; 2]) {
    let narrow = |value: i64, most: u32| u32::try_from(value.max(0)).map_or(most, |value| value.min(most));
    let end = start + i64::from(length);
    let cut = [narrow(-start, length), narrow(end - i64::from(limit), length)];
    (narrow(start, limit)..narrow(end, limit), cut)
}

impl Layout {
    /// `visible` is the part of the texture that counts as the image. `stack` is the count of layers, if the source is a range of them.
    pub(crate) fn new(
        request: &Request,
        format: Format,
        ty: Type,
        visible: Rect,
        stack: Option<u32>,
    ) -> Result<Self> {
        let image = [visible.width, visible.height];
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
        let top = if from_top { rows.start } else { image[1] - rows.end };
        let area = Rect { x: visible.x + clipped.x, y: visible.y + top, ..clipped };
        let first_row = cut_rows[usize::from(from_top != (request.row_order == RowOrder::TopDown))];

        let mut size = asked;
        if request.sizing.is_some() || format.class() == Class::Video {
            ensure!(
                inside == asked,
                InvalidOperation,
                "the rectangle leaves the {}×{} image; video and resizing need it inside",
                image[0],
                image[1]
            );
        }
        if let Some(Sizing { rule, size: wanted @ [width, height] }) = request.sizing {
            ensure!(
                rule != SizeRule::Downscale || (width <= asked[0] && height <= asked[1]),
                InvalidOperation,
                "cannot downscale {}×{} to {width}×{height}; ask for no more pixels than are read, or use Request::resize",
                asked[0],
                asked[1]
            );
            ensure!(
                !asked.contains(&0),
                InvalidOperation,
                "an empty rectangle cannot be resized; read at least one pixel"
            );
            (size, inside) = (wanted, wanted);
        }
        let imaging = request.imaging_for(format);
        let lost = imaging.and_then(|imaging| imaging.filter.as_ref()).map_or([0, 0], Filter::shrinkage);
        let [width, height] = [0, 1].map(|axis| size[axis].saturating_sub(lost[axis]));
        let inside = [0, 1].map(|axis| inside[axis].saturating_sub(lost[axis]));

        // Normalised values are no colours any more, so no file may convert them.
        let are_colors = request.normalization.is_none();
        let mut layout = Self {
            format,
            ty,
            width,
            height,
            row_order: request.row_order,
            store: request.store,
            yuv: request.yuv,
            color_space: request.delivered_space().filter(|_| are_colors),
            alpha: match request.straight_alpha {
                _ if request.opaque || request.inspects() || !are_colors => Alpha::Unknown,
                Some(_) if request.stays_premultiplied => Alpha::Unknown,
                Some(_) => Alpha::Straight,
                None if request.unpremultiply => Alpha::Unpremultiplied,
                None => Alpha::Unknown,
            },
            is_channels_first: request.channels_first,
            holds_lengths: request.measure().is_some(),
            planes: Vec::new(),
            layers: stack.unwrap_or(1),
            layer_stride: 0,
            size: 0,
            clipped,
            area,
            written: Rect { x: cut_left, y: first_row, width: inside[0], height: inside[1] },
        };
        if request.purpose == Purpose::Summary || imaging.is_some_and(|imaging| imaging.has_sink()) {
            (layout.width, layout.height) = (0, 0);
        } else if width > 0 && height > 0 {
            match format.class() {
                Class::Video => layout.place_video()?,
                _ => layout.place_rows()?,
            }
            if stack.is_some() {
                layout.place_layers()?;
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
        let planes = if self.is_channels_first { self.format.channels().len() } else { 1 };
        ensure!(
            length >= width || (self.height, self.layers, planes) == (1, 1, 1),
            InvalidOperation,
            "rows of {width} pixels would overlap at a row length of {length}; use 0 or at least the width"
        );
        let stride = (length * bits).div_ceil(8).next_multiple_of(alignment);
        let skipped_bits = skip_pixels * bits;
        // Saturating is safe: a plane that saturates is refused as too large.
        let mut plane = Plane {
            offset: skip_rows.saturating_mul(stride).saturating_add(skipped_bits / 8),
            first_bit: (skipped_bits % 8) as u32,
            stride,
            row_bits: width * bits,
            rows: self.height,
            subsampling: 1,
        };
        self.push(plane)?;
        for _ in 1..planes {
            plane.offset =
                plane.offset.saturating_add(stride.saturating_mul(self.rows_apart(&plane)?.into()));
            self.push(plane)?;
        }
        Ok(())
    }

    /// The rows from the start of a plane to the start of the next one, or of the next layer.
    fn rows_apart(&self, plane: &Plane) -> Result<u32> {
        let (image_height, height, format) =
            (self.store.image_height.unsigned_abs(), self.height, self.format);
        let is_alone = self.layers == 1 && !self.is_channels_first;
        ensure!(
            image_height == 0 || image_height >= height || is_alone,
            InvalidOperation,
            "images of {height} rows would overlap at an image height of {image_height}; use 0 or at least the height"
        );
        ensure!(
            image_height == 0 || format.class() != Class::Video,
            InvalidOperation,
            "{format} has no pack image height; leave it 0, and each layer's planes follow the last one's"
        );
        Ok(if image_height == 0 { plane.rows } else { image_height })
    }

    fn place_video(&mut self) -> Result<()> {
        let PackStore { alignment, row_length, skip_rows, skip_pixels, .. } = self.store;
        ensure!(
            [row_length, skip_rows, skip_pixels] == [0; 3],
            InvalidOperation,
            "{} has no pack row length or skips; set a stride for each plane with Yuv::strides",
            self.format
        );
        ensure!(
            !self.store.swap_bytes || self.ty.size() == 1,
            InvalidOperation,
            "{} is little-endian by definition; leave swap_bytes off",
            self.format
        );
        let mut offset = 0;
        for (plane, stride) in self.format.planes().iter().zip(self.yuv.strides) {
            let [columns, subsampling] = plane.subsampling;
            let bytes = u64::from(self.width.div_ceil(columns)) * u64::from(plane.element_bits() / 8);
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

    /// Repeats the planes for each layer, as `glGetTexImage` does.
    fn place_layers(&mut self) -> Result<()> {
        let skip_images = self.store.skip_images.unsigned_abs();
        let bytes = |plane: &Plane| Ok(u128::from(plane.stride) * u128::from(self.rows_apart(plane)?));
        let stride = self.planes.iter().map(bytes).sum::<Result<u128>>()?;
        let fitting = |bytes: u128| u64::try_from(bytes).map_err(|_| past_any_memory());
        let layers_before_the_last = u128::from(skip_images) + u128::from(self.layers) - 1;
        self.layer_stride = fitting(stride)?;
        self.size = fitting(stride * layers_before_the_last + u128::from(self.size))?;
        let skipped = self.layer_stride * u64::from(skip_images);
        self.planes.iter_mut().for_each(|plane| *plane = plane.moved_by(skipped));
        Ok(())
    }

    fn push(&mut self, plane: Plane) -> Result<()> {
        let last_row = plane.stride.checked_mul((plane.rows - 1).into());
        let end = last_row.and_then(|at| at.checked_add(plane.offset)?.checked_add(plane.row_bytes()));
        self.size = end.ok_or_else(past_any_memory)?;
        self.planes.push(plane);
        Ok(())
    }
}

fn past_any_memory() -> Error {
    error!(
        InvalidOperation,
        "the read needs more than 2^64 bytes; shrink the rectangle, the row length or the skips"
    )
}

impl Request {
    /// Where the pixels go when this request reads an image of the given size.
    /// [`Layout::size`] is what a destination must hold.
    ///
    /// # Errors
    ///
    /// If the request is invalid in itself, as with a format and a type that do not go together.
    pub fn layout(&self, image_width: u32, image_height: u32) -> Result<Layout> {
        self.layout_of([image_width, image_height], None)
    }

    /// Like [`layout`](Self::layout), for a [range](crate::Attachment::layers) of so many layers, or so many
    /// [tiles](crate::Attachment::tiles) of that size.
    pub fn layered_layout(&self, image_width: u32, image_height: u32, layers: u32) -> Result<Layout> {
        ensure!(layers > 0, InvalidValue, "a range has at least one layer; ask for 1 or more");
        self.layout_of([image_width, image_height], Some(layers))
    }

    fn layout_of(&self, [width, height]: [u32; 2], stack: Option<u32>) -> Result<Layout> {
        let (format, ty) = validate::arguments(self)?;
        validate::pair(self, format, ty)?;
        validate::is_no_sheet(self)?;
        Layout::new(self, format, ty, Rect { x: 0, y: 0, width, height }, stack)
    }
}
