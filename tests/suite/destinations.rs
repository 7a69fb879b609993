//! Pooled results, slices and buffers, up to and past the device's limits.

use wgpu::{BufferUsages as Usages, TextureFormat};
use wgpu_readback::*;

use crate::support::*;

#[test]
fn auto_copies_where_that_is_enough_and_a_forced_route_is_kept() {
    let (texture, texels) = noisy(&GPU, 1, [64, 3]);
    for (route, ran) in [
        (Route::Auto, Route::Copy),
        (Route::Copy, Route::Copy),
        (Route::Gpu, Route::Gpu),
        (Route::Cpu, Route::Cpu),
    ] {
        let pixels = read(&texture, &Request::rgba8().route(route));
        assert_eq!((pixels.report().route(), pixels.bytes()), (ran, &texels[..]));
    }
    assert_fails(
        READBACK.read(&texture, &Request::rgb8().route(Route::Copy)),
        ErrorKind::Unsupported,
        "Route::Auto",
    );
    let packer = if acts_as_software() { Route::Cpu } else { Route::Gpu };
    assert_eq!(read(&texture, &Request::rgb8()).report().route(), packer);
}

#[test]
fn a_copy_leaves_padding_alone_in_a_buffer_and_zero_in_a_result() {
    let (texture, texels) = noisy(&GPU, 1, [5, 3]);
    let request = Request::rgba8().store(PackStore::new().row_length(64)).route(Route::Copy);
    let padded = |fill: u8| texels.chunks(20).collect::<Vec<_>>().join(&[fill; 236][..]);
    drop(read(&noisy(&GPU, 2, [64, 4]).0, &Request::rgba8()));
    assert_eq!(read(&texture, &request).bytes(), padded(0));
    let buffer = PackBuffer::with_contents(&READBACK, &[7; 532]).unwrap();
    READBACK.read_into_buffer(&texture, &request, &buffer, 0).unwrap();
    assert_eq!(*buffer.map().unwrap().wait().unwrap(), padded(7));
}

#[test]
fn floats_that_need_no_clamp_are_not_copied_again_and_the_others_are_clamped() {
    let readback =
        Readback::with_config(&GPU.device, &GPU.queue, Config::new().adapter_kind(wgpu::DeviceType::Cpu));
    let request = Request::top_down(Format::Red, Type::Float).clamp(Clamp::On);
    let ramp: Vec<f32> = (0..64 * 32u16).map(|at| f32::from(at) / 2047.0).collect();
    let read_with = |at: usize, stored: f32, request: &Request| {
        let mut texels = ramp.clone();
        texels[at] = stored;
        let pixels = readback.read(&texture(TextureFormat::R32Float, [64, 32], &texels), request).unwrap();
        let pixels = pixels.wait().unwrap();
        (pixels.as_slice::<u32>().unwrap()[at], readback.counters().bytes_pooled)
    };
    // The staging buffer has not gone back to the pool. OpenGL ES cannot copy floats, and takes a shader.
    let (kept, bytes_pooled) = read_with(5, 1.0, &request);
    assert!(kept == 1f32.to_bits() && (bytes_pooled == 0 || is_gl()));
    for (at, stored, wanted) in [(0, 1.5, 1f32), (2047, -0.0, 0.0), (900, f32::NAN, 0.0), (64, -1.0, 0.0)] {
        assert_eq!(read_with(at, stored, &request).0, wanted.to_bits());
    }
    assert_eq!(read_with(0, 0.0, &request.row_order(RowOrder::BottomUp)).0, ramp[64 * 31].to_bits());
}

#[test]
fn a_result_has_rows_typed_views_and_the_clipped_part() {
    let texture = texture(TextureFormat::R16Unorm, [3, 2], &[1u16, 2, 3, 4, 5, 6]);
    let pixels = read(&texture, &Request::new(Format::Red, Type::UnsignedShort).rect(1, -1, 3, 3));
    assert_eq!(pixels.as_slice::<u16>().unwrap(), [0, 0, 0, 0, 5, 6, 0, 0, 2, 3, 0]);
    assert_eq!(pixels.rows().collect::<Vec<_>>(), [[0; 6], [5, 0, 6, 0, 0, 0], [2, 0, 3, 0, 0, 0]]);
    assert_eq!(pixels.layout().clipped(), Rect { x: 1, y: 0, width: 2, height: 2 });
    assert_eq!(pixels.layout().written(), Rect { x: 0, y: 1, width: 2, height: 2 });
    assert_fails(pixels.as_slice::<f32>(), ErrorKind::InvalidOperation, "choose a type");
    assert_fails(pixels.copy_into(&mut [0; 21]), ErrorKind::InvalidOperation, "needs 22 bytes");
}

