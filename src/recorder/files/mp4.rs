//! An MP4 file from an encoder in process. Each frame is a fragment, and at the end the file gets its index.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use super::appended::AppendedFile;
use crate::Result;
use crate::capture::queue::stall::StallWatch;
use crate::recorder::mp4::{self, Sample, SampleOutput, Track};
use crate::save::claim::Claim;
use crate::save::file::not_written;

pub(in crate::recorder) struct Mp4File {
    file: AppendedFile,
    watch: Arc<StallWatch>,
    tracks: Vec<Track>,
    samples: Vec<Sample>,
    /// Where each sample's data lies in the file.
    offsets: Vec<u64>,
}

impl Mp4File {
    pub fn new(claim: Claim, watch: &Arc<StallWatch>) -> Self {
        let (file, watch) = (AppendedFile::new(claim), watch.clone());
        Self { file, watch, tracks: Vec::new(), samples: Vec::new(), offsets: Vec::new() }
    }
}

impl SampleOutput for Mp4File {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()> {
        self.tracks = tracks;
        self.file.append(&mp4::fragmented_header(&self.tracks)?)
    }

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()> {
        let header = mp4::fragment_header(self.samples.len(), &self.tracks[sample.track], &sample)?;
        let offset = self.file.length.clone()? + header.len() as u64;
        self.file.append(&[&header, data].concat())?;
        self.samples.push(sample);
        self.offsets.push(offset);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let Self { file, watch, tracks, samples, offsets } = self;
        let copy = |fragmented: &Path, header: &[u8], indexed: &Path| -> io::Result<()> {
            let (mut from, mut to) = (File::open(fragmented)?, BufWriter::new(File::create(indexed)?));
            to.write_all(header)?;
            let mut data = Vec::new();
            for (sample, offset) in samples.iter().zip(&*offsets) {
                data.resize(sample.size as usize, 0);
                from.seek(SeekFrom::Start(*offset))?;
                from.read_exact(&mut data)?;
                to.write_all(&data)?;
                watch.note_progress();
            }
            to.flush()
        };
        file.close()?.add_index(|fragmented, indexed| {
            let header = mp4::indexed_header(tracks, samples)?;
            copy(fragmented, &header, indexed).map_err(|cause| not_written(fragmented, cause))
        })
    }
}
