//! Joins timed blocks of sound into one unbroken track. The track depends only on the blocks, not on the wall clock.
//!
//! The blocks' times jitter, and the sound card's clock drifts. Putting each block exactly at its time would crackle.
//! So blocks are joined end to end, and played a little faster or slower to stay in step. Only an error that all the
//! upcoming blocks share counts as a gap or an overlap. Lengths and positions are in sample frames, unless they say
//! otherwise.

#![expect(clippy::cast_possible_truncation, reason = "positions are far below 2^53, and samples are `f32`")]

use std::collections::VecDeque;

use super::Sound;

/// How many seconds of upcoming blocks are examined, to tell a real gap from one late audio callback.
const LOOK_AHEAD: f64 = 0.2;
/// An error of fewer seconds than this is no gap, and is corrected by changing the speed.
const SHORTEST_GAP: f64 = 0.008;
/// A mean error of fewer seconds than this is not corrected, so that sound with exact times keeps its exact samples.
const TOLERANCE: f64 = 0.001;
/// Errors are averaged over about this many seconds, and the mean error is corrected within about twice as long.
const SMOOTHING: f64 = 0.5;
/// Blocks that jump ahead by more seconds than this had the wrong time, if the next block does not follow them there.
const SHORTEST_STRAY_JUMP: f64 = 0.5;
/// This change of speed shifts the pitch by a twelfth of a semitone.
const MAX_SPEED_CHANGE: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
struct Block {
    /// The block's start and end, as positions in the input.
    start: f64,
    end: f64,
    /// The block's position in the output, minus its position in the input.
    offset: f64,
}

#[derive(Debug)]
pub(super) struct Aligner {
    channels: usize,
    rate: f64,
    /// The input's samples, from the sample frame `first_kept` on.
    samples: VecDeque<f32>,
    first_kept: u64,
    /// The blocks that have not begun to play.
    blocks: VecDeque<Block>,
    /// Two positions in the input: the one that is played next, and the end of the block that is playing.
    position: f64,
    playing_until: f64,
    /// The smoothed timing error, in seconds. It is `None` after a gap or a skip, when the next block can be placed
    /// exactly.
    mean_error: Option<f64>,
    speed: f64,
    pub written: u64,
    /// Where the latest input ends in the output.
    pub received_until: f64,
    /// How much input was left out, because it came too late or overlapped what was already written.
    pub skipped: u64,
}

impl Aligner {
    pub fn new(sound: Sound) -> Self {
        Self {
            channels: sound.channels.into(),
            rate: sound.sample_rate.into(),
            samples: VecDeque::new(),
            first_kept: 0,
            blocks: VecDeque::new(),
            position: 0.0,
            playing_until: 0.0,
            mean_error: None,
            speed: 1.0,
            written: 0,
            received_until: 0.0,
            skipped: 0,
        }
    }

    /// Adds a block that belongs at the position `belongs_at` of the output. The speed is set once per block, so blocks
    /// should be short.
    pub fn add(&mut self, samples: &[f32], belongs_at: f64) {
        let start = self.input_end();
        // Encoders fail on NaN and infinity.
        self.samples
            .extend(samples.iter().map(|sample| if sample.is_nan() { 0.0 } else { sample.clamp(-8.0, 8.0) }));
        let block = Block { start, end: self.input_end(), offset: belongs_at - start };
        self.received_until = block.end + block.offset;
        self.blocks.push_back(block);
    }

    /// Drops the latest blocks if they jumped far ahead and the next block, which belongs at `belongs_at`, is back
    /// where the sound was. Such blocks were timed by a clock that has since been reset, and all later sound would wait
    /// behind them.
    pub fn drop_strays(&mut self, belongs_at: f64) {
        let jump = SHORTEST_STRAY_JUMP * self.rate;
        let ahead =
            self.blocks.iter().rev().take_while(|block| block.start + block.offset > belongs_at + jump);
        let kept = self.blocks.len() - ahead.count();
        let Some(&first) = self.blocks.get(kept) else { return };
        let offset_before =
            kept.checked_sub(1).map_or(self.written as f64 - self.position, |nth| self.blocks[nth].offset);
        if first.offset > offset_before + jump && belongs_at + jump > self.written as f64 {
            self.skipped += (self.input_end() - first.start) as u64;
            self.samples
                .truncate((first.start as u64).saturating_sub(self.first_kept) as usize * self.channels);
            self.blocks.truncate(kept);
        }
    }

