//! GL's pack state.

use crate::Result;
use crate::error::ensure;

/// Where pixels go in the destination: the `GL_PACK_*` state of `glPixelStore`.
///
/// ```
/// use wgpu_readback::{Format, PackStore, Request, Type};
///
/// let store = PackStore::new().alignment(8).skip_rows(1);
/// let layout = Request::new(Format::Rgb, Type::UnsignedByte).store(store).layout(3, 2)?;
/// assert_eq!((layout.stride(), layout.size()), (16, 41));
/// # Ok::<(), wgpu_readback::Error>(())
/// ```
#[doc(alias("glPixelStore", "GL_PACK_ALIGNMENT", "stride"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct PackStore {
    pub(crate) alignment: i32,
    pub(crate) row_length: i32,
    pub(crate) skip_rows: i32,
    pub(crate) skip_pixels: i32,
    pub(crate) image_height: i32,
    pub(crate) skip_images: i32,
    pub(crate) swap_bytes: bool,
    pub(crate) lsb_first: bool,
}

impl Default for PackStore {
    fn default() -> Self {
        Self::new()
    }
}

impl PackStore {
    /// GL's defaults: rows aligned to 4 bytes, nothing skipped or swapped.
    pub const fn new() -> Self {
        Self {
            alignment: 4,
            row_length: 0,
            skip_rows: 0,
            skip_pixels: 0,
            image_height: 0,
            skip_images: 0,
            swap_bytes: false,
            lsb_first: false,
        }
    }

    /// Rows without padding.
    pub const fn tight() -> Self {
        Self::new().alignment(1)
    }

    /// Rounds the stride up to a multiple of 1, 2, 4 or 8 bytes.
    pub const fn alignment(self, alignment: i32) -> Self {
        Self { alignment, ..self }
    }

    /// Pixels from one row to the next. 0 means the rectangle's width.
    pub const fn row_length(self, row_length: i32) -> Self {
        Self { row_length, ..self }
    }

    /// Rows to leave before the first.
    pub const fn skip_rows(self, skip_rows: i32) -> Self {
        Self { skip_rows, ..self }
    }

    /// Pixels to leave at the start of each row.
    pub const fn skip_pixels(self, skip_pixels: i32) -> Self {
        Self { skip_pixels, ..self }
    }

    /// Rows from one layer to the next. 0 means the rectangle's height. As in GL, it applies to a
    /// [range of layers](crate::Attachment::layers). It also parts the planes of
    /// [channels first](crate::Request::channels_first).
    pub const fn image_height(self, image_height: i32) -> Self {
        Self { image_height, ..self }
    }

    /// Layers to leave before the first, for a [range of layers](crate::Attachment::layers).
    pub const fn skip_images(self, skip_images: i32) -> Self {
        Self { skip_images, ..self }
    }

    /// Stores each scalar, packed pixel or word big-endian.
    pub const fn swap_bytes(self, swap_bytes: bool) -> Self {
        Self { swap_bytes, ..self }
    }

    /// Fills the bytes of a [`Type::Bitmap`](crate::Type::Bitmap) from their low bit.
    pub const fn lsb_first(self, lsb_first: bool) -> Self {
        Self { lsb_first, ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        ensure!(
            matches!(self.alignment, 1 | 2 | 4 | 8),
            InvalidValue,
            "pack alignment is {}; use 1, 2, 4 or 8",
            self.alignment
        );
        for (name, value) in [
            ("row length", self.row_length),
            ("skip rows", self.skip_rows),
            ("skip pixels", self.skip_pixels),
            ("image height", self.image_height),
            ("skip images", self.skip_images),
        ] {
            ensure!(value >= 0, InvalidValue, "pack {name} is {value}; use 0 or more");
        }
        Ok(())
    }
}
