//! Reads and writes MP4, for encoded samples that pass through this process. The crate `mp4-atom` encodes and decodes
//! the boxes.

#[cfg(not(target_family = "wasm"))]
mod copy;
mod descriptions;
#[cfg(all(feature = "h264", not(target_family = "wasm")))]
mod fragments;
mod index;
#[cfg(not(target_family = "wasm"))]
mod read;
#[cfg(any(feature = "h264", target_family = "wasm"))]
mod video_track;

use mp4_atom::{Encode, FourCC, Ftyp, Moov, Mvhd, Trak};

#[cfg(not(target_family = "wasm"))]
pub(super) use self::copy::copy_with_index;
#[cfg(all(feature = "h264", not(target_family = "wasm")))]
pub(super) use self::fragments::{fragment_header, fragmented_header};
pub(super) use self::index::indexed_header;
#[cfg(not(target_family = "wasm"))]
pub(super) use self::read::read_fragments;
#[cfg(any(feature = "h264", target_family = "wasm"))]
pub(super) use self::video_track::VideoTrack;
use crate::error::error;
use crate::{Error, Result};

/// A bit of a sample's flags in a fragment.
const IS_NO_KEY_FRAME: u32 = 1 << 16;

/// One track of a movie. The video is the first track. A track counts time in ticks of its own.
#[derive(Clone, Debug)]
pub(super) struct Track {
    /// Everything about the track except its samples.
    pub trak: Trak,
    /// The contents of the `stsd` box, if the track was read from a stream. They replace the description in `trak`.
    pub description: Option<Vec<u8>>,
    /// The track's time that is shown at the start of the movie.
    pub start: i64,
}

impl Track {
    pub fn ticks_per_second(&self) -> u32 {
        self.trak.mdia.mdhd.timescale.max(1)
    }
}

/// One encoded frame, or one packet of sound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub track: usize,
    /// When the sample is decoded. It is shown `delay` ticks later.
    pub time: i64,
    pub delay: i32,
    /// Only the last sample of a track uses this. Every other sample lasts until the next.
    pub duration: u32,
    pub size: u32,
    pub is_key: bool,
}

/// Takes samples in the order of decoding.
pub(super) trait SampleOutput {
    fn begin(&mut self, tracks: Vec<Track>) -> Result<()>;

    fn add(&mut self, sample: Sample, data: &[u8]) -> Result<()>;

    #[cfg(all(feature = "h264", not(target_family = "wasm")))]
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}

fn movie(timescale: u32, duration: u64, trak: Vec<Trak>) -> Moov {
    let next_track_id = trak.iter().map(|trak| trak.tkhd.track_id).max().unwrap_or(0) + 1;
    let mvhd =
        Mvhd { timescale, duration, rate: 1.into(), volume: 1.into(), next_track_id, ..Mvhd::default() };
    Moov { mvhd, trak, ..Moov::default() }
}

/// Encodes the `ftyp` and `moov` boxes that start a file. `tracks` supply the sample descriptions of the movie's
/// tracks.
fn header(movie: &Moov, tracks: &[Track]) -> Result<Vec<u8>> {
    let compatible_brands = [b"isom", b"iso6", b"mp41"].map(FourCC::new).into();
    let mut bytes = Vec::new();
    Ftyp { major_brand: FourCC::new(b"isom"), minor_version: 512, compatible_brands }
        .encode(&mut bytes)
        .map_err(failure)?;
    movie.encode(&mut bytes).map_err(failure)?;
    let track_of = |trak: &Trak| tracks.iter().find(|track| track.trak.tkhd.track_id == trak.tkhd.track_id);
    let mut descriptions = movie.trak.iter().map(|trak| track_of(trak)?.description.clone());
    descriptions::with_descriptions(&bytes, &mut |ours| {
        descriptions.next().flatten().unwrap_or_else(|| ours.to_vec())
    })
    .ok_or_else(|| failure(mp4_atom::Error::InvalidSize))
}

/// The header of an `mdat` box that holds `bytes` bytes of samples.
fn data_header(bytes: u64) -> Vec<u8> {
    match u32::try_from(bytes + 8) {
        Ok(size) => [size.to_be_bytes(), *b"mdat"].concat(),
        Err(_) => [&1u32.to_be_bytes()[..], b"mdat", &(bytes + 16).to_be_bytes()].concat(),
    }
}

fn failure(cause: mp4_atom::Error) -> Error {
    error!(Io, "the encoder's output does not fit an MP4 ({cause}); choose another encoder").caused_by(cause)
}
