//! `cargo bench --bench routes`: the GPU route beside the CPU route, under criterion.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use wgpu_readback::harness::bench::workloads;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::{Readback, Route};

fn main() -> anyhow::Result<()> {
    let gpu = Gpu::open()?;
    println!("adapter: {gpu}");
    let readback = Readback::new(&gpu.device, &gpu.queue);
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    let mut criterion = quick.configure_from_args();
    for workload in workloads::all([1920, 1080])? {
        let Some(request) = workload.request() else { continue };
        let texture =
            workloads::noisy_texture(&gpu, workload.source, [1920, 1080].map(|side| side * workload.zoom));
        let mut group = criterion.benchmark_group(workload.name);
        group.throughput(Throughput::Elements(1920 * 1080));
        for route in [Route::Gpu, Route::Cpu] {
            let request = request.clone().route(route);
            group.bench_function(route.to_string(), |bencher| {
                bencher.iter(|| {
                    readback
                        .read(&texture, &request)
                        .and_then(|pending| pending.wait())
                        .expect("the read works")
                });
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
