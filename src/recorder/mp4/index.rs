//! Writes an ordinary MP4, with its index in front.

use mp4_atom::{
    Co64, Ctts, CttsEntry, Edts, Elst, ElstEntry, Stbl, Stsc, StscEntry, Stss, Stsz, StszSamples, Stts,
    SttsEntry, Trak,
};

use super::{Sample, Track, data_header, header, movie};
use crate::Result;

/// The bytes that come before the samples' data, which must follow in the order of `samples`. A track without samples
/// is left out.
pub(in crate::recorder) fn indexed_header(tracks: &[Track], samples: &[Sample]) -> Result<Vec<u8>> {
    let movie_rate = tracks.first().map_or(1, Track::ticks_per_second);
    let with_data_at = |start: usize| -> Result<Vec<u8>> {
        let mut placed = vec![(Vec::new(), Vec::new()); tracks.len()];
        let mut offset = start as u64;
        for sample in samples {
            placed[sample.track].0.push(*sample);
            placed[sample.track].1.push(offset);
            offset += u64::from(sample.size);
        }
        let traks = tracks
            .iter()
            .zip(placed)
            .filter_map(|(track, (samples, offsets))| indexed(track, &samples, offsets, movie_rate));
        let traks = Vec::from_iter(traks);
        let duration = traks.iter().map(|trak| trak.tkhd.duration).max().unwrap_or(0);
        Ok([header(&movie(movie_rate, duration, traks), tracks)?, data_header(offset - start as u64)]
            .concat())
    };
    // The header holds the samples' offsets, which start at the header's own length. That length does not depend on the
    // offsets, so a first pass measures it.
    with_data_at(with_data_at(0)?.len())
}

fn indexed(track: &Track, samples: &[Sample], offsets: Vec<u64>, movie_rate: u32) -> Option<Trak> {
    let (first, last) = (samples.first()?, samples.last()?);
    let in_movie = |ticks: i64| {
        ticks.max(0).cast_unsigned() * u64::from(movie_rate) / u64::from(track.ticks_per_second())
    };
    let shown_until =
        samples.iter().map(|sample| sample.time + i64::from(sample.delay)).max()? + i64::from(last.duration);
    let mut trak = track.trak.clone();
    trak.tkhd.duration = in_movie(shown_until - track.start);
    trak.mdia.mdhd.duration = (last.time - first.time).max(0).cast_unsigned() + u64::from(last.duration);

    // A track that starts after the movie needs an empty edit. A track that starts before it needs an edit that skips
    // its start.
    let edit =
        |segment_duration, media_time| ElstEntry { segment_duration, media_time, media_rate: 1.into() };
    let (wait, cut) = (in_movie(first.time - track.start), (track.start - first.time).max(0).cast_unsigned());
    let edits = (wait > 0)
        .then(|| edit(wait, None))
        .into_iter()
        .chain([edit(trak.tkhd.duration.saturating_sub(wait), Some(cut))]);
    trak.edts = (first.time != track.start).then(|| Edts { elst: Some(Elst { entries: edits.collect() }) });
    trak.mdia.minf.stbl = Stbl { stsd: trak.mdia.minf.stbl.stsd, ..tables(samples, offsets) };
    Some(trak)
}

/// Builds a track's sample tables, in which each sample is a chunk of its own.
fn tables(samples: &[Sample], offsets: Vec<u64>) -> Stbl {
    let lengths = samples
        .windows(2)
        .map(|pair| u32::try_from((pair[1].time - pair[0].time).max(0)).unwrap_or(u32::MAX));
    let lengths = runs(lengths.chain(samples.last().map(|last| last.duration)));
    let delays = runs(samples.iter().map(|sample| i64::from(sample.delay)));
    let keys =
        Vec::from_iter((1..).zip(samples).filter_map(|(number, sample)| sample.is_key.then_some(number)));
    Stbl {
        stts: Stts {
            entries: lengths
                .map(|(sample_count, sample_delta)| SttsEntry { sample_count, sample_delta })
                .collect(),
        },
        ctts: samples.iter().any(|sample| sample.delay != 0).then(|| Ctts {
            entries: delays
                .map(|(sample_count, sample_offset)| CttsEntry { sample_count, sample_offset })
                .collect(),
        }),
        stss: (keys.len() < samples.len()).then_some(Stss { entries: keys }),
        stsc: Stsc {
            entries: vec![StscEntry { first_chunk: 1, samples_per_chunk: 1, sample_description_index: 1 }],
        },
        stsz: Stsz {
            samples: StszSamples::Different { sizes: samples.iter().map(|sample| sample.size).collect() },
        },
        co64: Some(Co64 { entries: offsets }),
        ..Stbl::default()
    }
}

/// Run-length encodes the values, as pairs of a length and a value.
fn runs<T: PartialEq>(values: impl Iterator<Item = T>) -> impl Iterator<Item = (u32, T)> {
    let mut values = values.peekable();
    std::iter::from_fn(move || {
        let (value, mut length) = (values.next()?, 1);
        while values.next_if_eq(&value).is_some() {
            length += 1;
        }
        Some((length, value))
    })
}
