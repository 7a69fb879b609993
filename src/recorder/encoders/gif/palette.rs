//! Reduces many colours to a palette, and finds a colour's nearest entry.

pub(super) type Rgb = [u8; 3];

const CACHE_BITS: u32 = 16;

/// The square of the distance between two colours.
pub(super) fn distance(a: Rgb, b: Rgb) -> u32 {
    a.into_iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// At most 255 colours.
#[derive(Default)]
pub(super) struct Palette {
    pub colors: Vec<Rgb>,
    /// A hash table of recent lookups. An entry has a colour in its low three bytes, and in its top byte the index of
    /// the nearest palette colour plus 1. Zero means empty.
    cache: Vec<u32>,
}

/// How well a palette matches some pixels, by the [`distance`] of each pixel from its nearest colour.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    pub worst: u32,
    pub mean: f64,
}

impl Palette {
    /// Chooses up to `max_colors` colours for these pixels, by median cut. It stops early once each colour's pixels lie
    /// within a mean `distance` of it. `counts` is left with the pixels' histogram.
    pub fn of(
        pixels: impl Iterator<Item = Rgb>,
        max_colors: usize,
        distance: u32,
        counts: &mut Vec<(Rgb, u32)>,
    ) -> Self {
        count_colors(pixels, counts);
        let mut clusters = Vec::from_iter((!counts.is_empty()).then(|| Cluster::of(counts)));
        while clusters.len() < max_colors {
            let wide = clusters.iter().enumerate().filter(|(_, cluster)| cluster.is_wider_than(distance));
            let Some((worst, _)) = wide.max_by(|a, b| a.1.error().total_cmp(&b.1.error())) else { break };
            let halves = clusters.swap_remove(worst).split();
            clusters.extend(halves);
        }
        Self { colors: clusters.iter().map(Cluster::color).collect(), cache: vec![0; 1 << CACHE_BITS] }
    }

    /// Adds exact colours. This must come before the first lookup, which fills the cache.
    pub fn with(mut self, colors: &[Rgb]) -> Self {
        self.colors.extend(colors);
        self
    }

    /// Measures the palette against a histogram of colours.
    pub fn fit(&mut self, counts: &[(Rgb, u32)]) -> Fit {
        let (mut worst, mut sum, mut pixels) = (0, 0, 0);
        for &(color, count) in counts {
            let error = self.nearest_with_error(color).1;
            (worst, sum, pixels) =
                (worst.max(error), sum + u64::from(error) * u64::from(count), pixels + u64::from(count));
        }
        Fit { worst, mean: sum as f64 / pixels.max(1) as f64 }
    }

    /// The index of the nearest colour, and its [`distance`].
    pub fn nearest_with_error(&mut self, color: Rgb) -> (usize, u32) {
        let index = usize::from(self.nearest(color));
        (index, distance(self.colors[index], color))
    }

    /// The index of the nearest colour. The palette must not be empty.
    fn nearest(&mut self, color: Rgb) -> u8 {
        let key = key_of(color);
        let entry = &mut self.cache[(key.wrapping_mul(0x9E37_79B1) >> (32 - CACHE_BITS)) as usize];
        if *entry >> 24 == 0 || *entry << 8 != key << 8 {
            let ranked = (1..).zip(&self.colors).map(|(number, known)| distance(color, *known) << 8 | number);
            *entry = ranked.min().unwrap_or(1) << 24 | key;
        }
        entry.to_le_bytes()[3] - 1
    }
}

fn key_of([r, g, b]: Rgb) -> u32 {
    u32::from_le_bytes([r, g, b, 0])
}

/// Fills `counts` with each colour, and how many pixels have it.
fn count_colors(pixels: impl Iterator<Item = Rgb>, counts: &mut Vec<(Rgb, u32)>) {
    counts.clear();
    for color in pixels {
        match counts.last_mut() {
            Some((last, count)) if *last == color => *count += 1,
            _ => counts.push((color, 1)),
        }
    }
    counts.sort_unstable_by_key(|(color, _)| key_of(*color));
    counts.dedup_by(|later, earlier| {
        let is_same = later.0 == earlier.0;
        earlier.1 += if is_same { later.1 } else { 0 };
        is_same
    });
}

/// The colours that one palette entry will stand for.
struct Cluster<'a> {
    counts: &'a mut [(Rgb, u32)],
    pixels: f64,
    mean: [f64; 3],
    variance: [f64; 3],
}

impl<'a> Cluster<'a> {
    fn of(counts: &'a mut [(Rgb, u32)]) -> Self {
        let (mut pixels, mut sums, mut squares) = (0, [0; 3], [0; 3]);
        for (color, count) in &*counts {
            pixels += u64::from(*count);
            for (channel, value) in color.map(u64::from).into_iter().enumerate() {
                sums[channel] += value * u64::from(*count);
                squares[channel] += value * value * u64::from(*count);
            }
        }
        let mean = sums.map(|sum| sum as f64 / pixels as f64);
        let variance =
            [0, 1, 2].map(|channel| squares[channel] as f64 / pixels as f64 - mean[channel].powi(2));
        Self { counts, pixels: pixels as f64, mean, variance }
    }

    fn is_wider_than(&self, distance: u32) -> bool {
        self.counts.len() > 1 && self.variance.iter().sum::<f64>() > f64::from(distance)
    }

    fn error(&self) -> f64 {
        self.pixels * self.variance.iter().sum::<f64>()
    }

    /// Splits the cluster at the mean of the channel that varies most.
    fn split(self) -> [Self; 2] {
        let channel = (0..3).max_by(|a, b| self.variance[*a].total_cmp(&self.variance[*b])).unwrap_or(0);
        let mut below = 0;
        for nth in 0..self.counts.len() {
            if f64::from(self.counts[nth].0[channel]) < self.mean[channel] {
                self.counts.swap(below, nth);
                below += 1;
            }
        }
        let (low, high) = self.counts.split_at_mut(below.clamp(1, self.counts.len() - 1));
        [Self::of(low), Self::of(high)]
    }

    #[expect(clippy::cast_possible_truncation, reason = "it is a mean of bytes")]
    fn color(&self) -> Rgb {
        self.mean.map(|value| value.round() as u8)
    }
}
