//! Each way that the GPU route has of writing rows, held to the CPU route.

use wgpu::{BufferUsages as Usages, DeviceType, Limits, TextureFormat};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

/// Wider than the run of any one invocation, but for a bitmap.
const SIZE: [u32; 2] = [1100, 19];

fn requests() -> Vec<Request> {
    let statistics = Imaging::new().histogram(64, Flow::PassThrough).minmax(Flow::PassThrough);
    let left = Yuv::default().siting(ChromaSiting::Left);
    let blur = Filter::new(BaseFormat::Intensity, 3, 3, &[0.125; 9]).unwrap().border(Border::Replicate);
    vec![
        Request::rgb8(),
        Request::nv12().yuv(left).imaging(statistics.clone()),
        Request::top_down(Format::ColorIndex, Type::Bitmap),
        Request::i420(),
        Request::top_down(Format::Red, Type::UnsignedByte).imaging(statistics),
        Request::top_down(Format::Rgb, Type::UnsignedShort),
        Request::top_down(Format::Rg, Type::Float).imaging(Imaging::new().convolution(blur.clone())),
        Request::nv12().imaging(Imaging::new().convolution(blur.clone()).histogram(8, Flow::PassThrough)),
        Request::uyvy(),
        Request::p010(),
        Request::i444(),
    ]
}

/// A cropped source, or a rectangle that may be clipped. Packed pixels get any pack state.
fn placed(
    source: &Attachment,
    request: &Request,
    is_video: bool,
    random: &mut fastrand::Rng,
) -> (Attachment, Request) {
    let width = [random.i32(1..12), random.i32(120..140), random.i32(1015..1040)][random.usize(..3)];
    let height = random.i32(1..=19);
    let store = PackStore::new()
        .alignment(1 << random.u32(..4))
        .row_length([0, 0, width + random.i32(9..20), 3 * width + 9][random.usize(..4)])
        .skip_pixels(random.i32(0..2) * random.i32(0..9))
        .lsb_first(random.bool());
    let request = if is_video { request.clone() } else { request.clone().store(store) };
    let [x, y] = if is_video { [random.i32(0..9), 0] } else { [random.i32(-1..3), random.i32(-1..2)] };
    match random.bool() {
        true => (source.clone(), request.rect(x, y, width, height)),
        false => (source.clone().crop(3, 0, width as u32, height as u32), request),
    }
}

/// A buffer that shaders cannot write, or one that they can, after a read into it.
pub fn filled(
    gpu: &Gpu,
    readback: &Readback,
    before: &[u8],
    is_storage: bool,
    read: impl Fn(&wgpu::Buffer),
) -> Vec<u8> {
    let result = PackBuffer::with_contents(readback, before).unwrap();
    if is_storage {
        read(result.buffer());
    } else {
        let (size, plain) = (before.len() as u64, Usages::COPY_SRC | Usages::COPY_DST);
        let (buffer, mut encoder) = (gpu.buffer(size, plain), gpu.encoder());
        gpu.queue.write_buffer(&buffer, 0, before);
        read(&buffer);
        encoder.copy_buffer_to_buffer(&buffer, 0, result.buffer(), 0, size);
        gpu.submit(encoder);
    }
    result.map().unwrap().wait().unwrap().to_vec()
}

/// Scratch is reused from read to read, so what one leaves there would show in the padding of the next.
fn check_every_layout(gpu: &Gpu, kind: DeviceType, requests: &[Request]) {
    let config = Config::new().adapter_kind(kind).band_bytes(40_000);
    let readback = Readback::with_config(&gpu.device, &gpu.queue, config);
    let colors = Attachment::new(&noisy(gpu, 1, SIZE).0);
    let indices = gpu.color_texture(TextureFormat::R8Uint, SIZE, READABLE, &noise(2, 1100 * 19));
    let indices = Attachment::new(&indices).color_index(true);
    for (nth, request) in requests.iter().enumerate() {
        let layout = request.layout(8, 8).unwrap();
        let source = if layout.format() == Format::ColorIndex { &indices } else { &colors };
        for seed in 0..if is_thorough() { 24 } else { 8 } {
            let mut random = fastrand::Rng::with_seed(100 * nth as u64 + seed);
            let (source, request) = placed(
                source,
                request,
                layout.planes().len() > 1 || layout.format() == Format::Uyvy,
                &mut random,
            );
            let [on_gpu, on_cpu] = PACKERS.map(|route| request.clone().route(route));
            let [got, wanted] = [&on_gpu, &on_cpu]
                .map(|request| readback.read(source.clone(), request).unwrap().wait().unwrap());
            assert!(got.bytes() == wanted.bytes(), "{request:?}");
            assert_eq!(got.report().histogram(), wanted.report().histogram(), "{request:?}");
            assert_eq!(got.report().minmax(), wanted.report().minmax(), "{request:?}");

            let offset = if layout.bits_per_pixel() == 64 { 4 } else { 2 } * random.usize(..4);
            let before = noise(seed, (wanted.bytes().len() + 16).next_multiple_of(4));
            let mut after = before.clone();
            readback.read_into(source.clone(), &on_cpu, &mut after[offset..]).unwrap();
            let read = |buffer: &wgpu::Buffer| {
                readback.read_into_buffer(source.clone(), &on_gpu, buffer, offset as u64).unwrap();
            };
            assert!(filled(gpu, &readback, &before, random.bool(), read) == after, "{request:?} at {offset}");
        }
    }
}

