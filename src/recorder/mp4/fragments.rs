//! Writes a fragmented MP4, which plays even if it is cut off.

use mp4_atom::{Encode, Mfhd, Moof, Mvex, Stco, Tfdt, Tfhd, Traf, Trex, Trun, TrunEntry};

use super::{IS_NO_KEY_FRAME, Sample, Track, data_header, failure, header, movie};
use crate::Result;

/// Bits of a sample's flags, which say whether it depends on other samples.
const DEPENDS_ON_OTHERS: u32 = 1 << 24;
const DEPENDS_ON_NONE: u32 = 2 << 24;

/// The bytes that come before the first fragment.
pub(in crate::recorder) fn fragmented_header(tracks: &[Track]) -> Result<Vec<u8>> {
    let mut movie = movie(1000, 0, tracks.iter().map(|track| track.trak.clone()).collect());
    let mut trex = Vec::new();
    for trak in &mut movie.trak {
        trak.mdia.minf.stbl.stco = Some(Stco::default());
        trex.push(Trex {
            track_id: trak.tkhd.track_id,
            default_sample_description_index: 1,
            ..Trex::default()
        });
    }
    movie.mvex = Some(Mvex { mehd: None, trex });
    header(&movie, tracks)
}

/// The bytes that come before a sample's data, where the sample is a fragment by itself. `nth` counts fragments from 0.
pub(in crate::recorder) fn fragment_header(nth: usize, track: &Track, sample: &Sample) -> Result<Vec<u8>> {
    let flags = if sample.is_key { DEPENDS_ON_NONE } else { DEPENDS_ON_OTHERS | IS_NO_KEY_FRAME };
    let entry =
        TrunEntry { duration: Some(sample.duration), size: Some(sample.size), flags: Some(flags), cts: None };
    let with_data_at = |data_offset: usize| -> Result<Vec<u8>> {
        let traf = Traf {
            tfhd: Tfhd { track_id: track.trak.tkhd.track_id, default_base_is_moof: true, ..Tfhd::default() },
            tfdt: Some(Tfdt { base_media_decode_time: sample.time.cast_unsigned() }),
            trun: vec![Trun { data_offset: i32::try_from(data_offset).ok(), samples: vec![entry].into() }],
            ..Traf::default()
        };
        let mfhd = Mfhd { sequence_number: u32::try_from(nth + 1).unwrap_or(u32::MAX) };
        let mut bytes = Vec::new();
        Moof { mfhd, traf: vec![traf] }.encode(&mut bytes).map_err(failure)?;
        Ok([bytes, data_header(sample.size.into())].concat())
    };
    // The header holds the data's offset, which is the header's own length. That length does not depend on the offset,
    // so a first pass measures it.
    with_data_at(with_data_at(0)?.len())
}
