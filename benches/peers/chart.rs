//! Draws the times of the converting workloads as an SVG bar chart.

use std::fmt::Write;

const SERIES: [(&str, &str); 3] =
    [("CPU route (auto)", "#1a7f64"), ("GPU route", "#5b8fd6"), ("Mesa glReadPixels", "#b0b0b0")];

/// `rows` are workloads, with their milliseconds in the order of [`SERIES`].
pub fn svg(caption: &str, rows: &[(&str, [f64; 3])]) -> Result<String, std::fmt::Error> {
    let longest = rows.iter().flat_map(|(_, times)| *times).fold(0.0, f64::max);
    let mut svg = String::new();
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{}" font-family="sans-serif" font-size="12">"#,
        62 + 44 * rows.len()
    )?;
    writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/><text x="10" y="18">{caption}</text>"#)?;
    for (nth, (name, color)) in SERIES.iter().enumerate() {
        let x = 140 + 170 * nth;
        writeln!(
            svg,
            r#"<rect x="{x}" y="30" width="11" height="11" fill="{color}"/><text x="{}" y="40">{name}</text>"#,
            x + 16
        )?;
    }
    for (row, (workload, times)) in rows.iter().enumerate() {
        let top = 56 + 44 * row;
        writeln!(svg, r#"<text x="132" y="{}" text-anchor="end">{workload}</text>"#, top + 22)?;
        for (nth, (ms, (_, color))) in times.iter().zip(SERIES).enumerate() {
            let (y, length) = (top + 12 * nth, 570.0 * ms / longest);
            writeln!(svg, r#"<rect x="140" y="{y}" width="{length:.1}" height="11" fill="{color}"/>"#)?;
            writeln!(svg, r#"<text x="{:.1}" y="{}" font-size="10">{ms:.1}</text>"#, 144.0 + length, y + 9)?;
        }
    }
    Ok(svg + "</svg>\n")
}
