//! Makes a GIF's frames. Each frame paints only the pixels that have changed, so that still areas do not flicker.
//!
//! Most colours come from a lasting palette, which many frames share. The rest come from a few colours that are chosen
//! for one frame. There is no dither, which would flicker and compress badly.

use super::palette::{Fit, Palette, Rgb, distance};
use super::picture::Picture;
use crate::capture::Quality;

/// A colour table has 256 entries, and one of them is the transparent index, which leaves a pixel as it was.
const MAX_COLORS_PER_FRAME: usize = 255;

/// The lasting palette is chosen anew once more than one in this many pixels finds no close colour in it.
const PIXELS_PER_OUTLIER: usize = 16;

/// The size of the lasting palette. The rest of a colour table is left for a frame's own colours.
pub fn max_colors(quality: Quality) -> usize {
    quality.pick([63, 127, 223, 223])
}

pub(super) struct Canvas {
    width: usize,
    max_colors: usize,
    /// For a pixel that keeps changing, a colour of the lasting palette is good enough within this [`distance`].
    tolerance: u32,
    /// The latest frame as it was rendered, and as a viewer shows it. Both are empty before the first frame.
    source: Vec<Rgb>,
    shown: Vec<Rgb>,
    palette: Palette,
    /// How closely the lasting palette matched the frame that it was chosen for.
    fit: Fit,
    /// How many lasting palettes there have been. The first is the file's global one.
    generation: u64,
}

/// A pixel to paint. `color` is an index into the lasting palette, followed by the frame's own colours.
#[derive(Clone, Copy)]
struct Stroke {
    at: usize,
    color: usize,
}

/// The lists that painting needs. Each can be as long as a frame, so their memory is reused from frame to frame.
#[derive(Default)]
pub(super) struct PaintScratch {
    changed: Vec<usize>,
    outliers: Vec<Rgb>,
    color_counts: Vec<(Rgb, u32)>,
    strokes: Vec<Stroke>,
    /// The memory for the next frame's colour indices. The caller puts it back once that frame is written.
    pub indices: Vec<u8>,
}

impl Canvas {
    pub fn new([width, _]: [u32; 2], quality: Quality) -> Self {
        Self {
            width: width as usize,
            max_colors: max_colors(quality),
            tolerance: quality.pick([24, 18, 12, 6u32]).pow(2),
            source: Vec::new(),
            shown: Vec::new(),
            palette: Palette::default(),
            fit: Fit::default(),
            generation: 0,
        }
    }

