//! Copies a fragmented MP4 to an indexed one. With the index in front, a player can start before it has the whole file.

use std::fs::File;
use std::io::{BufReader, BufWriter, Write};
use std::path::Path;

use super::{Sample, SampleOutput, Track, indexed_header, read_fragments};
use crate::Result;
use crate::capture::queue::stall::StallWatch;
use crate::save::file::not_written;

/// Reads the fragments twice, because the index must list every sample, and comes before the samples' data.
pub(in crate::recorder) fn copy_with_index(
    fragmented: &Path,
    indexed: &Path,
    watch: &StallWatch,
) -> Result<()> {
    let failed = |cause| not_written(fragmented, cause);
    let read = |on_sample: &mut dyn FnMut(Sample, &[u8]) -> Result<()>| {
        let mut reading = Reading { tracks: Vec::new(), on_sample, watch };
        read_fragments(&mut BufReader::new(File::open(fragmented).map_err(failed)?), &mut reading)
            .map(|()| reading.tracks)
    };
    let mut samples = Vec::new();
    let tracks = read(&mut |sample, _| {
        samples.push(sample);
        Ok(())
    })?;
    let mut copy = BufWriter::new(File::create(indexed).map_err(failed)?);
    copy.write_all(&indexed_header(&tracks, &samples)?).map_err(failed)?;
    read(&mut |_, data| copy.write_all(data).map_err(failed))?;
    copy.flush().map_err(failed)
}

/// One pass over the fragments, which hands each sample to `on_sample`.
struct Reading<'a> {
    tracks: Vec<Track>,
    on_sample: &'a mut dyn FnMut(Sample, &[u8]) -> Result<()>,
    watch: &'a StallWatch,
}

impl SampleOutput for Reading<'_> {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()> {
        self.tracks = tracks;
        Ok(())
    }

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()> {
        self.watch.note_progress();
        (self.on_sample)(sample, data)
    }
}
