//! What the times of the routes come to, in words.

use super::race::Quartiles;
use crate::Route;

/// The milliseconds of one workload.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    pub workload: &'static str,
    /// The route that `Auto` took, unless that differed among the workload's reads.
    pub took: Option<Route>,
    pub auto: Quartiles,
    pub gpu: Quartiles,
    pub cpu: Quartiles,
}

impl Times {
    /// The route to force and its median, if `Auto` has taken another that is clearly slower.
    pub fn better_route(&self) -> Option<(Route, f64)> {
        let (route, times) =
            if self.gpu.median < self.cpu.median { (Route::Gpu, self.gpu) } else { (Route::Cpu, self.cpu) };
        (self.took != Some(route) && times.is_clearly_below(&self.auto)).then_some((route, times.median))
    }
}

/// Workloads that a user would choose a route for together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Color,
    Widening,
    Hdr,
    Video,
    Shrinking,
    Depth,
    Imaging,
    Picks,
    Recordings,
    Datasets,
}

impl Kind {
    /// The name of this kind of work, and the method that sets its route.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Color => ("8-bit colour", "Request::route"),
            Self::Widening => ("8-bit colour to floats", "Request::route"),
            Self::Hdr => ("HDR colour", "Request::route"),
            Self::Video => ("video frames", "Request::route"),
            Self::Shrinking => ("thumbnails and tensors", "Request::route"),
            Self::Depth => ("depth", "Request::route"),
            Self::Imaging => ("filters and statistics", "Request::route"),
            Self::Picks => ("picks", "Picker::with_route"),
            Self::Recordings => ("recordings", "Video::route"),
            Self::Datasets => ("datasets", "Request::route"),
        }
    }
}

pub fn winner(gpu: &Quartiles, cpu: &Quartiles) -> String {
    if cpu.is_clearly_below(gpu) {
        format!("CPU packing is {:.1}× faster", gpu.median / cpu.median)
    } else if gpu.is_clearly_below(cpu) {
        format!("GPU packing is {:.1}× faster", cpu.median / gpu.median)
    } else {
        "a tie, within the noise".into()
    }
}

pub fn beside_driver(auto: &Quartiles, driver: &Quartiles) -> String {
    if auto.is_clearly_below(driver) {
        format!("auto is {:.1}× as fast as the driver", driver.median / auto.median)
    } else if driver.is_clearly_below(auto) {
        format!("auto takes {:.1}× as long as the driver", auto.median / driver.median)
    } else {
        "auto ties with the driver".into()
    }
}

/// A line for each kind.
pub fn by_kind(times: &[(Kind, Times)]) -> Vec<String> {
    let mut kinds = std::collections::BTreeMap::<_, Vec<_>>::new();
    for (kind, times) in times {
        kinds.entry(*kind).or_default().push(*times);
    }
    kinds.into_iter().map(|(kind, times)| of_one_kind(kind, &times)).collect()
}

fn of_one_kind(kind: Kind, times: &[Times]) -> String {
    let geometric_mean = |of: fn(&Times) -> Quartiles| {
        let mean = |part: fn(Quartiles) -> f64| {
            (times.iter().map(|it| part(of(it)).ln()).sum::<f64>() / times.len() as f64).exp()
        };
        Quartiles { lower: mean(|it| it.lower), median: mean(|it| it.median), upper: mean(|it| it.upper) }
    };
    let (name, setting) = kind.words();
    let remedy = |route: Route| {
        let wrong = times.iter().filter(|it| it.better_route().is_some_and(|(better, _)| better == route));
        let names = Vec::from_iter(wrong.map(|it| it.workload)).join(", ");
        (!names.is_empty()).then(|| format!("Auto is slower for {names}: use {setting}(Route::{route:?})."))
    };
    let remedies = Vec::from_iter([Route::Gpu, Route::Cpu].into_iter().filter_map(remedy));
    let of_auto = if remedies.is_empty() { "Auto chose well.".into() } else { remedies.join(" ") };
    format!("{name}: {}. {of_auto}", winner(&geometric_mean(|it| it.gpu), &geometric_mean(|it| it.cpu)))
}

/// `rates` are the frames a second that were recorded at each size, the smallest size first.
pub fn highest_recording(rates: &[([u32; 2], f64)]) -> String {
    let mut reached: Vec<([u32; 2], u32)> = Vec::new();
    for fps in [120, 60, 30] {
        let size = rates.iter().rev().find(|(_, rate)| *rate >= f64::from(fps)).map(|(size, _)| *size);
        reached.extend(
            size.filter(|size| reached.iter().all(|(faster, _)| faster != size)).map(|size| (size, fps)),
        );
    }
    let words = Vec::from_iter(
        reached.iter().rev().map(|([width, height], fps)| format!("{width}×{height} at {fps}")),
    );
    match rates.first() {
        Some(([width, height], rate)) if words.is_empty() => {
            format!("only {rate:.0} frames a second at {width}×{height}")
        }
        _ => format!("{} frames a second", words.join(", or ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each time has a spread of ±`spread` of itself.
    fn times(workload: &'static str, took: Route, medians: [f64; 3], spread: f64) -> Times {
        let [auto, gpu, cpu] =
            medians.map(|ms| Quartiles::of([1.0 - spread, 1.0, 1.0 + spread].map(|share| share * ms)));
        Times { workload, took: Some(took), auto, gpu, cpu }
    }

    #[test]
    fn a_wrong_choice_is_named_with_its_setting() {
        let all = [
            (Kind::Picks, times("lasso", Route::Cpu, [2.0, 1.0, 2.0], 0.05)),
            (Kind::Color, times("copy", Route::Copy, [0.5, 1.0, 2.0], 0.05)),
            (Kind::Picks, times("pick", Route::Gpu, [2.0, 2.0, 1.0], 0.05)),
            (Kind::Color, times("rgb8", Route::Gpu, [1.2, 1.0, 8.0], 0.05)),
        ];
        let of_picks = "picks: a tie, within the noise. Auto is slower for lasso: use Picker::with_route(Route::Gpu). \
                        Auto is slower for pick: use Picker::with_route(Route::Cpu).";
        assert_eq!(by_kind(&all), ["8-bit colour: GPU packing is 4.0× faster. Auto chose well.", of_picks]);
    }

    #[test]
    fn there_is_no_advice_within_the_noise_nor_for_the_route_that_auto_took() {
        assert_eq!(
            times("steady", Route::Gpu, [3.0, 3.0, 2.0], 0.05).better_route(),
            Some((Route::Cpu, 2.0))
        );
        assert_eq!(times("noisy", Route::Gpu, [3.0, 3.0, 2.0], 0.3).better_route(), None);
        assert_eq!(times("unlucky", Route::Cpu, [3.0, 9.0, 1.0], 0.05).better_route(), None);
    }

    #[test]
    fn each_usual_rate_gets_its_largest_size() {
        let rates = [([1280, 720], 150.0), ([1920, 1080], 59.0), ([2560, 1440], 31.0), ([3840, 2160], 14.0)];
        assert_eq!(highest_recording(&rates), "2560×1440 at 30, or 1280×720 at 120 frames a second");
        assert_eq!(highest_recording(&rates[3..]), "only 14 frames a second at 3840×2160");
    }
}
