//! Times contenders against each other.

use std::time::{Duration, Instant};

use anyhow::Result;

/// One run's milliseconds, and the bytes that it moves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// From the start of recording until the packed bytes are readable.
    pub total: f64,
    /// Making, filling and finishing the encoder.
    pub record: f64,
    /// From the submit until the buffer is mapped.
    pub wait: f64,
    /// From there on.
    pub pack: f64,
    pub bytes_mapped: u64,
    pub bytes_read_on_device: u64,
    pub bytes_written_on_device: u64,
}

/// Is shown a run's output, after the clock has stopped.
pub type Inspect<'a> = &'a mut dyn FnMut(&[u8]);

type Run<'a> = Box<dyn FnMut(Inspect<'_>) -> Result<Sample> + 'a>;

pub struct Contender<'a> {
    pub name: &'static str,
    run: Run<'a>,
}

impl<'a> Contender<'a> {
    pub fn new(name: &'static str, run: impl FnMut(Inspect<'_>) -> Result<Sample> + 'a) -> Self {
        Self { name, run: Box::new(run) }
    }

    /// Runs once and keeps the output.
    pub fn output(&mut self) -> Result<(Sample, Vec<u8>)> {
        let mut output = Vec::new();
        Ok(((self.run)(&mut |bytes| output = bytes.to_vec())?, output))
    }
}

/// Gives the milliseconds since it was last asked.
pub fn stopwatch() -> impl FnMut() -> f64 {
    let mut last = Instant::now();
    move || {
        let before = std::mem::replace(&mut last, Instant::now());
        1e3 * (last - before).as_secs_f64()
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Each contender's medians.
///
/// They take turns in a shuffled order for about `budget`, so that a busy moment falls on all alike.
/// A turn is a short burst whose first run is not counted: that run pays for the caches that the
/// contender before has emptied.
pub fn race(contenders: &mut [Contender<'_>], budget: Duration) -> Result<Vec<Sample>> {
    const BURST: Duration = Duration::from_millis(12);
    let mut samples = vec![Vec::new(); contenders.len()];
    let mut order: Vec<_> = (0..contenders.len()).collect();
    let (mut random, start) = (fastrand::Rng::with_seed(2), Instant::now());
    for _ in (0..200).take_while(|round| *round < 3 || start.elapsed() < budget) {
        random.shuffle(&mut order);
        for &nth in &order {
            let (turn, run) = (Instant::now(), &mut contenders[nth].run);
            let mut burst = vec![run(&mut |_| ())?];
            while turn.elapsed() < BURST {
                burst.push(run(&mut |_| ())?);
            }
            samples[nth].extend(&burst[usize::from(burst.len() > 1)..]);
        }
    }
    let medians = samples.iter().map(|samples: &Vec<Sample>| {
        let of = |part: fn(&Sample) -> f64| median(samples.iter().map(part));
        Sample {
            total: of(|s| s.total),
            record: of(|s| s.record),
            wait: of(|s| s.wait),
            pack: of(|s| s.pack),
            ..samples[0]
        }
    });
    Ok(medians.collect())
}
