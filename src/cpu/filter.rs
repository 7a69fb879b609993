//! Convolution. Twin: `shaders/filter.wgsl`.

use super::bits::float;
use super::strip::{Lanes, MakeStrip, STRIP, Strip, new_strip, strips, vectorized};
use crate::plan::pass::Convolution;

/// A whole row of floats, channel by channel.
#[derive(Clone)]
struct ChannelRow {
    /// Which row it is, once it is filled.
    y: Option<i32>,
    channels: [Vec<f32>; 4],
}

impl ChannelRow {
    fn new(length: usize) -> Self {
        Self { y: None, channels: std::array::from_fn(|_| vec![0.0; length]) }
    }
}

/// The pass before, and a strip to receive it in.
pub(super) struct Earlier<'a> {
    pixels: Box<dyn MakeStrip + 'a>,
    size: [u32; 2],
    strip: Box<Strip>,
}

impl<'a> Earlier<'a> {
    pub fn new(pixels: impl MakeStrip + 'a, size: [u32; 2]) -> Box<Self> {
        Box::new(Self { pixels: Box::new(pixels), size, strip: new_strip() })
    }

    fn read_row(&mut self, y: u32, row: &mut ChannelRow, start: usize) {
        for (x, length) in strips(self.size[0] as usize) {
            self.pixels.make(x, y, length, &mut self.strip);
            for (channel, lanes) in row.channels.iter_mut().zip(&*self.strip) {
                channel[start + x..][..length].copy_from_slice(bytemuck::cast_slice(&lanes.0[..length]));
            }
        }
    }
}

pub(super) struct Convolve<'a> {
    earlier: Box<Earlier<'a>>,
    filter: &'a Convolution,
    /// The rows under the filter, each with its border, so that the inner loop meets no edge.
    ring: Vec<ChannelRow>,
}

impl<'a> Convolve<'a> {
    pub fn new(earlier: Box<Earlier<'a>>, filter: &'a Convolution) -> Self {
        let length = (earlier.size[0] + filter.taps.width) as usize + STRIP;
        Self { earlier, filter, ring: vec![ChannelRow::new(length); filter.taps.height as usize] }
    }

    /// The place in the ring of a row of the input, which may lie outside it.
    fn hold(&mut self, y: i32) -> usize {
        let place = y.rem_euclid(self.filter.taps.height.cast_signed()).cast_unsigned() as usize;
        let row = &mut self.ring[place];
        if row.y.replace(y) == Some(y) {
            return place;
        }
        let [width, height] = self.earlier.size;
        let nearest = y.clamp(0, height.cast_signed() - 1);
        let start = self.filter.left.unsigned_abs() as usize;
        let inside =
            if self.filter.outside.is_some() && nearest != y { 0..0 } else { start..start + width as usize };
        if !inside.is_empty() {
            self.earlier.read_row(nearest.cast_unsigned(), row, start);
        }
        for (nth, channel) in row.channels.iter_mut().enumerate() {
            let edges = || [channel[inside.start], channel[inside.end - 1]];
            let [left, right] = self.filter.outside.map_or_else(edges, |color| [color[nth]; 2]);
            channel[..inside.start].fill(left);
            channel[inside.end..].fill(right);
        }
        place
    }

    pub fn read(&mut self, x: usize, y: u32, strip: &mut Strip) {
        let (filter, taps) = (self.filter, self.filter.taps.rgba());
        if filter.is_3x3() {
            let places = [0, 1, 2].map(|m| self.hold(filter.input_row(y, m)));
            for (nth, sums) in strip.iter_mut().enumerate() {
                let windows = places.map(|place| &self.ring[place].channels[nth][x..]);
                convolve_3x3(windows, std::array::from_fn(|tap| taps[tap][nth]), sums);
            }
            return;
        }
        strip.iter_mut().for_each(|lanes| lanes.0.fill(0));
        for (m, weights) in (0..).zip(taps.chunks(filter.taps.width as usize)) {
            let place = self.hold(filter.input_row(y, m));
            for (nth, (sums, channel)) in strip.iter_mut().zip(&self.ring[place].channels).enumerate() {
                let window = &channel[x..];
                vectorized!(for (n, weight) in weights.iter().map(|tap| tap[nth]).enumerate() {
                    for (sum, c) in sums.0.iter_mut().zip(&window[n..n + STRIP]) {
                        *sum = (float(*sum) + c * weight).to_bits();
                    }
                });
            }
        }
    }
}

/// The commonest size, with the same arithmetic and each sum in a register.
fn convolve_3x3(windows: [&[f32]; 3], weights: [f32; 9], sums: &mut Lanes) {
    vectorized!({
        let rows = [&windows[0][..STRIP + 2], &windows[1][..STRIP + 2], &windows[2][..STRIP + 2]];
        for (x, sum) in sums.0.iter_mut().enumerate() {
            *sum = (0..9).fold(0.0f32, |sum, tap| sum + rows[tap / 3][x + tap % 3] * weights[tap]).to_bits();
        }
    });
}
