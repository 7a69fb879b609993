//! Joins a poster's tiles into rows, and streams those to a PNG.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::tiling::{Tile, TileGrid};
use crate::capture::queue::producer::DeviceInbox;
use crate::capture::queue::stall::StallWatch;
use crate::error::error;
use crate::save::file::{Replacement, not_written};
use crate::save::png::{PngFormat, PngImage, not_encoded};
use crate::{Result, SaveOptions};

/// The compressed bytes in each of the file's chunks, and so in each write.
const CHUNK_BYTES: usize = 1 << 18;

/// The writer's progress.
pub(super) type RowsWritten = u32;

pub(super) struct RowWriter {
    pub path: PathBuf,
    pub replacement: Replacement,
    pub grid: TileGrid,
    pub format: PngFormat,
    pub options: SaveOptions,
    pub watch: Arc<StallWatch>,
}

impl RowWriter {
    pub async fn run(self, mut inbox: DeviceInbox<Tile, RowsWritten>) -> Result<()> {
        self.write(&mut inbox).await?;
        let _call = self.watch.begin_call();
        // The caller may already have been told of a failure, and then relies on the earlier file being kept.
        inbox.queue.status().check()?;
        self.replacement.commit().map_err(|cause| not_written(&self.path, cause))
    }

    async fn write(&self, inbox: &mut DeviceInbox<Tile, RowsWritten>) -> Result<()> {
        let file = ErrorKeeper { file: &self.replacement.file, error: Cell::new(None) };
        let check_file = || file.error.take().map_or(Ok(()), |cause| Err(not_written(&self.path, cause)));
        let size @ [width, _] = self.grid.picture_size();
        let mut png = self.format.write_header(&file, size, self.options).map_err(not_encoded)?;
        let mut stream = png.stream_writer_with_size(CHUNK_BYTES).map_err(not_encoded)?;
        let (row_bytes, mut rows) = (width as usize * self.format.bytes_per_pixel(), Vec::new());
        let [across, down] = self.grid.counts();
        for _ in 0..down {
            for _ in 0..across {
                let sent = inbox.next_frame().await;
                let mut tile =
                    sent.ok_or_else(|| error!(InvalidOperation, "the poster was given up; draw it again"))?;
                let _call = self.watch.begin_call();
                PngImage::with(&tile.take_results()?[0], |image| {
                    copy_tile(&image, tile.tag, &mut rows, row_bytes);
                    Ok(())
                })?;
            }
            for row in rows.chunks(row_bytes) {
                let _call = self.watch.begin_call();
                stream.write_all(row).map_err(|cause| not_encoded(cause.into()))?;
                check_file().and_then(|()| inbox.queue.status().check())?;
                inbox.queue.update(|status| status.progress += 1);
            }
        }
        let _call = self.watch.begin_call();
        stream.finish().map_err(not_encoded)?;
        png.finish().map_err(not_encoded)?;
        check_file()
    }
}

/// Copies a tile's kept part into `rows`, which is resized to that part's height.
fn copy_tile(image: &PngImage<'_>, tile: Tile, rows: &mut Vec<u8>, row_bytes: usize) {
    let (area, kept) = (tile.area(), tile.kept);
    let bytes = |pixels: u32| pixels as usize * image.format.bytes_per_pixel();
    rows.resize(kept.height as usize * row_bytes, 0);
    let tile_rows = image.bytes.chunks(bytes(area.width)).skip(kept.y as usize);
    for (row, tile_row) in rows.chunks_mut(row_bytes).zip(tile_rows) {
        row[bytes(area.x + kept.x)..][..bytes(kept.width)]
            .copy_from_slice(&tile_row[bytes(kept.x)..][..bytes(kept.width)]);
    }
}

/// A writer that keeps its file's first error for later, and reports success. The `png` crate writes a stream's last
/// chunk as it is dropped, where an error would be lost, and its fast compressor panics on an error.
struct ErrorKeeper<'a> {
    file: &'a File,
    error: Cell<Option<io::Error>>,
}

impl Write for &ErrorKeeper<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut file = self.file;
        self.error.set(self.error.take().or_else(|| file.write_all(bytes).err()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
