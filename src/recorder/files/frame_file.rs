//! A Y4M file whose frames are written in any order. They have one size, so each has a known offset.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use super::SHORT_GAP;
use crate::capture::y4m::FRAME_MARK;

/// A file, or a disk that a test fills.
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
    /// One frame as it lies in the file, with its mark.
    pub frame: Vec<u8>,
    /// The place that `frame` is for.
    place: u64,
    /// The places up to the last frame, with any gaps.
    length: u64,
    /// Frames at the end have given their room to the gaps before them.
    was_cut: bool,
}

impl<S: Resizable> FrameFile<S> {
    /// `file` holds just the header.
    pub fn new(file: S, header_bytes: u64) -> Self {
        Self { file, header_bytes, frame: Vec::new(), place: 0, length: 0, was_cut: false }
    }

    /// Writes `frame` past all others.
    pub fn append(&mut self, place: u64) -> io::Result<()> {
        self.place = place;
        self.check_uncut()?;
        // If the host is killed before the gap is filled, these marks let a player go on past it.
        for in_gap in (self.length..place).filter(|_| place - self.length <= SHORT_GAP) {
            self.file.seek(SeekFrom::Start(self.offset_of(in_gap)))?;
            self.file.write_all(FRAME_MARK)?;
        }
        self.write_frame()?;
        self.length = place + 1;
        Ok(())
    }

    /// Copies the frame before `place` to there.
    pub fn repeat(&mut self, place: u64) -> io::Result<()> {
        if place > self.length {
            self.check_uncut()?;
        }
        if self.place != place - 1 {
            self.file.seek(SeekFrom::Start(self.offset_of(place - 1)))?;
            self.file.read_exact(&mut self.frame)?;
        }
        if place >= self.length {
            return self.append(place);
        }
        self.place = place;
        loop {
            match self.write_frame() {
                // A gap takes no room until it is filled, and all behind it is of no use until then.
                Err(cause) if is_disk_full(&cause) && self.length > place + 1 => {
                    (self.length, self.was_cut) = (self.length - 1, true);
                    self.file.set_len(self.offset_of(self.length))?;
                }
                written => return written,
            }
        }
    }

    /// After a failure, this cuts off half a frame, and all from the first gap on, which is at `whole_length`.
    pub fn finish(&mut self, whole_length: u64) -> io::Result<()> {
        self.file.set_len(self.offset_of(whole_length.min(self.length)))?;
        self.check_uncut()
    }

    fn check_uncut(&self) -> io::Result<()> {
        if self.was_cut { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn offset_of(&self, place: u64) -> u64 {
        self.header_bytes + place * self.frame.len() as u64
    }

    fn write_frame(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.offset_of(self.place)))?;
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

    /// Writes the frames 1, 2, 3 and 4 at every third place, on a disk with room for so many frames.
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
        [1, 2, 4, 5, 7, 8, 10].into_iter().for_each(|place| file.repeat(place).unwrap());
        file.finish(11).unwrap();
        assert_eq!(numbers(&file), [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4]);
    }

    #[test]
    fn a_full_disk_keeps_as_many_places_as_fit_and_is_an_error() {
        for room in 5..10 {
            let mut file = with_gaps(room);
            let unfilled = [1, 2, 4, 5, 7, 8].into_iter().find(|place| file.repeat(*place).is_err());
            assert_eq!(file.finish(unfilled.unwrap_or(10)).unwrap_err().kind(), ErrorKind::StorageFull);
            assert_eq!(numbers(&file), [1, 1, 1, 2, 2, 2, 3, 3, 3][..room]);
        }
    }
}
