//! A Y4M file whose frames can be written in any order. All frames have one size, so each slot has a known offset.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use super::SHORT_GAP;
use crate::capture::y4m::FRAME_MARK;

/// The part of `File` that is needed here, so that a test can stand in a disk that fills up.
pub(super) trait Resizable: Read + Write + Seek {
    fn set_len(&mut self, bytes: u64) -> io::Result<()>;
}

impl Resizable for File {
    fn set_len(&mut self, bytes: u64) -> io::Result<()> {
        File::set_len(self, bytes)
    }
}

pub(super) struct FrameFile<S> {
    file: S,
    header_bytes: u64,
    /// One frame as it is stored in the file, with its `FRAME` line.
    pub frame: Vec<u8>,
    /// The slot whose picture is in `frame`.
    slot: u64,
    /// The number of slots up to the last frame, including gaps that are not yet filled.
    length: u64,
    /// The disk was full, and frames at the end were cut off to make room for the gaps before them.
    was_cut: bool,
}

impl<S: Resizable> FrameFile<S> {
    /// `file` must hold just the header.
    pub fn new(file: S, header_bytes: u64) -> Self {
        Self { file, header_bytes, frame: Vec::new(), slot: 0, length: 0, was_cut: false }
    }

    /// Writes `frame` to a slot after all earlier frames, which may leave a gap.
    pub fn append(&mut self, slot: u64) -> io::Result<()> {
        self.slot = slot;
        self.check_uncut()?;
        // If the host is killed before the gap is filled, these `FRAME` lines let a player read past the gap.
        for in_gap in (self.length..slot).filter(|_| slot - self.length <= SHORT_GAP) {
            self.file.seek(SeekFrom::Start(self.offset_of(in_gap)))?;
            self.file.write_all(FRAME_MARK)?;
        }
        self.write_frame()?;
        self.length = slot + 1;
        Ok(())
    }

    /// Copies the frame in the previous slot to `slot`.
    pub fn repeat(&mut self, slot: u64) -> io::Result<()> {
        if slot > self.length {
            self.check_uncut()?;
        }
        if self.slot != slot - 1 {
            self.file.seek(SeekFrom::Start(self.offset_of(slot - 1)))?;
            self.file.read_exact(&mut self.frame)?;
        }
        if slot >= self.length {
            return self.append(slot);
        }
        self.slot = slot;
        loop {
            match self.write_frame() {
                // A gap is a hole that takes no disk space until it is filled. Frames after an unfilled gap cannot be
                // played, so the last of them gives up its space.
                Err(cause) if is_disk_full(&cause) && self.length > slot + 1 => {
                    (self.length, self.was_cut) = (self.length - 1, true);
                    self.file.set_len(self.offset_of(self.length))?;
                }
                written => return written,
            }
        }
    }

    /// Cuts the file to `gapless_length` slots. After a failure, that removes a half-written frame, and everything from
    /// the first unfilled gap on.
    pub fn finish(&mut self, gapless_length: u64) -> io::Result<()> {
        self.file.set_len(self.offset_of(gapless_length.min(self.length)))?;
        self.check_uncut()
    }

    fn check_uncut(&self) -> io::Result<()> {
        if self.was_cut { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn offset_of(&self, slot: u64) -> u64 {
        self.header_bytes + slot * self.frame.len() as u64
    }

    fn write_frame(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.offset_of(self.slot)))?;
        self.file.write_all(&self.frame)
    }
}

fn is_disk_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    /// Only bytes that are not zero take room, much as in a sparse file.
    struct SmallDisk(Cursor<Vec<u8>>, usize);

    impl Write for SmallDisk {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let mut after = self.0.clone();
            after.write_all(bytes)?;
            if after.get_ref().iter().filter(|byte| **byte != 0).count() > self.1 {
                return Err(ErrorKind::StorageFull.into());
            }
            self.0.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Read for SmallDisk {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            self.0.read(bytes)
        }
    }

    impl Seek for SmallDisk {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }

    impl Resizable for SmallDisk {
        fn set_len(&mut self, bytes: u64) -> io::Result<()> {
            self.0.get_mut().resize(usize::try_from(bytes).unwrap(), 0);
            Ok(())
        }
    }

    const FRAME_BYTES: usize = 100;

    /// Writes the frames 1, 2, 3 and 4 at every third slot, on a disk with room for so many frames.
    fn with_gaps(room: usize) -> FrameFile<SmallDisk> {
        let mut file = FrameFile::new(SmallDisk(Cursor::default(), room * FRAME_BYTES), 0);
        for number in 1..=4 {
            file.frame = [FRAME_MARK, &[number; FRAME_BYTES - FRAME_MARK.len()]].concat();
            file.append(3 * u64::from(number - 1)).unwrap();
        }
        file
    }

    fn numbers(file: &FrameFile<SmallDisk>) -> Vec<u8> {
        let frames = file.file.0.get_ref().chunks(FRAME_BYTES);
        frames
            .map(|frame| frame.strip_prefix(FRAME_MARK).unwrap()[FRAME_BYTES - FRAME_MARK.len() - 1])
            .collect()
    }

    #[test]
    fn gaps_can_be_played_past_and_filled_later() {
        let mut file = with_gaps(20);
        assert_eq!(numbers(&file), [1, 0, 0, 2, 0, 0, 3, 0, 0, 4]);
        [1, 2, 4, 5, 7, 8, 10].into_iter().for_each(|slot| file.repeat(slot).unwrap());
        file.finish(11).unwrap();
        assert_eq!(numbers(&file), [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4]);
    }

    #[test]
    fn a_full_disk_keeps_as_many_slots_as_fit_and_is_an_error() {
        for room in 5..10 {
            let mut file = with_gaps(room);
            let unfilled = [1, 2, 4, 5, 7, 8].into_iter().find(|slot| file.repeat(*slot).is_err());
            assert_eq!(file.finish(unfilled.unwrap_or(10)).unwrap_err().kind(), ErrorKind::StorageFull);
            assert_eq!(numbers(&file), [1, 1, 1, 2, 2, 2, 3, 3, 3][..room]);
        }
    }
}
