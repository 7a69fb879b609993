//! Ranges of the host's buffers.

use wgpu::BufferUsages as Usages;
use wgpu::util::DeviceExt;
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::*;

use crate::support::*;

fn filled(gpu: &Gpu, contents: &[u8]) -> wgpu::Buffer {
    gpu.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents,
        usage: Usages::COPY_SRC,
    })
}

/// A buffer of just this size. Only a copy from a texture can write its last bytes.
fn of_odd_size(gpu: &Gpu, contents: &[u8]) -> wgpu::Buffer {
    let buffer = gpu.buffer(contents.len() as u64, Usages::COPY_SRC | Usages::COPY_DST);
    let (words, tail) = contents.split_at(contents.len() & !3);
    gpu.queue.write_buffer(&buffer, 0, words);
    let texture = gpu.color_texture(
        wgpu::TextureFormat::R8Unorm,
        [tail.len() as u32, 1],
        wgpu::TextureUsages::COPY_SRC,
        tail,
    );
    let layout =
        wgpu::TexelCopyBufferLayout { offset: words.len() as u64, bytes_per_row: None, rows_per_image: None };
    let mut encoder = gpu.encoder();
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
        texture.size(),
    );
    gpu.submit(encoder);
    buffer
}

fn check_every_range(gpu: &Gpu) {
    let readback = readback_on(gpu, Config::new());
    for size in [12, 11, 9, 2] {
        let contents = noise(size, size as usize);
        let buffer = if size % 4 == 0 { filled(gpu, &contents) } else { of_odd_size(gpu, &contents) };
        let mut encoder = gpu.encoder();
        let ranges = (0..=size).flat_map(|start| (start..=size).map(move |end| start..end));
        let reads = Vec::from_iter(
            ranges
                .map(|range| (readback.record_buffer(&mut encoder, &buffer, range.clone()).unwrap(), range)),
        );
        gpu.submit(encoder);
        for (pending, range) in reads {
            assert_eq!(
                *pending.wait().unwrap(),
                contents[range.start as usize..range.end as usize],
                "{range:?} of {size}"
            );
        }
    }
}

#[test]
fn any_offset_and_length_gives_just_those_bytes() {
    check_every_range(&GPU);
}

#[test]
fn downlevel_any_offset_and_length_gives_just_those_bytes() {
    check_every_range(&new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults()));
}

#[test]
fn a_read_sees_its_own_point_of_the_encoder_and_reuses_the_pool() {
    let (readback, values) = (readback_with(Config::new()), [1.5f64, -2.0, 1e300]);
    let (source, buffer) = (
        filled(&GPU, &[&[7; 4], bytemuck::cast_slice(&values)].concat()),
        GPU.buffer(28, Usages::COPY_SRC | Usages::COPY_DST),
    );
    let mut made = Vec::new();
    for _ in 0..3 {
        let mut encoder = GPU.encoder();
        encoder.clear_buffer(&buffer, 0, None);
        let before = readback.record_buffer(&mut encoder, &buffer, 4..).unwrap();
        encoder.copy_buffer_to_buffer(&source, 0, &buffer, 0, 28);
        let [after, shifted] =
            [4..28, 3..27].map(|range| readback.record_buffer(&mut encoder, &buffer, range).unwrap());
        GPU.submit(encoder);
        assert_eq!(before.wait().unwrap().into_vec(), [0; 24]);
        assert_eq!(pollster::block_on(after).unwrap().into_owned().as_slice::<f64>().unwrap(), values);
        let shifted = shifted.wait().unwrap();
        assert_eq!(shifted.as_slice::<u64>().unwrap()[0].to_le_bytes(), [7, 0, 0, 0, 0, 0, 0, 0xf8]);
        assert_fails(shifted.as_slice::<[u8; 5]>(), ErrorKind::InvalidOperation, "choose a type");
        made.push(readback.counters().buffers_created);
    }
    assert!(made[2] == made[0] && readback.counters().bytes_mapped == 3 * (24 + 24 + 28), "{made:?}");
}

#[test]
fn a_buffer_of_the_largest_size_is_read_whole() {
    let limits = wgpu::Limits {
        max_buffer_size: 1 << 16,
        max_storage_buffer_binding_size: 1 << 16,
        max_uniform_buffer_binding_size: 1 << 14,
        ..Default::default()
    };
    let (gpu, contents) = (new_gpu(wgpu::Features::empty(), limits), noise(1, 1 << 16));
    let (readback, buffer) = (readback_on(&gpu, Config::new()), filled(&gpu, &contents));
    assert!(*readback.read_buffer(&buffer, ..).unwrap().wait().unwrap() == contents);
    assert!(*readback.read_buffer(&buffer, 1..=65_534).unwrap().wait().unwrap() == contents[1..65_535]);
}

#[test]
fn a_buffer_that_cannot_be_read_spoils_no_submit() {
    use ErrorKind::{InvalidOperation, InvalidValue, Unsupported};
    let (rig, other) = (Rig::new(), own_gpu());
    let gpu = &rig.gpu;
    let [destroyed, tiny] = [8, 3].map(|size| gpu.buffer(size, Usages::COPY_SRC));
    [&destroyed, &tiny].into_iter().for_each(wgpu::Buffer::destroy);
    let [mapped, partly_mapped] = [0..32, 16..32].map(|range| {
        let buffer = gpu.buffer(32, Usages::COPY_SRC | Usages::MAP_WRITE);
        buffer.map_async(wgpu::MapMode::Write, range, |mapped| mapped.unwrap());
        gpu.finish().unwrap();
        buffer
    });
    let _view = mapped.get_mapped_range_mut(..).unwrap();
    let mut encoder = gpu.encoder();
    for (buffer, range, kind, remedy) in [
        (&filled(gpu, &[0; 8]), 4..9, InvalidValue, "within 0..8"),
        (&filled(gpu, &[0; 8]), std::ops::Range { start: 5, end: 4 }, InvalidValue, "within 0..8"),
        (&filled(gpu, &[0; 8]), u64::MAX..u64::MAX, InvalidValue, "within 0..8"),
        (&gpu.buffer(8, Usages::UNIFORM), 0..8, Unsupported, "COPY_SRC"),
        (&destroyed, 0..8, InvalidOperation, "destroyed"),
        (&tiny, 0..3, InvalidOperation, "destroyed"),
        (&mapped, 0..8, InvalidOperation, "unmap"),
        (&partly_mapped, 0..8, InvalidOperation, "unmap"),
    ] {
        assert_fails(rig.readback.record_buffer(&mut encoder, buffer, range), kind, remedy);
    }
    // On GL the other device is another instance's too, which wgpu 30 does not tell from its own.
    for size in [8, 3].into_iter().filter(|_| !is_gl()) {
        let foreign = other.buffer(size, Usages::COPY_SRC);
        assert_fails(
            rig.readback.record_buffer(&mut encoder, &foreign, ..),
            InvalidOperation,
            "another device",
        );
    }
    gpu.submit(encoder);
    rig.assert_healthy();
}