#[test]
fn a_host_shader_sees_the_pack_buffer_later_in_the_same_encoder() {
    let (texture, texels) = noisy(&GPU, 1, [4, 1]);
    let module = GPU.shader(
        "@group(0) @binding(0) var<storage, read_write> words: array<u32>;
         @compute @workgroup_size(3) fn invert(@builtin(local_invocation_index) at: u32) { words[at] = ~words[at]; }",
    );
    let pipeline = GPU.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let (buffer, mut encoder) = (PackBuffer::new(&READBACK, 12).unwrap(), GPU.encoder());
    drop(READBACK.record_into(&mut encoder, &texture, &Request::rgb8(), &buffer, 0).unwrap());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(
        0,
        &GPU.bind(&pipeline.get_bind_group_layout(0), &[buffer.buffer().as_entire_binding()]),
        &[],
    );
    pass.dispatch_workgroups(1, 1, 1);
    drop(pass);
    let mapping = buffer.record_map(&mut encoder).unwrap();
    GPU.submit(encoder);
    assert_eq!(*mapping.wait().unwrap(), without_alpha(&texels).iter().map(|byte| !byte).collect::<Vec<_>>());
}

#[test]
fn a_pack_buffer_knows_when_it_is_mapped() {
    let ((texture, _), buffer) = (noisy(&GPU, 1, [1, 1]), PackBuffer::new(&READBACK, 3).unwrap());
    let pending = buffer.map().unwrap();
    assert!(buffer.clone().is_mapped());
    assert_fails(buffer.map(), ErrorKind::InvalidOperation, "drop its Mapping");
    let mapping = pending.wait().unwrap();
    assert_fails(
        READBACK.read_into_buffer(&texture, &Request::rgb8(), &buffer, 0),
        ErrorKind::InvalidOperation,
        "drop its Mapping",
    );
    assert_eq!(*mapping, [0; 3]);
    drop(mapping);
    assert!(!buffer.is_mapped());
    READBACK.read_into_buffer(&texture, &Request::rgb8(), &buffer, 0).unwrap();
}

#[test]
fn a_hosts_mappable_buffer_takes_whole_words() {
    let (texture, texels) = noisy(&GPU, 1, [4, 3]);
    let buffer = GPU.buffer(44, Usages::MAP_READ | Usages::COPY_DST);
    let request = Request::rgb8().store(PackStore::new().alignment(8));
    assert_fails(
        READBACK.read_into_buffer(&texture, &Request::rgb8(), &buffer, 1),
        ErrorKind::Unsupported,
        "STORAGE or COPY_SRC",
    );
    READBACK.read_into_buffer(&texture, &request, &buffer, 0).unwrap();
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    assert_fails(
        READBACK.read_into_buffer(&texture, &request, &buffer, 0),
        ErrorKind::InvalidOperation,
        "mapped",
    );
    // Another test's thread may be the one that runs the callback.
    let bytes = std::iter::repeat_with(|| GPU.finish().ok().and(buffer.get_mapped_range(..).ok()))
        .take(10_000)
        .flatten()
        .next()
        .unwrap();
    assert_eq!(*bytes, without_alpha(&texels).chunks(12).collect::<Vec<_>>().join(&[0; 4][..]));
}

