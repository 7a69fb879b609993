//! Spreads the colours of a transparent frame a little way under its invisible pixels.
//!
//! Invisible pixels are black. Subsampled chroma mixes that black with their visible neighbours, which would give each
//! edge a dark fringe.

/// How many pixels a colour spreads. That covers a chroma sample, and the neighbours that a player interpolates it
/// with.
const REACH: u8 = 6;

/// Spreads the colours of an RGBA frame in place. `BYTES` is the size of a pixel, and `steps` is scratch memory.
pub(super) fn bleed<const BYTES: usize>(frame: &mut [u8], width: usize, steps: &mut Vec<u8>) {
    let (pixels, alpha_at) = (frame.as_chunks_mut::<BYTES>().0, BYTES / 4 * 3);
    // `steps` holds each pixel's distance from the visible pixel whose colour it has taken.
    steps.clear();
    steps.extend(
        pixels.iter().map(|pixel| if pixel[alpha_at..].iter().any(|byte| *byte > 0) { 0 } else { REACH + 1 }),
    );
    let height = pixels.len() / width;
    let mut offer = |from: usize, to: usize| {
        if steps[from] + 1 < steps[to] {
            let color = pixels[from];
            pixels[to][..alpha_at].copy_from_slice(&color[..alpha_at]);
            steps[to] = steps[from] + 1;
        }
    };
    for row in (0..height).map(|y| y * width) {
        (row + 1..row + width).for_each(|at| offer(at - 1, at));
        (row + 1..row + width).rev().for_each(|at| offer(at, at - 1));
    }
    (width..width * height).for_each(|at| offer(at - width, at));
    (width..width * height).rev().for_each(|at| offer(at, at - width));
}
