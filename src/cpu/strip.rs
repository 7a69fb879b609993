//! A run of pixels, channel by channel, and the loops over it.

use std::sync::LazyLock;

use fearless_simd::Level;
use fearless_simd::prelude::*;

/// Pixels in a strip: few enough to stay in the first-level cache, and a divisor of the usual widths.
pub(super) const STRIP: usize = 320;

/// One channel of a strip. Loops cover all of it, so they need no tail; lanes past the end of a row
/// hold anything.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes(pub [u32; STRIP]);

/// R, G, B and A, or the four words of a pixel.
pub(super) type Strip = [Lanes; 4];

pub(super) fn new_strip() -> Box<Strip> {
    Box::new([Lanes([0; STRIP]); 4])
}

/// An image whose pixels are made on demand.
pub(super) trait MakeStrip {
    /// Makes `length` pixels of row `y`, from `x` on.
    fn make(&mut self, x: usize, y: u32, length: usize, strip: &mut Strip);
}

/// The start and length of each strip of a row.
pub(super) fn strips(width: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..width).step_by(STRIP).map(move |x| (x, STRIP.min(width - x)))
}

#[cfg(test)]
thread_local! {
    pub(super) static FORCED_LEVEL: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

/// The best instruction set of this processor.
#[inline(always)]
pub(super) fn level() -> Level {
    static BEST: LazyLock<Level> = LazyLock::new(Level::new);
    #[cfg(test)]
    if let Some(forced) = FORCED_LEVEL.get() {
        return forced;
    }
    *BEST
}

/// Whether the processor multiplies and adds with one rounding. Elsewhere that is a slow call.
pub(super) fn can_fuse() -> bool {
    // An unoptimised build makes that call on any processor, and MinGW's `fmaf` rounds wrongly:
    // https://github.com/rust-lang/rust/issues/140515.
    if cfg!(all(windows, target_env = "gnu")) {
        return false;
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level().as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    cfg!(target_arch = "aarch64")
}

/// Compiles an expression for each instruction set, and runs the best. Whatever it calls must be
/// `#[inline(always)]`, or that part stays scalar.
///
/// What the expression uses is moved in: behind a reference, the compiler would fear that each store
/// changes it, and give up on vectors.
macro_rules! vectorized {
    ($body:expr) => {
        $crate::cpu::strip::at_best_level(
            #[inline(always)]
            move || $body,
        )
    };
}

#[inline(always)]
pub(crate) fn at_best_level<T>(body: impl FnOnce() -> T) -> T {
    fearless_simd::dispatch!(level(), _ => body())
}

/// The `nth` vector of `bytes`.
#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, bytes: &[u8], nth: usize) -> S::u8s {
    S::u8s::from_slice(simd, &bytes[nth * S::u8s::LEN..][..S::u8s::LEN])
}

/// Replaces each lane of a channel by an expression of it.
macro_rules! map_lanes {
    ($lanes:expr, |$lane:ident| $value:expr) => {{
        let lanes: &mut $crate::cpu::strip::Lanes = $lanes;
        $crate::cpu::strip::vectorized!(for place in &mut lanes.0 {
            let $lane = *place;
            *place = $value;
        })
    }};
}

/// Replaces each lane of a channel by an expression of it and of another channel's.
macro_rules! zip_lanes {
    ($lanes:expr, $others:expr, |$lane:pat_param, $other:ident| $value:expr) => {{
        let (lanes, others): (&mut $crate::cpu::strip::Lanes, &$crate::cpu::strip::Lanes) = ($lanes, $others);
        $crate::cpu::strip::vectorized!(for (place, &$other) in lanes.0.iter_mut().zip(&others.0) {
            let $lane = *place;
            *place = $value;
        })
    }};
}

/// Replaces each pixel of a strip by an expression of its four lanes.
macro_rules! map_pixels {
    ($strip:expr, |$pixel:pat_param| $value:expr) => {{
        let [r, g, b, a]: &mut $crate::cpu::strip::Strip = $strip;
        $crate::cpu::strip::vectorized!(for nth in 0..$crate::cpu::strip::STRIP {
            let $pixel = [r.0[nth], g.0[nth], b.0[nth], a.0[nth]];
            [r.0[nth], g.0[nth], b.0[nth], a.0[nth]] = $value;
        })
    }};
}

pub(crate) use vectorized;
pub(super) use {map_lanes, map_pixels, zip_lanes};