#[test]
fn a_buffer_that_cannot_be_written_is_named() {
    let ((texture, _), request) = (noisy(&GPU, 1, [1, 1]), Request::rgb8());
    let attempt = |buffer: &wgpu::Buffer, request: &Request| {
        let mut encoder = GPU.encoder();
        let recorded = READBACK.record_into(&mut encoder, &texture, request, buffer, 0);
        GPU.submit(encoder);
        recorded
    };
    assert_fails(
        attempt(&GPU.buffer(4, Usages::VERTEX), &request),
        ErrorKind::Unsupported,
        "STORAGE or COPY_DST",
    );
    assert_fails(attempt(&GPU.buffer(3, Usages::STORAGE), &request), ErrorKind::Unsupported, "multiple of 4");
    assert_fails(
        attempt(&GPU.buffer(4, Usages::STORAGE), &request.clone().route(Route::Cpu)),
        ErrorKind::Unsupported,
        "read_into_buffer",
    );
    for usage in [Usages::STORAGE, Usages::COPY_DST | Usages::COPY_SRC] {
        let destroyed = GPU.buffer(4, usage);
        destroyed.destroy();
        assert_fails(attempt(&destroyed, &request), ErrorKind::InvalidOperation, "destroyed");
        let mapped = GPU.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 4,
            usage,
            mapped_at_creation: true,
        });
        assert_fails(attempt(&mapped, &request), ErrorKind::InvalidOperation, "mapped");
    }
}

#[test]
fn eight_k_of_halves_reads_to_398_mb_of_floats_under_default_limits() {
    const SIZE: [u32; 2] = [7680, 4320];
    assert_eq!(GPU.device.limits().max_buffer_size, wgpu::Limits::default().max_buffer_size);
    // Finite halves, in a period that no row shares.
    let period: Vec<u16> = (0..0x7bfd).collect();
    let as_float: Vec<f32> = period.iter().map(|bits| half::f16::from_bits(*bits).into()).collect();
    let mut halves = period.repeat(4 * 7680 * 4320 / period.len() + 1);
    halves.truncate(4 * 7680 * 4320);
    let texture = texture(TextureFormat::Rgba16Float, SIZE, &halves);
    drop(halves);

    let request = Request::new(Format::Rgb, Type::Float);
    for route in PACKERS {
        let mut floats = vec![-1f32; 3 * 7680 * 4320];
        READBACK
            .read_into(&texture, &request.clone().route(route), bytemuck::cast_slice_mut(&mut floats))
            .unwrap();
        for (row, values) in floats.chunks(3 * 7680).rev().enumerate() {
            let wanted = |at: usize| as_float[(4 * (row * 7680 + at / 3) + at % 3) % period.len()];
            assert!(
                values.iter().enumerate().all(|(at, value)| *value == wanted(at)),
                "row {row} on {route}"
            );
        }
    }
}

#[test]
fn reads_past_the_binding_limit_go_in_bands() {
    let limits = wgpu::Limits { max_storage_buffer_binding_size: 4096, ..Default::default() };
    let gpu = new_gpu(wgpu::Features::empty(), limits);
    let (readback, (texture, _)) = (readback_on(&gpu, Config::new()), noisy(&gpu, 1, [61, 75]));
    for (request, offset) in [
        (Request::rgba8(), 4),
        (Request::rgb8(), 1),
        (Request::i420(), 0),
        (Request::nv12().rect(0, 0, 60, 74), 0),
    ] {
        let wanted = readback.read(&texture, &request.clone().route(Route::Cpu)).unwrap().wait().unwrap();
        let request = request.route(Route::Gpu);
        assert_eq!(readback.read(&texture, &request).unwrap().wait().unwrap().bytes(), wanted.bytes());
        let buffer = PackBuffer::new(&readback, offset + wanted.layout().size()).unwrap();
        readback.read_into_buffer(&texture, &request, &buffer, offset).unwrap();
        assert_eq!(&buffer.map().unwrap().wait().unwrap()[offset as usize..], wanted.bytes());
    }
}

#[test]
fn rows_may_lie_further_apart_than_a_binding_reaches() {
    let texture = texture(TextureFormat::R8Unorm, [1, 2], &[5u8, 6]);
    let request =
        Request::top_down(Format::Red, Type::UnsignedByte).store(PackStore::tight().row_length(140_000_001));
    let buffer = PackBuffer::new(&READBACK, 140_000_003).unwrap();
    READBACK.read_into_buffer(&texture, &request.route(Route::Gpu), &buffer, 1).unwrap();
    let bytes = buffer.map().unwrap().wait().unwrap();
    assert_eq!((&bytes[..3], &bytes[140_000_000..]), (&[0, 5, 0][..], &[0, 0, 6][..]));
}