/// The first four have rows of every kind.
fn sampled_requests() -> Vec<Request> {
    requests().into_iter().take(if is_thorough() { usize::MAX } else { 4 }).collect()
}

#[test]
fn rows_start_at_any_bit_with_the_shaders_for_hardware() {
    check_every_layout(&GPU, DeviceType::DiscreteGpu, &sampled_requests());
}

#[test]
fn rows_start_at_any_bit_with_the_shaders_for_this_software_adapter() {
    check_every_layout(&GPU, DeviceType::Cpu, &sampled_requests());
}

#[test]
fn rows_start_at_any_bit_without_workgroup_memory_and_with_planes_bound_one_by_one() {
    let limits = Limits {
        max_compute_workgroup_storage_size: 0,
        max_storage_buffer_binding_size: 8192,
        ..Limits::default()
    };
    let gpu = new_gpu(wgpu::Features::empty(), limits);
    check_every_layout(&gpu, DeviceType::DiscreteGpu, &[Request::rgb8(), Request::i420()]);
}

#[test]
fn large_images_are_stored_as_vectors_and_prepare_covers_rectangles() {
    [DeviceType::DiscreteGpu, DeviceType::Cpu].into_iter().for_each(check_vectors);
}

fn check_vectors(kind: DeviceType) {
    let readback = Readback::with_config(&GPU.device, &GPU.queue, Config::new().adapter_kind(kind));
    // One stores vectors, and the other words.
    let shaders = 2;
    let (texture, _) = noisy(&GPU, 1, [300, 256]);
    let whole = Request::top_down(Format::Bgra, Type::UnsignedByte);
    readback.prepare(&texture, &whole.clone().route(Route::Gpu)).unwrap();
    assert_eq!(readback.counters().pipelines_built, shaders);
    let padded = |length| whole.clone().store(PackStore::new().row_length(length));
    for request in
        [whole.clone(), padded(304), padded(301), padded(1000), whole.clone().rect(-1, 0, 300, 256)]
    {
        let [got, wanted] = PACKERS
            .map(|route| readback.read(&texture, &request.clone().route(route)).unwrap().wait().unwrap());
        assert!(got.bytes() == wanted.bytes(), "{request:?}");
    }
    assert_eq!(readback.counters().pipelines_built, shaders);
}

#[test]
fn the_shader_of_a_read_does_not_depend_on_earlier_reads() {
    let mapped = |entries: usize| {
        let transfer = Transfer::new()
            .map_color(true)
            .color_map(Channel::ALL[0], Table::new(&vec![0.5; entries]).unwrap());
        Request::rgba8().transfer(transfer).route(Route::Gpu)
    };
    let [small_first, large_first] = [[2, 8192], [8192, 2]].map(|order| {
        let readback =
            Readback::with_config(&GPU.device, &GPU.queue, Config::new().adapter_kind(DeviceType::Cpu));
        order
            .into_iter()
            .for_each(|entries| readback.prepare(&noisy(&GPU, 1, [4, 4]).0, &mapped(entries)).unwrap());
        readback.counters().pipelines_built
    });
    assert_eq!(small_first, large_first);
}

#[test]
fn a_rectangle_that_moves_takes_one_shader() {
    let (readback, (texture, _)) = (readback_with(Config::new()), noisy(&GPU, 1, [32, 32]));
    for step in -4..5 {
        let request = Request::rgb8().rect(step, 0, 12 + step, 5).route(Route::Gpu);
        readback.read(&texture, &request).unwrap().wait().unwrap();
    }
    assert_eq!(readback.counters().pipelines_built, 1);
}
