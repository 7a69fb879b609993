//! A file that grows by whole pieces, so that it plays however the recording ends.

use std::fs::File;
use std::io::Write;

use crate::Result;
use crate::save::claim::Claim;
use crate::save::file::not_written;

pub(in crate::recorder) struct AppendedFile {
    // Declared before the claim, so that the file is closed before another recorder can claim it.
    /// The file is opened only when the first piece arrives.
    file: Option<File>,
    claim: Claim,
    /// The file's length in bytes, or the error of a failed write, after which nothing more is written.
    length: Result<u64>,
}

impl AppendedFile {
    pub fn new(claim: Claim) -> Self {
        Self { file: None, claim, length: Ok(0) }
    }

    pub fn append(&mut self, piece: &[u8]) -> Result<()> {
        let before = self.length.clone()?;
        self.length = self.write(piece).map(|()| before + piece.len() as u64);
        if let (Err(_), Some(file)) = (&self.length, &self.file) {
            drop(file.set_len(before));
        }
        self.length.clone().map(drop)
    }

    /// Closes the file, since some systems cannot replace an open file. Fails if a write has failed, or the file is no
    /// longer at its path.
    pub fn finish(&mut self) -> Result<&mut Claim> {
        self.file = None;
        self.length.clone()?;
        self.claim.check_in_place().map(|()| &mut self.claim)
    }

    fn write(&mut self, piece: &[u8]) -> Result<()> {
        if self.file.is_none() {
            self.claim.begin()?;
            self.file =
                Some(File::create(&self.claim.path).map_err(|cause| not_written(&self.claim.path, cause))?);
        }
        let written = self.file.as_mut().map_or(Ok(()), |file| file.write_all(piece));
        written.map_err(|cause| not_written(&self.claim.path, cause))
    }
}
