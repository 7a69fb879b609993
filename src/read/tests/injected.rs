//! Failures that no adapter here gives on demand.

use wgpu::TextureFormat::Rgba8Unorm;

use crate::sync::lock;
use crate::testing::{GPU, noisy, readback};
use crate::{Config, ErrorKind, Readback, Request, Route};

#[test]
fn a_failed_allocation_records_nothing_and_gives_the_rest_back() {
    let (readback, texture) = (readback(), noisy(Rgba8Unorm, [5, 5]));
    let wanted =
        readback.read(&texture, &Request::rgb8().route(Route::Cpu)).unwrap().wait().unwrap().into_vec();
    let request = Request::rgb8().route(Route::Gpu);
    // The staging buffer, the two scratch buffers and the parameters.
    for successes in 0..4 {
        readback.trim();
        *lock(&readback.engine.pool().fail_after) = Some(successes);
        let mut encoder = GPU.encoder();
        assert_eq!(
            readback.record(&mut encoder, &texture, &request).unwrap_err().kind(),
            ErrorKind::OutOfMemory
        );
        assert_eq!((readback.counters().bytes_in_use, readback.counters().reads_in_flight), (0, 0));

        let again = readback.record(&mut encoder, &texture, &request).unwrap();
        GPU.submit(encoder);
        assert_eq!(again.wait().unwrap().bytes(), wanted);
    }
}

#[test]
fn a_shader_that_the_driver_refuses_is_compiled_once_and_auto_goes_without_it() {
    let config = Config::new().adapter_kind(wgpu::DeviceType::DiscreteGpu);
    let (readback, texture) =
        (Readback::with_config(&GPU.device, &GPU.queue, config), noisy(Rgba8Unorm, [4, 5]));
    let read = |route| readback.read(&texture, &Request::rgb8().route(route)).and_then(|read| read.wait());
    let wanted = read(Route::Cpu).unwrap();
    let compiles = || *lock(&readback.engine.pipelines.sabotaged);
    *lock(&readback.engine.pipelines.sabotaged) = Some(0);

    let mut first_compiles = None;
    for _ in 0..3 {
        let pixels = read(Route::Auto).unwrap();
        assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, wanted.bytes()));
        assert_eq!(*first_compiles.get_or_insert(compiles()), compiles());
    }
    assert!(compiles() > Some(0));
    let forced = read(Route::Gpu).unwrap_err();
    assert!(forced.to_string().contains("the driver refused the shader"), "{forced}");
}