    /// A frame that paints nothing.
    pub fn unchanged() -> gif::Frame<'static> {
        gif::Frame {
            width: 1,
            height: 1,
            transparent: Some(0),
            buffer: vec![0].into(),
            ..gif::Frame::default()
        }
    }

    /// The file's global colour table, which is known only after the first frame.
    pub fn global_table(&self) -> Vec<u8> {
        table_of(self.palette.colors.iter().copied())
    }

    pub fn paint(&mut self, picture: &Picture<'_>, scratch: &mut PaintScratch) -> gif::Frame<'static> {
        let PaintScratch { changed, outliers, color_counts, strokes, indices } = scratch;
        let (frame, flat_colors, is_first) = (picture.pixels, &picture.flat_colors, self.source.is_empty());
        changed.clear();
        // An unchanged pixel is painted again if its colour has become flat, and is not yet shown exactly.
        let is_due = |at: &usize| {
            frame[*at] != self.source[*at] || frame[*at] != self.shown[*at] && picture.is_flat(*at)
        };
        changed.extend((0..frame.len()).filter(|at| is_first || is_due(at)));
        if is_first || !self.find_outliers(picture, changed, outliers) {
            let others = frame.iter().copied().filter(|color| !flat_colors.contains(color));
            self.palette =
                Palette::of(others, self.max_colors - flat_colors.len(), 0, color_counts).with(flat_colors);
            self.fit = self.palette.fit(color_counts);
            self.generation += 1;
            self.find_outliers(picture, changed, outliers);
        }
        let lacks = |color: &&Rgb| !self.palette.colors.contains(color);
        let lacking = Vec::from_iter(flat_colors.iter().filter(lacks).copied());
        let room = MAX_COLORS_PER_FRAME - self.palette.colors.len() - lacking.len();
        let spread = if changed.iter().any(|at| picture.is_still(*at)) { 0 } else { self.tolerance / 4 };
        let own = (!outliers.is_empty())
            .then(|| Palette::of(outliers.iter().copied(), room, spread, color_counts).with(&lacking));
        let mut own = own.unwrap_or_default();

        let colors = [&self.palette.colors[..], &own.colors].concat();
        self.shown.resize(frame.len(), Rgb::default());
        strokes.clear();
        for &mut at in changed {
            let color = self.color_for(picture, at, &mut own);
            // A change that hardly shows and does not last, such as noise, is not worth its bytes.
            let gain = distance(self.shown[at], frame[at]).saturating_sub(distance(colors[color], frame[at]));
            if is_first || gain > if picture.is_still(at) { 0 } else { self.tolerance / 16 } {
                self.shown[at] = colors[color];
                strokes.push(Stroke { at, color });
            }
        }
        frame.clone_into(&mut self.source);
        self.frame_of(strokes, &colors, indices)
    }

    /// Fills `outliers` with the changed pixels' colours that the lasting palette lacks. Returns whether that palette
    /// is still good enough.
    fn find_outliers(&mut self, picture: &Picture<'_>, changed: &[usize], outliers: &mut Vec<Rgb>) -> bool {
        let (mut still_pixels, mut still_errors) = (0, 0);
        outliers.clear();
        for &at in changed {
            let error = self.palette.nearest_with_error(picture.pixels[at]).1;
            if self.is_outlier(picture, at, error) {
                outliers.push(picture.pixels[at]);
            }
            if picture.is_still(at) {
                (still_pixels, still_errors) = (still_pixels + 1, still_errors + u64::from(error));
            }
        }
        let few = picture.pixels.len() / PIXELS_PER_OUTLIER;
        // At the end of a fade each colour is within the tolerance, but on average they fit far worse than before.
        let has_drifted =
            still_pixels > few && still_errors as f64 > 2.0 * self.fit.mean * still_pixels as f64;
        outliers.len() <= few && !has_drifted
    }

    /// Whether a pixel needs a colour beyond the lasting palette. A still pixel may be as far off as the worst pixel
    /// that the palette was chosen for, so that a background which comes back into view looks as it did.
    fn is_outlier(&self, picture: &Picture<'_>, at: usize, error: u32) -> bool {
        let is_too_far_if_still = error > self.fit.worst || error > 0 && picture.is_flat(at);
        error > self.tolerance || is_too_far_if_still && picture.is_still(at)
    }

    fn color_for(&mut self, picture: &Picture<'_>, at: usize, own: &mut Palette) -> usize {
        let (lasting, error) = self.palette.nearest_with_error(picture.pixels[at]);
        let better = self.is_outlier(picture, at, error).then(|| own.nearest_with_error(picture.pixels[at]));
        better
            .filter(|(_, own_error)| *own_error < error)
            .map_or(lasting, |(index, _)| self.palette.colors.len() + index)
    }

    /// Builds the smallest frame that holds `strokes`, which must be in the order of their pixels.
    #[expect(
        clippy::cast_possible_truncation,
        reason = "a side is at most 32,768, and a table has 256 entries"
    )]
    fn frame_of(&self, strokes: &[Stroke], colors: &[Rgb], indices: &mut Vec<u8>) -> gif::Frame<'static> {
        let (Some(first), Some(last)) = (strokes.first(), strokes.last()) else { return Self::unchanged() };
        let (mut left, mut right, mut is_used) = (self.width, 0, vec![false; colors.len()]);
        for Stroke { at, color } in strokes {
            (left, right, is_used[*color]) = (left.min(at % self.width), right.max(at % self.width), true);
        }
        let lasting = self.palette.colors.len();
        let is_global = self.generation == 1 && !is_used[lasting..].contains(&true);
        let listed = Vec::from_iter(
            (0..colors.len()).filter(|color| if is_global { *color < lasting } else { is_used[*color] }),
        );
        let mut index_of = vec![0; colors.len()];
        listed.iter().enumerate().for_each(|(index, color)| index_of[*color] = index as u8);

        let (top, width) = (first.at / self.width, right + 1 - left);
        let height = last.at / self.width + 1 - top;
        let mut buffer = std::mem::take(indices);
        buffer.clear();
        buffer.resize(width * height, listed.len() as u8);
        for Stroke { at, color } in strokes {
            buffer[(at / self.width - top) * width + at % self.width - left] = index_of[*color];
        }
        gif::Frame {
            left: left as u16,
            top: top as u16,
            width: width as u16,
            height: height as u16,
            transparent: (strokes.len() < buffer.len()).then_some(listed.len() as u8),
            palette: (!is_global).then(|| table_of(listed.iter().map(|color| colors[*color]))),
            buffer: buffer.into(),
            ..gif::Frame::default()
        }
    }
}

/// A colour table, with a last entry for the transparent index.
fn table_of(colors: impl Iterator<Item = Rgb>) -> Vec<u8> {
    colors.chain([Rgb::default()]).flatten().collect()
}
