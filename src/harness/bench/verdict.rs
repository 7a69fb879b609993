//! What the times of the routes come to, in words.

/// Routes that are closer than this tie.
const TIE: f64 = 1.1;

/// `Auto` runs one of the other routes, so its time differs from that one's by noise. It is wrong past this.
const WRONG: f64 = 1.25;

/// The milliseconds of one workload.
#[derive(Clone, Copy, Debug)]
pub struct Times {
    pub workload: &'static str,
    pub kind: Kind,
    pub auto: f64,
    pub gpu: f64,
    pub cpu: f64,
}

/// Workloads that a user would choose a route for together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Color,
    Widening,
    Hdr,
    Video,
    Depth,
    Imaging,
    Picks,
    Recordings,
    Datasets,
}

impl Kind {
    /// Its name, and the method that sets its route.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Color => ("8-bit colour", "Request::route"),
            Self::Widening => ("8-bit colour to floats", "Request::route"),
            Self::Hdr => ("HDR colour", "Request::route"),
            Self::Video => ("video frames", "Request::route"),
            Self::Depth => ("depth", "Request::route"),
            Self::Imaging => ("filters and statistics", "Request::route"),
            Self::Picks => ("picks", "Picker::with_route"),
            Self::Recordings => ("recordings", "Video::route"),
            Self::Datasets => ("datasets", "Request::route"),
        }
    }
}

pub fn winner(gpu_ms: f64, cpu_ms: f64) -> String {
    match gpu_ms / cpu_ms {
        ratio if ratio > TIE => format!("CPU packing is {ratio:.1}× faster"),
        ratio if ratio < 1.0 / TIE => format!("GPU packing is {:.1}× faster", 1.0 / ratio),
        _ => "a tie".into(),
    }
}

/// A line for each kind.
pub fn by_kind(times: &[Times]) -> Vec<String> {
    let mut times = times.to_vec();
    times.sort_by_key(|times| times.kind);
    times.chunk_by(|a, b| a.kind == b.kind).map(of_one_kind).collect()
}

fn of_one_kind(times: &[Times]) -> String {
    let mean =
        |of: fn(&Times) -> f64| (times.iter().map(|it| of(it).ln()).sum::<f64>() / times.len() as f64).exp();
    let (name, setting) = times[0].kind.words();
    let remedy = |(route, is_gpu): (&str, bool)| {
        let wrong =
            times.iter().filter(|it| it.auto > WRONG * it.gpu.min(it.cpu) && (it.gpu < it.cpu) == is_gpu);
        let names = Vec::from_iter(wrong.map(|it| it.workload)).join(", ");
        (!names.is_empty()).then(|| format!("Auto is slower for {names}: use {setting}(Route::{route})."))
    };
    let remedies = Vec::from_iter([("Gpu", true), ("Cpu", false)].into_iter().filter_map(remedy));
    let of_auto = if remedies.is_empty() { "Auto chose well.".into() } else { remedies.join(" ") };
    format!("{name}: {}. {of_auto}", winner(mean(|it| it.gpu), mean(|it| it.cpu)))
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

    #[test]
    fn a_wrong_choice_is_named_with_its_setting() {
        let times = |workload, kind, [auto, gpu, cpu]: [f64; 3]| Times { workload, kind, auto, gpu, cpu };
        let all = [
            times("lasso", Kind::Picks, [2.0, 1.0, 2.0]),
            times("copy", Kind::Color, [0.5, 1.0, 2.0]),
            times("pick", Kind::Picks, [2.0, 2.0, 1.0]),
            times("rgb8", Kind::Color, [1.2, 1.0, 8.0]),
        ];
        let of_picks = "picks: a tie. Auto is slower for lasso: use Picker::with_route(Route::Gpu). \
                        Auto is slower for pick: use Picker::with_route(Route::Cpu).";
        assert_eq!(by_kind(&all), ["8-bit colour: GPU packing is 4.0× faster. Auto chose well.", of_picks]);
    }

    #[test]
    fn each_usual_rate_gets_its_largest_size() {
        let rates = [([1280, 720], 150.0), ([1920, 1080], 59.0), ([2560, 1440], 31.0), ([3840, 2160], 14.0)];
        assert_eq!(highest_recording(&rates), "2560×1440 at 30, or 1280×720 at 120 frames a second");
        assert_eq!(highest_recording(&rates[3..]), "only 14 frames a second at 3840×2160");
    }
}
