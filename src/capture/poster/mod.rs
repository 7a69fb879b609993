//! Saves a picture that is larger than any texture, tile by tile.

mod tiling;
mod writer;

use std::fmt;
use std::path::{Path, PathBuf};

use self::tiling::TileGrid;
pub use self::tiling::{Tile, Tiling};
use self::writer::{RowWriter, RowsWritten};
use super::queue::inbox::Needs;
use super::queue::producer::Producer;
use super::queue::stall::StallWatch;
use super::{Budget, Capture};
use crate::error::{bail, ensure, error};
use crate::plan::Plan;
use crate::save::file::{Replacement, extension, not_written};
use crate::save::png::PngImage;
use crate::source::Source;
use crate::{Framebuffer, PackStore, Pixels, Readback, Request, Result, RowOrder, SaveOptions};

/// One tile is drawn while the writer handles the previous one.
const TILES_IN_FLIGHT: usize = 2;

/// Saves a PNG that is larger than any texture. You draw it tile by tile, and its rows stream to the file.
///
/// 1. [`create`](Self::create) it, and make a target of its [`target_size`](Self::target_size).
/// 2. While [`next_tile`](Self::next_tile) gives a tile, draw with its [matrix](Tile::matrix), [`record`](Self::record)
///    the target, and submit the encoder.
/// 3. [`finish`](Self::finish) waits for the last row. Dropping it does too, but can only log an error.
///
/// ```
/// use wgpu_readback::capture::Poster;
/// use wgpu_readback::{Result, wgpu};
///
/// fn draw_all(mut poster: Poster, device: &wgpu::Device, queue: &wgpu::Queue, target: &wgpu::Texture) -> Result<()> {
///     while let Some(tile) = poster.next_tile() {
///         let mut encoder = device.create_command_encoder(&Default::default());
///         // Draw to `target` here, with `tile.matrix()` × projection.
///         poster.record(&mut encoder, target)?;
///         queue.submit([encoder.finish()]);
///     }
///     poster.finish()
/// }
/// ```
///
/// The file is written under another name until it is complete, so a failure or an early end leaves any earlier file
/// unchanged.
#[doc(alias("tiled", "gigapixel"))]
pub struct Poster {
    producer: Producer<Tile, RowsWritten>,
    path: PathBuf,
    request: Request,
    grid: TileGrid,
    tiles_recorded: u64,
}

/// How far a [`Poster`] has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PosterProgress {
    /// How many tiles the poster has.
    pub tiles: u64,
    /// How many tiles have been recorded.
    pub tiles_recorded: u64,
    /// How many rows of pixels the poster has.
    pub rows: u32,
    /// How many rows are compressed and written.
    pub rows_written: u32,
    /// The file is complete, or has failed, so [`Poster::finish`] will not wait.
    pub has_ended: bool,
}

impl Poster {
    /// Begins a PNG whose pixels are what `request`, such as [`Request::screenshot`], would read from one huge target.
    ///
    /// # Errors
    ///
    /// If the path does not end in `.png` or cannot be written, the margins leave no room for a tile, or a PNG cannot
    /// hold the request's results. Also if the request has a rectangle, a size or a filter, or is an inspection.
    /// Nothing is written then.
    pub fn create(
        readback: &Readback,
        path: impl AsRef<Path>,
        tiling: Tiling,
        request: Request,
        options: SaveOptions,
    ) -> Result<Self> {
        let path = path.as_ref();
        ensure!(
            extension(path) == "png",
            InvalidValue,
            "cannot save a poster as {}; end the name in .png",
            path.display()
        );
        ensure!(
            request.rect.is_none()
                && request.sizing.is_none()
                && request.imaging.filter.is_none()
                && !request.inspects(),
            InvalidOperation,
            "a rectangle, a resize, a filter or an inspection would act on each of a poster's tiles alone; leave them out of its request"
        );
        let request = request.row_order(RowOrder::TopDown).store(PackStore::tight());
        let format = PngImage::with(&Pixels::zeros(request.trial_layout()?)?, |image| Ok(image.format))?;
        let max_side = readback.engine.device.limits.max_texture_dimension_2d;
        let grid = TileGrid::new(tiling, max_side, format.bytes_per_pixel() as u64)?;

        // The host may change its directory while the writer runs.
        let path = std::path::absolute(path).map_err(|cause| not_written(path, cause))?;
        let replacement = Replacement::begin(&path).map_err(|cause| not_written(&path, cause))?;
        let capture =
            Capture::new(readback, request.clone(), Budget::new().frames(TILES_IN_FLIGHT).bytes(u64::MAX));
        let limit = capture.device().config.wait_limit;
        let watch = StallWatch::new(format!("the poster {}", path.display()), limit, "Config::wait_limit");
        let writer =
            RowWriter { path: path.clone(), replacement, grid, format, options, watch: watch.clone() };
        let write = async move |inbox| writer.run(inbox).await;
        let producer = Producer::start(capture, None, &watch, Needs::EveryFrame, write)?;
        Ok(Self { producer, path, request, grid, tiles_recorded: 0 })
    }

