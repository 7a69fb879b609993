//! What the pool and the pipeline cache keep, as the counters show it.

use wgpu_readback::capture::{Budget, Capture, WhenFull};
use wgpu_readback::harness::scene::Projection;
use wgpu_readback::pick::{Cursor, Picker, Query};
use wgpu_readback::*;

use crate::support::*;

fn made(readback: &Readback) -> [u64; 3] {
    let counters = readback.counters();
    [counters.buffers_created, counters.textures_created, counters.pipelines_built]
}

#[test]
fn a_steady_stream_and_a_moving_pick_create_nothing_after_warm_up() {
    for route in ROUTES {
        let (readback, (scene, targets)) =
            (readback_with(Config::new()), crate::pick::drawn(Projection::Standard, 0.0));
        let mut capture = Capture::new(
            &readback,
            Request::nv12().route(route),
            Budget::new().frames(1).when_full(WhenFull::Wait),
        );
        readback.prepare(&scene.color, &Request::nv12().route(route)).unwrap();
        let mut warm = None;
        for frame in 0..60u32 {
            let (mut encoder, cursor) = (
                GPU.encoder(),
                Cursor::physical(
                    f64::from((100 + 37 * frame) % 340) - 10.0,
                    f64::from((90 + 13 * frame) % 181),
                ),
            );
            capture.record(&mut encoder, &scene.color, ()).unwrap();
            let picks = [0.0, 3.0].map(|radius| {
                Picker::new(&readback)
                    .pick(&mut encoder, &targets, &Query::at(cursor).radius(radius))
                    .unwrap()
            });
            GPU.submit(encoder);
            assert!(picks.map(Pending::wait).iter().all(Result::is_ok));
            let sequences: Result<Vec<_>> = capture.drain().map(|frame| Ok(frame?.sequence())).collect();
            assert_eq!(sequences, Ok(vec![u64::from(frame)]));
            assert_eq!(*warm.get_or_insert(made(&readback)), made(&readback), "frame {frame} on {route}");
        }
    }
}

#[test]
fn after_prepare_no_rectangle_compiles_anything() {
    let (readback, (texture, _)) = (readback_with(Config::new()), noisy(&GPU, 1, [32, 32]));
    let request = Request::rgb8().route(Route::Gpu);
    readback.prepare(&texture, &request).unwrap();
    let prepared = readback.counters();
    assert_eq!((prepared.pipelines_built, prepared.reads_in_flight, prepared.bytes_in_use), (2, 0, 0));
    for step in -3..30 {
        readback
            .read(&texture, &request.clone().rect(step, 2 - step, 4 + step.abs(), 5))
            .unwrap()
            .wait()
            .unwrap();
    }
    assert_eq!(readback.counters().pipelines_built, 2);
}

#[test]
fn the_counters_follow_a_read() {
    let (readback, (texture, _)) = (readback_with(Config::new()), noisy(&GPU, 1, [64, 100]));
    let state = || {
        Some(readback.counters())
            .map(|now| (now.reads_in_flight, now.bytes_in_use, now.bytes_pooled, now.bytes_mapped))
            .unwrap()
    };
    let mut encoder = GPU.encoder();
    let pending = readback.record(&mut encoder, &texture, &Request::rgba8()).unwrap();
    assert_eq!(state(), (1, 32_768, 0, 0));
    GPU.submit(encoder);
    let pixels = pending.wait().unwrap();
    assert_eq!(state(), (0, 32_768, 0, 25_600));
    drop(pixels);
    assert_eq!(state(), (0, 0, 32_768, 25_600));
    readback.trim();
    assert_eq!(state(), (0, 0, 0, 25_600));
}

#[test]
fn the_pool_forgets_old_window_sizes_and_keeps_to_its_budget() {
    let (gpu, roomy) = own_readback(Config::new());
    let tight = readback_on(&gpu, Config::new().pool_bytes(3 << 20));
    let texture = noisy(&gpu, 1, [1024, 512]).0;
    let read = |readback: &Readback, height| {
        drop(readback.read(&texture, &Request::rgba8().rect(0, 0, 1024, height)).unwrap().wait().unwrap())
    };
    for height in (20..512).step_by(8) {
        read(&roomy, height);
        read(&tight, height);
        assert!(tight.counters().bytes_pooled <= 3 << 20);
    }
    assert!(roomy.counters().bytes_pooled > 3 << 20);
    (0..1300).for_each(|_| read(&roomy, 1));
    assert_eq!(roomy.counters().bytes_pooled, 8192);
}

#[test]
fn the_pipeline_cache_is_bounded_and_can_be_trimmed() {
    let (readback, texture) = (readback_with(Config::new().pipelines(2)), noisy(&GPU, 1, [2, 2]).0);
    let prepare = |ty| readback.prepare(&texture, &Request::new(Format::Rgba, ty).route(Route::Gpu)).unwrap();
    [Type::Byte, Type::Short, Type::Byte, Type::Int, Type::Byte].into_iter().for_each(prepare);
    assert_eq!((readback.counters().pipelines_built, readback.counters().pipelines_cached), (3, 2));
    readback.trim();
    assert_eq!(readback.counters().pipelines_cached, 0);
}

/// `scripts/soak` runs this alone, with 100,000 reads, and then it watches the whole process too.
#[test]
fn memory_stays_flat_over_many_reads_of_changing_sizes() {
    let long: Option<usize> = std::env::var("READBACK_SOAK").ok().map(|reads| reads.parse().unwrap());
    let (gpu, readback) = own_readback(Config::new().pool_bytes(1 << 20));
    let (texture, texels) = noisy(&gpu, 1, [200, 200]);
    let (mut random, mut in_flight, mut settled) =
        (fastrand::Rng::with_seed(1), std::collections::VecDeque::new(), None);
    let reads = long.unwrap_or(2000);
    for nth in 0..reads {
        let (width, height) = (random.usize(1..=200), random.usize(1..=200));
        let request = Request::rgb8().rect(0, 0, width as i32, height as i32).route(ROUTES[nth % 3]);
        in_flight
            .push_back((readback.read(&texture, &request).unwrap(), 4 * (200 * (height - 1) + width - 1)));
        if in_flight.len() > 3
            && let Some((pending, last)) = in_flight.pop_front()
        {
            assert!(pending.wait().unwrap().bytes().ends_with(&texels[last..last + 3]));
        }
        let counters = readback.counters();
        assert!(counters.bytes_pooled <= 1 << 20 && counters.bytes_in_use <= 1 << 20, "{counters:?}");
        if long.is_some() && (nth + 1).is_multiple_of(reads / 10) {
            let now = resident_kib();
            println!("{:7} reads: {now} KiB resident, {} KiB pooled", nth + 1, counters.bytes_pooled >> 10);
            assert!(now < *settled.get_or_insert(now) + (4 << 10), "the process keeps growing");
        }
    }
}
