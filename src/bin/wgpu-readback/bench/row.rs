//! One route of one workload, as it is printed and as JSON.

use wgpu_readback::harness::bench::race::{Quartiles, Routes, Sample};

pub const LEGEND: &str = "\
Times are medians in ms.
  total    one read, from recording it until the CPU has read its bytes once; the next five are its parts
  ±        half the range of the middle half of the runs, as a share of the total
  record   filling and finishing the encoder, on the render thread
  device   the GPU's own time, by timestamps in separate runs; - where the driver gives none
  map      the rest of the wait, from the submit until `wait` returns
  pack     taking the result, which on the CPU route packs it
  read     the CPU loading each byte of the result
  compile  what the first read took beyond the total
  stream   a frame's time with three reads in flight, whose bytes nobody reads
  bus      the bytes that this stream maps each second, as a share of the plain copy's
  bytes    mapped, and then read and written in device memory, as counted from the commands
A row such as auto=gpu names the route that Route::Auto took.
The recipe is the usual hand-written code, and the driver its own glReadPixels into a pack buffer.";

/// The fields of `--json`, which may only grow. For a whole job, the time and the bytes are those of one frame, and the
/// parts of the time are 0.
#[derive(Clone, Default, serde::Serialize)]
pub struct Row {
    pub workload: &'static str,
    pub route: &'static str,
    /// In the row of `auto`, the routes that it took.
    #[serde(serialize_with = "names_of")]
    pub took: Option<Routes>,
    pub median_ms: f64,
    /// Half of the runs lie between these two.
    pub lower_ms: f64,
    pub upper_ms: f64,
    pub bytes_mapped: u64,
    /// Counted from the read's commands.
    pub bytes_read_on_device: u64,
    pub bytes_written_on_device: u64,
    pub record_ms: f64,
    pub device_ms: Option<f64>,
    /// The wait from submit to mapping, less the device's time where that is known.
    pub map_ms: f64,
    pub pack_ms: f64,
    pub read_ms: f64,
    /// What the first call took beyond the median: compiling and allocating.
    pub compile_ms: f64,
    pub stream_ms: Option<f64>,
    /// 1 if the stream maps as many bytes a second as the plain copy does.
    pub bus_share: Option<f64>,
    pub adapter: String,
    pub software: bool,
    pub size: [u32; 2],
    /// Larger than `size` in a workload that shrinks.
    pub source_size: [u32; 2],
}

fn names_of<S: serde::Serializer>(routes: &Option<Routes>, serializer: S) -> Result<S::Ok, S::Error> {
    serde::Serialize::serialize(&routes.map(|routes| routes.to_string()), serializer)
}

impl Row {
    pub const HEADINGS: [&str; 13] = [
        "total", "±", "record", "device", "map", "pack", "read", "compile", "stream", "bus", "bytes", "read",
        "written",
    ];

    /// A row for the same adapter and size, with the medians of a race.
    pub fn with(&self, workload: &'static str, route: &'static str, sample: &Sample) -> Self {
        let Sample { quartiles, parts, moved, .. } = sample;
        Self {
            workload,
            route,
            took: (route == "auto").then_some(sample.routes),
            median_ms: quartiles.median,
            lower_ms: quartiles.lower,
            upper_ms: quartiles.upper,
            bytes_mapped: moved.mapped,
            bytes_read_on_device: moved.read_on_device,
            bytes_written_on_device: moved.written_on_device,
            record_ms: parts.record,
            map_ms: parts.wait,
            pack_ms: parts.pack,
            read_ms: parts.read,
            ..self.clone()
        }
    }

    pub fn quartiles(&self) -> Quartiles {
        Quartiles { lower: self.lower_ms, median: self.median_ms, upper: self.upper_ms }
    }

    /// Half the range of the middle half of its runs, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.upper_ms - self.lower_ms) / 2.0 / self.median_ms
    }

    /// The median and its spread, as the first two columns.
    pub fn time(&self) -> String {
        format!("{:8.3} {:>3.0}%", self.median_ms, 100.0 * self.spread())
    }

    pub fn cells(&self) -> [String; 13] {
        let ms = |ms: f64| format!("{ms:.3}");
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
        [
            ms(self.median_ms),
            percent(self.spread()),
            ms(self.record_ms),
            or_dash(self.device_ms.map(ms)),
            ms(self.map_ms),
            ms(self.pack_ms),
            ms(self.read_ms),
            format!("{:.0}", self.compile_ms),
            or_dash(self.stream_ms.map(ms)),
            or_dash(self.bus_share.map(percent)),
            self.bytes_mapped.to_string(),
            self.bytes_read_on_device.to_string(),
            self.bytes_written_on_device.to_string(),
        ]
    }
}

pub fn columns(cells: [impl std::fmt::Display; 13]) -> String {
    let widths = [8, 4, 7, 7, 7, 7, 6, 7, 7, 4, 9, 9, 9];
    Vec::from_iter(cells.iter().zip(widths).map(|(cell, width)| format!("{cell:>width$}"))).join(" ")
}
