//! Makes one unbroken track of blocks of sound, each of which says where it belongs. It is a pure function of those.
//!
//! A block's time jitters, and the sound's clock drifts. To put each block just where it says would crackle. So blocks
//! are joined, and played a little faster or slower to stay in step. Only an error that all the next blocks share is
//! taken for a gap or an overlap. All lengths are in sample frames, unless they say otherwise.

#![expect(clippy::cast_possible_truncation, reason = "positions are far below 2^53, and samples are `f32`")]

use std::collections::VecDeque;

use super::Sound;

/// In seconds: how far blocks are looked at, to tell a gap from a callback that was late.
const LOOK_AHEAD: f64 = 0.2;
/// In seconds: a smaller error is made up by speed.
const SHORTEST_GAP: f64 = 0.008;
/// In seconds: a smaller mean error is left, so that sound with exact times keeps its exact samples.
const TOLERANCE: f64 = 0.001;
/// In seconds: errors are averaged over about this long, and the mean is made up in about twice that.
const SMOOTHING: f64 = 0.5;
/// In seconds: blocks that jump ahead by more, when the next does not follow them there, had the wrong time.
const SHORTEST_STRAY_JUMP: f64 = 0.5;
/// It changes the pitch by a twelfth of a semitone.
const MOST_SPEED_CHANGE: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
struct Block {
    /// In the input.
    start: f64,
    end: f64,
    /// Where it belongs in the output, less where it is in the input.
    offset: f64,
}

#[derive(Debug)]
pub(super) struct Aligner {
    channels: usize,
    rate: f64,
    /// The input from `first_kept` on.
    samples: VecDeque<f32>,
    first_kept: u64,
    /// The blocks that have not begun to play.
    blocks: VecDeque<Block>,
    /// In the input: of the next output, and the end of the block that is playing.
    position: f64,
    playing_until: f64,
    /// `None` after a break, when the next block may go just where it says.
    mean_error: Option<f64>,
    speed: f64,
    pub written: u64,
    /// Where the latest input ends in the output.
    pub received_until: f64,
    /// Input that came too late, or overlapped what was written.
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

    /// The speed is set once for each block, so they should be short.
    pub fn add(&mut self, samples: &[f32], belongs_at: f64) {
        let start = self.input_end();
        // An encoder fails on what is no number.
        self.samples
            .extend(samples.iter().map(|sample| if sample.is_nan() { 0.0 } else { sample.clamp(-8.0, 8.0) }));
        let block = Block { start, end: self.input_end(), offset: belongs_at - start };
        self.received_until = block.end + block.offset;
        self.blocks.push_back(block);
    }

    /// Drops the latest blocks if they have jumped far ahead, and the next one, which `belongs_at`, is back where the sound
    /// was. They were timed by a clock that has since been set, and all later sound would wait behind them.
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

    /// The input that is still to play.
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
        // The interpolation looks back by one.
        let played = (self.position.min(self.input_end()) as u64).saturating_sub(self.first_kept + 1);
        self.samples.drain(..played as usize * self.channels);
        self.first_kept += played;
    }

    /// Starts to play the next block, or skips some of it, or gives the silence that must come first.
    fn begin(&mut self, block: Block) -> u64 {
        if self.mean_error.is_none() {
            self.position = self.position.floor();
        }
        let offset = self.written as f64 - self.position;
        let next = self.blocks.iter().take_while(|next| next.start <= block.start + LOOK_AHEAD * self.rate);
        let (least, most) = next.fold((f64::MAX, f64::MIN), |(least, most), next| {
            (least.min(next.offset - offset), most.max(next.offset - offset))
        });
        let limit = if self.mean_error.is_some() { SHORTEST_GAP * self.rate } else { 0.5 };
        if least > limit {
            return least.round() as u64;
        } else if most < -limit {
            self.skip(-most.round(), block);
        } else {
            self.steer(block.offset - offset, block.end - block.start);
            self.playing_until = block.end;
            self.blocks.pop_front();
        }
        0
    }

    fn skip(&mut self, frames: f64, block: Block) {
        let frames = frames.min(block.end - self.position).max(0.0);
        // What comes before the video's start is not missing from it.
        self.skipped += if self.written > 0 { frames as u64 } else { 0 };
        self.position += frames;
        self.mean_error = None;
        if self.position >= block.end {
            self.blocks.pop_front();
        }
    }

    /// Takes in the error of a block of this length. It is positive if the block is early.
    fn steer(&mut self, error: f64, length: f64) {
        let mean = self.mean_error.get_or_insert(0.0);
        let error = (error / self.rate).clamp(-8.0 * SHORTEST_GAP, 8.0 * SHORTEST_GAP);
        *mean += (error - *mean) * (length / self.rate / SMOOTHING).min(1.0);
        let change = (*mean - mean.clamp(-TOLERANCE, TOLERANCE)) / (2.0 * SMOOTHING);
        self.speed = 1.0 - change.clamp(-MOST_SPEED_CHANGE, MOST_SPEED_CHANGE);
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
