//! One route of one workload, as it is printed and as JSON.

/// For a whole job, the time and the bytes are those of one frame, and the parts of the time are 0.
#[derive(Default, serde::Serialize)]
pub struct Measurement {
    pub workload: &'static str,
    pub route: &'static str,
    pub median_ms: f64,
    pub bytes_mapped: u64,
    /// Counted from the read's commands.
    pub bytes_read_on_device: u64,
    pub bytes_written_on_device: u64,
    pub record_ms: f64,
    pub device_ms: Option<f64>,
    /// The wait from submit to mapping, less the device's time where that is known.
    pub map_ms: f64,
    pub pack_ms: f64,
    /// What the first call took beyond the median: compiling and allocating.
    pub compile_ms: f64,
    pub adapter: String,
    pub software: bool,
    pub size: [u32; 2],
    /// Larger than `size` in a workload that shrinks.
    pub source_size: [u32; 2],
}

impl Measurement {
    pub const HEADINGS: [&str; 9] =
        ["total", "record", "device", "map", "cpu pack", "compile", "bytes mapped", "bytes read", "written"];

    pub fn cells(&self) -> [String; 9] {
        let ms = |ms: f64| format!("{ms:.3}");
        [
            ms(self.median_ms),
            ms(self.record_ms),
            self.device_ms.map_or("-".into(), ms),
            ms(self.map_ms),
            ms(self.pack_ms),
            format!("{:.1}", self.compile_ms),
            self.bytes_mapped.to_string(),
            self.bytes_read_on_device.to_string(),
            self.bytes_written_on_device.to_string(),
        ]
    }
}

pub fn line(workload: &str, route: &str, cells: [impl std::fmt::Display; 9]) -> String {
    let widths = [8, 7, 7, 7, 8, 8, 12, 11, 11];
    let cells: String = cells.iter().zip(widths).map(|(cell, width)| format!(" {cell:>width$}")).collect();
    format!("{workload:18} {route:6}{cells}")
}