    /// How much of the input has not been played yet.
    pub fn waiting(&self) -> u64 {
        (self.input_end() - self.position) as u64
    }

    fn input_end(&self) -> f64 {
        (self.first_kept + (self.samples.len() / self.channels) as u64) as f64
    }

    /// Appends the output up to `until`.
    pub fn render(&mut self, until: u64, output: &mut Vec<f32>) {
        while self.written < until {
            if self.position < self.playing_until {
                self.play(output);
            } else {
                let gap = self.blocks.front().copied().map_or(u64::MAX, |block| self.begin(block));
                self.write_silence(gap.min(until - self.written), output);
            }
        }
        // Keep one played sample frame, because the interpolation reads it.
        let played = (self.position.min(self.input_end()) as u64).saturating_sub(self.first_kept + 1);
        self.samples.drain(..played as usize * self.channels);
        self.first_kept += played;
    }

    /// Starts the next block, or skips the part of it that is late. Returns how much silence must be written first, if
    /// the block is early.
    fn begin(&mut self, block: Block) -> u64 {
        if self.mean_error.is_none() {
            self.position = self.position.floor();
        }
        let offset = self.written as f64 - self.position;
        let next = self.blocks.iter().take_while(|next| next.start <= block.start + LOOK_AHEAD * self.rate);
        let (min_error, max_error) = next.fold((f64::MAX, f64::MIN), |(min_error, max_error), next| {
            (min_error.min(next.offset - offset), max_error.max(next.offset - offset))
        });
        let limit = if self.mean_error.is_some() { SHORTEST_GAP * self.rate } else { 0.5 };
        if min_error > limit {
            return min_error.round() as u64;
        } else if max_error < -limit {
            self.skip(-max_error.round(), block);
        } else {
            self.steer(block.offset - offset, block.end - block.start);
            self.playing_until = block.end;
            self.blocks.pop_front();
        }
        0
    }

    fn skip(&mut self, frames: f64, block: Block) {
        let frames = frames.min(block.end - self.position).max(0.0);
        // Sound from before the video's start does not count as lost.
        self.skipped += if self.written > 0 { frames as u64 } else { 0 };
        self.position += frames;
        self.mean_error = None;
        if self.position >= block.end {
            self.blocks.pop_front();
        }
    }

    /// Adjusts the speed for the timing error of a block of `length` sample frames. The error is positive if the block
    /// would play too early.
    fn steer(&mut self, error: f64, length: f64) {
        let mean = self.mean_error.get_or_insert(0.0);
        let error = (error / self.rate).clamp(-8.0 * SHORTEST_GAP, 8.0 * SHORTEST_GAP);
        *mean += (error - *mean) * (length / self.rate / SMOOTHING).min(1.0);
        let change = (*mean - mean.clamp(-TOLERANCE, TOLERANCE)) / (2.0 * SMOOTHING);
        self.speed = 1.0 - change.clamp(-MAX_SPEED_CHANGE, MAX_SPEED_CHANGE);
    }

    /// Writes one sample frame, by Catmull-Rom interpolation.
    fn play(&mut self, output: &mut Vec<f32>) {
        let (nth, t) = ((self.position as u64 - self.first_kept) as usize, self.position.fract() as f32);
        let last = self.samples.len() / self.channels - 1;
        let frames =
            [nth.saturating_sub(1), nth, nth + 1, nth + 2].map(|frame| frame.min(last) * self.channels);
        output.extend((0..self.channels).map(|channel| {
            let [a, b, c, d] = frames.map(|frame| self.samples[frame + channel]);
            b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
        }));
        self.position += self.speed;
        self.written += 1;
    }

    fn write_silence(&mut self, frames: u64, output: &mut Vec<f32>) {
        if frames > 0 {
            output.resize(output.len() + frames as usize * self.channels, 0.0);
            self.written += frames;
            self.mean_error = None;
        }
    }
}
