//! Times single reads.

use std::time::Duration;

use anyhow::Result;
use wgpu_readback::harness::bench::contenders::Course;
use wgpu_readback::harness::bench::race;
use wgpu_readback::{Config, Readback};

use super::ROUTES;
use super::row::Measurement;

const TIME_PER_WORKLOAD: Duration = Duration::from_millis(2200);

pub fn measure(course: &Course<'_>, size: [u32; 2], config: Config) -> Result<Vec<Measurement>> {
    let gpu = course.gpu;
    let readback = Readback::with_config(&gpu.device, &gpu.queue, config);
    let mut contenders: Vec<_> =
        ROUTES.iter().map(|(name, route)| course.library(name, &readback, *route)).collect();
    contenders.extend(course.recipe());

    let (mut first_calls, mut reference) = (Vec::new(), None);
    for contender in &mut contenders {
        // Each route pays for its own pipelines.
        readback.trim();
        let (sample, output) = contender.output()?;
        match &reference {
            None => reference = Some(output),
            Some(reference) => {
                course.check(contender.name, &output, Vec::as_slice(reference), course.workload.tolerance)?
            }
        }
        first_calls.push(sample.total);
    }
    contenders.iter_mut().try_for_each(|contender| contender.output().map(drop))?;

    let medians = race::race(&mut contenders, TIME_PER_WORKLOAD)?;
    let rows = contenders.iter().zip(medians).zip(first_calls).enumerate().map(
        |(nth, ((contender, sample), first_call))| {
            let device_ms = ROUTES
                .get(nth)
                .map(|(_, route)| course.device_time(&readback, *route))
                .transpose()?
                .flatten();
            Ok(Measurement {
                workload: course.workload.name,
                route: contender.name,
                median_ms: sample.total,
                bytes_mapped: sample.bytes_mapped,
                bytes_read_on_device: sample.bytes_read_on_device,
                bytes_written_on_device: sample.bytes_written_on_device,
                record_ms: sample.record,
                device_ms,
                map_ms: (sample.wait - device_ms.unwrap_or(0.0)).max(0.0),
                pack_ms: sample.pack,
                compile_ms: (first_call - sample.total).max(0.0),
                adapter: gpu.adapter.get_info().name,
                software: gpu.is_software(),
                size,
                source_size: course.source_size(),
            })
        },
    );
    rows.collect()
}
