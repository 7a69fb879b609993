//! The result that the library allocates.

use std::fmt;
use std::ops::Range;

use super::memory::{Memory, cast};
use super::recycler::Home;
use super::report::Report;
use crate::Result;
use crate::error::ensure;
use crate::format::layout::Layout;
use crate::format::plane::{Plane, index, indices};
use crate::route::caps::Caching;

/// The pixels of a read, in the request's layout. Bytes that are no pixel's are zero.
///
/// A `Pixels` lends pooled memory, usually the mapped buffer itself, and gives that back when dropped.
/// wgpu's rule for mapped memory therefore holds: drop it, or call [`into_owned`](Self::into_owned),
/// before `Device::destroy`, and do not keep it for long on the thread that polls the device, since
/// wgpu waits for it once the device is lost. [`Config::owned_results`](crate::Config::owned_results)
/// frees every result of this rule, and [`Readback::close`](crate::Readback::close) sees to the library's own threads.
///
/// **Mapped memory is uncached on some integrated and mobile GPUs**, such as Intel's Core Ultra on Vulkan. Reading
/// [`bytes`](Self::bytes) can then be about 90 times slower than reading ordinary memory, even in one `memcpy`.
/// [`into_owned`](Self::into_owned), [`into_vec`](Self::into_vec), [`copy_into`](Self::copy_into) and saving take
/// the bytes out with streaming loads, where the processor has them.
pub struct Pixels {
    memory: Memory,
    report: Report,
}

impl Pixels {
    pub(super) fn new(memory: Memory, report: Report) -> Self {
        Self { memory, report }
    }

    /// For a read of several jobs, whose result is that of one.
    pub(super) fn with_bytes_mapped(mut self, bytes_mapped: u64) -> Self {
        self.report.bytes_mapped = bytes_mapped;
        self
    }

    /// Pixels of your own, so that they can be saved. [`Request::layout`](crate::Request::layout) describes them, or the
    /// [`Report`] of the read that filled a buffer.
    ///
    /// ```
    /// use wgpu_readback::{Pixels, Request};
    ///
    /// let pixels = Pixels::from_bytes([255, 0, 0, 0, 0, 255], Request::rgb8().layout(1, 2)?)?;
    /// assert_eq!(pixels.rows().last(), Some(&[0, 0, 255][..]));
    /// # Ok::<(), wgpu_readback::Error>(())
    /// ```
    ///
    /// Any padding stays as it is given. Their report names the CPU route, and no bytes mapped.
    ///
    /// # Errors
    ///
    /// If there are fewer bytes than [`Layout::size`], or more than with padding after the last row too.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, layout: Layout) -> Result<Self> {
        let (mut bytes, size) = (bytes.into(), layout.size());
        let padding =
            layout.planes().last().map_or(0, |plane| plane.stride.saturating_sub(plane.row_bytes()));
        ensure!(
            (size..=size.saturating_add(padding)).contains(&(bytes.len() as u64)),
            InvalidOperation,
            "{}×{} pixels of {}/{} take {size} bytes in this layout, and there are {}; describe the bytes as they are",
            layout.width(),
            layout.height(),
            layout.format(),
            layout.ty(),
            bytes.len()
        );
        bytes.truncate(index(size));
        Ok(Self::new(Memory::owning(bytes, Home::default()), Report::of_layout(layout)))
    }

    /// All [`Layout::size`] bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.memory[..index(self.layout().size())]
    }

    /// The bytes as values, such as `f32`, `u16`, `[u8; 4]` or `half::f16`.
    ///
    /// The call fails if the bytes are not a whole number of `T`, or are not aligned for `T`.
    pub fn as_slice<T: bytemuck::AnyBitPattern>(&self) -> Result<&[T]> {
        cast(self.bytes(), format_args!("pixels of {}", self.layout().ty()))
    }

    /// Each row's pixels without skips or padding, in the layout's row order, and layer after layer. Of several
    /// planes, the first one's.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        self.plane_rows(0)
    }

    /// The rows of one of [`Layout::planes`]; none if there is no such plane.
    pub fn plane_rows(&self, plane: usize) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        self.rows_in(plane, 0..self.layout().layers())
    }

    /// The [rows](Self::rows) of one layer, counted from the first that was read; none if there is no such layer.
    pub fn layer_rows(&self, layer: u32) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        self.rows_in(0, layer..layer.saturating_add(1).min(self.layout().layers()))
    }

    fn rows_in(
        &self,
        plane: usize,
        layers: Range<u32>,
    ) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        let layout = self.layout();
        let plane = layout.planes().get(plane).copied().unwrap_or(Plane::compact(0, 0, 0));
        let count = plane.rows as usize * layers.len();
        (0..count).map(move |nth| {
            let (layer, row) = (nth as u64 / u64::from(plane.rows), nth as u64 % u64::from(plane.rows));
            let start = (u64::from(layers.start) + layer) * layout.layer_stride() + row * plane.stride;
            &self.bytes()[indices(plane.moved_by(start).row(0))]
        })
    }

    /// Where the pixels lie.
    pub fn layout(&self) -> &Layout {
        self.report.layout()
    }

    /// The route that ran, the bytes mapped and any statistics.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Copies just the pixels into a slice with the same layout, and leaves its other bytes alone:
    /// `glReadnPixels` without blocking.
    ///
    /// # Errors
    ///
    /// If the slice is shorter than [`Layout::size`].
    pub fn copy_into(&self, destination: &mut [u8]) -> Result<()> {
        let layout = self.layout();
        check_room(layout, destination.len() as u64, 0)?;
        for plane in (0..layout.layers()).flat_map(|layer| layout.planes_of(layer, 0)) {
            crate::cpu::place::copy_plane(
                (self.bytes(), self.caching()),
                &plane,
                destination,
                &plane,
                !layout.store.lsb_first,
            );
        }
        Ok(())
    }

    /// Moves the pixels to ordinary memory, so that they can be kept and can outlive the device.
    #[must_use]
    pub fn into_owned(self) -> Self {
        self.into_owned_from(Home::default())
    }

    pub(super) fn into_owned_from(self, home: Home) -> Self {
        Self { memory: self.memory.into_owned(index(self.report.layout().size()), home), report: self.report }
    }

    /// All [`Layout::size`] bytes, as a `Vec`. It copies them, unless they are owned already.
    pub fn into_vec(self) -> Vec<u8> {
        self.memory.into_vec(index(self.report.layout().size()))
    }

    /// The caching of the memory that the bytes lie in.
    pub(crate) fn caching(&self) -> Caching {
        self.memory.caching()
    }

    /// A copy in ordinary memory, if its own may be uncached: for code that reads it piecemeal or out of order.
    #[cfg(any(feature = "_files", feature = "image", feature = "y4m"))]
    pub(crate) fn cached(&self) -> Option<Self> {
        (self.caching() == Caching::MaybeUncached).then(|| {
            Self::new(self.memory.copy_of_first(self.bytes().len(), Home::default()), self.report.clone())
        })
    }
}

impl AsRef<[u8]> for Pixels {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

impl fmt::Debug for Pixels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pixels").field("report", &self.report).finish_non_exhaustive()
    }
}

/// Checks that a destination of `size` bytes holds a layout that starts at `offset`.
pub(super) fn check_room(layout: &Layout, size: u64, offset: u64) -> Result<()> {
    let needed = if layout.size() == 0 { 0 } else { u128::from(offset) + u128::from(layout.size()) };
    ensure!(
        needed <= size.into(),
        InvalidOperation,
        "the read needs {needed} bytes and the destination has {size}; Request::layout gives the size to allocate"
    );
    Ok(())
}