    /// The width and height that every tile is drawn at.
    pub fn target_size(&self) -> [u32; 2] {
        self.grid.target_size()
    }

    /// The tile to draw now. It stays the same until it is recorded, and is `None` once all tiles are.
    pub fn next_tile(&self) -> Option<Tile> {
        self.grid.tile(self.tiles_recorded)
    }

    /// Records a read of the target that the [next tile](Self::next_tile) is drawn to. This call waits while the writer
    /// is behind.
    ///
    /// # Errors
    ///
    /// As for [`Readback::record`]; also if the source is of another size, or no tile is left. Nothing is recorded then,
    /// and the poster goes on. Once a tile could not be read or written, this and every later call give that error.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        source: impl Into<Framebuffer>,
    ) -> Result<()> {
        let Some(tile) = self.next_tile() else {
            bail!(InvalidOperation, "all of the poster's tiles are recorded; call finish");
        };
        let (framebuffer, request) = (source.into(), self.request_for(tile));
        let source = Source::new(&framebuffer);
        let image = Plan::new(&source.description, &request)?.image;
        image.check_flat("a poster")?;
        let ([width, height], [given_width, given_height]) = (self.target_size(), image.visible_size());
        ensure!(
            [given_width, given_height] == [width, height],
            InvalidOperation,
            "the poster's tiles are {width}×{height}, and the source is {given_width}×{given_height}; draw them at Poster::target_size"
        );
        self.producer.capture.set_request(request);
        self.producer.record(encoder, &[source], tile)?;
        self.tiles_recorded += 1;
        Ok(())
    }

    /// The request for one tile. Dither and positions depend on where a pixel lies, so they are told the tile's offset
    /// in the picture.
    fn request_for(&self, tile: Tile) -> Request {
        let (mut request, area) = (self.request.clone(), tile.area());
        request.dither_origin = [area.x, area.y];
        if let Some((_, camera)) = &mut request.geometry.measure {
            let [width, height] = self.grid.picture_size().map(f64::from);
            let [x, y, width, height] = camera.viewport.unwrap_or([0.0, 0.0, width, height]);
            camera.viewport = Some([x - f64::from(area.x), y - f64::from(area.y), width, height]);
        }
        request
    }

    /// Whether [`record`](Self::record) would return without waiting. A host that must keep drawing frames records a
    /// tile only when this is true.
    pub fn has_room(&self) -> bool {
        self.producer.has_room()
    }

    /// Awaits [`has_room`](Self::has_room), on any executor.
    ///
    /// # Errors
    ///
    /// If writing has failed or stalled. Also if the tiles in the budget are not submitted, or the device does not deliver
    /// them; the poster then goes on.
    pub async fn room(&self) -> Result<()> {
        self.producer.room().await
    }

    /// The counts of tiles and rows so far.
    pub fn progress(&self) -> PosterProgress {
        let status = self.producer.queue.status();
        PosterProgress {
            has_ended: status.is_concluded,
            tiles: self.grid.counts().iter().product(),
            tiles_recorded: self.tiles_recorded,
            rows: self.grid.picture_size()[1],
            rows_written: status.progress,
        }
    }

    /// Waits until the file is complete and has its name. Submit the tiles' encoders first.
    ///
    /// # Errors
    ///
    /// If a tile is missing or could not be read, the file cannot be written, or the writer makes no progress within
    /// [`Config::wait_limit`](crate::Config::wait_limit).
    pub fn finish(self) -> Result<()> {
        pollster::block_on(self.finish_async())
    }

    /// Like [`finish`](Self::finish), to be awaited on any executor. The file is completed whether or not the future is
    /// polled. Dropping the future waits for the file, as dropping the poster does.
    pub fn finish_async(mut self) -> impl Future<Output = Result<()>> + Send {
        self.fail_if_tiles_are_missing();
        self.producer.queue.end();
        async move { self.producer.outcome().await }
    }

    /// Fails the poster if a tile is missing, so that nobody waits for rows that would be thrown away.
    fn fail_if_tiles_are_missing(&self) {
        let PosterProgress { tiles, tiles_recorded, .. } = self.progress();
        if tiles_recorded < tiles {
            self.producer.queue.fail(error!(
                InvalidOperation,
                "only {tiles_recorded} of the poster's {tiles} tiles were recorded; record one while next_tile gives any"
            ));
        }
    }
}

/// The producer, which is dropped next, waits for the writer.
impl Drop for Poster {
    fn drop(&mut self) {
        self.fail_if_tiles_are_missing();
    }
}

impl fmt::Debug for Poster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Poster")
            .field("path", &self.path)
            .field("progress", &self.progress())
            .finish_non_exhaustive()
    }
}
