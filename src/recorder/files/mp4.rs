//! An MP4 file from an encoder in process. Each frame is a fragment, and at the end the file gets its index.

use std::sync::Arc;

use super::appended::AppendedFile;
use crate::Result;
use crate::capture::queue::stall::StallWatch;
use crate::recorder::mp4::{self, Sample, SampleOutput, Track};
use crate::save::claim::Claim;

pub(in crate::recorder) struct Mp4File {
    file: AppendedFile,
    watch: Arc<StallWatch>,
    tracks: Vec<Track>,
    fragments: usize,
}

impl Mp4File {
    pub fn new(claim: Claim, watch: &Arc<StallWatch>) -> Self {
        Self { file: AppendedFile::new(claim), watch: watch.clone(), tracks: Vec::new(), fragments: 0 }
    }
}

impl SampleOutput for Mp4File {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()> {
        self.tracks = tracks;
        self.file.append(&mp4::fragmented_header(&self.tracks)?)
    }

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()> {
        let header = mp4::fragment_header(self.fragments, &self.tracks[sample.track], &sample)?;
        self.fragments += 1;
        self.file.append(&[&header, data].concat())
    }

    fn finish(&mut self) -> Result<()> {
        self.file
            .finish()?
            .add_index(|fragmented, indexed| mp4::copy_with_index(fragmented, indexed, &self.watch))
    }
}
