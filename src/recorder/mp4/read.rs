//! Reads the samples of a fragmented MP4, as ffmpeg and `fragments.rs` write it.

use std::io::Read;

use mp4_atom::{Atom, Error, Header, Mdat, Moof, Moov, ReadAtom, ReadFrom, Trak};

use super::descriptions::with_descriptions;
use super::{IS_NO_KEY_FRAME, Sample, SampleOutput, Track, failure};
use crate::Result;

/// Reads to the end of the stream, and hands each sample to `output`. A fragment's offsets must be relative to the
/// fragment's own start.
pub(in crate::recorder) fn read_fragments(
    stream: &mut impl Read,
    output: &mut impl SampleOutput,
) -> Result<()> {
    let (mut movie, mut fragment) = (Moov::default(), None);
    while let Some(header) = Option::<Header>::read_from(stream).map_err(failure)? {
        let size = header.size.unwrap_or(0);
        if header.kind == Moov::KIND {
            let descriptions;
            (movie, descriptions) = read_movie(stream, size).map_err(failure)?;
            let tracks = movie.trak.iter().zip(descriptions);
            output.begin(
                tracks.map(|(trak, description)| track_of(trak, description, movie.mvhd.timescale)).collect(),
            )?;
        } else if header.kind == Moof::KIND {
            // The data starts after the fragment's contents and two box headers of 8 bytes: the fragment's and the
            // `mdat`'s.
            fragment = Some((Moof::read_atom(&header, stream).map_err(failure)?, size + 16));
        } else if let Some((moof, data_at)) = fragment.take_if(|_| header.kind == Mdat::KIND) {
            let data = Mdat::read_atom(&header, stream).map_err(failure)?.data;
            let samples =
                samples_of(&movie, &moof, &data, data_at).ok_or(Error::OutOfBounds).map_err(failure)?;
            for (sample, data) in samples {
                output.add(sample, data)?;
            }
        } else {
            let skipped = std::io::copy(&mut stream.by_ref().take(size as u64), &mut std::io::sink());
            skipped.map_err(|cause| failure(cause.into()))?;
        }
    }
    Ok(())
}

/// Reads the contents of a `moov` box. Each track's sample description is returned separately, as raw bytes.
fn read_movie(stream: &mut impl Read, size: usize) -> Result<(Moov, Vec<Vec<u8>>), Error> {
    // An empty `stsd` box has a version, flags and a count of zero.
    const NO_DESCRIPTION: [u8; 8] = [0; 8];
    let (mut contents, mut descriptions) = (Vec::new(), Vec::new());
    stream.take(size as u64).read_to_end(&mut contents)?;
    let without = with_descriptions(&contents, &mut |description| {
        descriptions.push(description.to_vec());
        NO_DESCRIPTION.into()
    });
    Ok((Moov::decode_body(&mut &without.ok_or(Error::InvalidSize)?[..])?, descriptions))
}

fn track_of(trak: &Trak, description: Vec<u8>, movie_rate: u32) -> Track {
    let mut track = Track { trak: trak.clone(), description: Some(description), start: 0 };
    for edit in trak.edts.iter().flat_map(|edits| &edits.elst).flat_map(|list| &list.entries) {
        let wait = edit.segment_duration * u64::from(track.ticks_per_second()) / u64::from(movie_rate.max(1));
        track.start += edit.media_time.map_or(-wait.cast_signed(), u64::cast_signed);
    }
    track
}

/// Splits a fragment's data into samples. `data` starts `data_at` bytes after the fragment's start.
fn samples_of<'a>(
    movie: &Moov,
    fragment: &Moof,
    data: &'a [u8],
    data_at: usize,
) -> Option<Vec<(Sample, &'a [u8])>> {
    let (mut samples, mut at) = (Vec::new(), 0);
    for traf in &fragment.traf {
        let track = movie.trak.iter().position(|trak| trak.tkhd.track_id == traf.tfhd.track_id)?;
        let mut time = traf.tfdt.as_ref()?.base_media_decode_time.cast_signed();
        for run in &traf.trun {
            at = run
                .data_offset
                .map_or(Some(at), |offset| usize::try_from(offset).ok()?.checked_sub(data_at))?;
            for entry in &run.samples {
                let duration = entry.duration.or(traf.tfhd.default_sample_duration)?;
                let size = entry.size.or(traf.tfhd.default_sample_size)?;
                let is_key = entry.flags.or(traf.tfhd.default_sample_flags)? & IS_NO_KEY_FRAME == 0;
                let delay = i32::try_from(entry.cts.unwrap_or(0)).ok()?;
                samples.push((
                    Sample { track, time, delay, duration, size, is_key },
                    data.get(at..at + size as usize)?,
                ));
                (at, time) = (at + size as usize, time + i64::from(duration));
            }
        }
    }
    Some(samples)
}
