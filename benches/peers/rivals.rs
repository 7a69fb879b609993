//! The other ways to do a workload: libyuv, a bare copy and single-purpose shaders.

use anyhow::Result;
use wgpu::BufferUsages as Usages;
use wgpu_readback::harness::bench::contenders::{Course, map_on_submit, timed};
use wgpu_readback::harness::bench::race::{Contender, Inspect, Sample, read_once, stopwatch};
use wgpu_readback::wgpu;

/// Times `record`, which fills and maps `buffer`, and then `pack`.
fn through(
    course: &Course<'_>,
    buffer: &wgpu::Buffer,
    record: impl FnOnce(&mut wgpu::CommandEncoder),
    pack: impl FnOnce(&[u8]),
    inspect: Inspect<'_>,
) -> Result<Sample> {
    let record = |encoder: &mut wgpu::CommandEncoder| {
        record(encoder);
        Ok(())
    };
    let pack = |()| Ok(buffer.get_mapped_range(..).inspect(|view| pack(view))?);
    let (sample, view) = timed(course.gpu, record, |()| course.gpu.finish(), pack, |view| read_once(view))?;
    inspect(&view);
    drop(view);
    buffer.unmap();
    Ok(sample)
}

/// A pooled copy of the whole texture and a map, and nothing else.
pub fn bare_copy<'a>(course: &'a Course<'a>) -> Contender<'a> {
    let buffer = course.staging();
    Contender::new("bare copy", move |inspect| {
        through(course, &buffer, |encoder| course.record_copy(encoder, &buffer), |_| (), inspect)
    })
}

/// A bare copy, with the two calls of wgpu that no safe read can do without: the view that shows whether the texture
/// is destroyed, and the copy of a stamp.
pub fn guarded_copy<'a>(course: &'a Course<'a>) -> Contender<'a> {
    let (buffer, stamps) = (course.staging(), course.gpu.buffer(8, Usages::COPY_SRC));
    Contender::new("guarded copy", move |inspect| {
        let record = |encoder: &mut wgpu::CommandEncoder| {
            drop(course.texture.create_view(&Default::default()));
            course.record_copy(encoder, &buffer);
            encoder.copy_buffer_to_buffer(&stamps, 0, &buffer, 0, 8);
        };
        through(course, &buffer, record, |_| (), inspect)
    })
}

/// How a single-purpose shader is recorded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Bare,
    /// With a new view and bind group, so that no texture is kept, and a stamp that goes by way of a counter.
    Guarded,
}

pub fn memcpy<'a>(bytes: usize) -> Contender<'a> {
    let (from, mut to) = (vec![1u8; bytes], vec![2u8; bytes]);
    Contender::new("memcpy", move |_| {
        let mut lap = stopwatch();
        std::hint::black_box(&mut to).copy_from_slice(std::hint::black_box(&from));
        Ok(Sample { total: lap(), ..Sample::default() })
    })
}

/// An entry point of `minimal.wgsl` or `histogram.wgsl`. It writes the mapped buffer itself where the library does.
pub fn minimal_shader<'a>(course: &'a Course<'a>, entry: &str, bytes: u64, manner: Manner) -> Contender<'a> {
    let (gpu, width, height) = (course.gpu, course.texture.width(), course.texture.height());
    let counts = entry == "histogram";
    let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &gpu.shader(if counts {
            include_str!("histogram.wgsl")
        } else {
            include_str!("minimal.wgsl")
        }),
        entry_point: Some(entry),
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[("WIDTH", width.into()), ("HEIGHT", height.into())],
            ..Default::default()
        },
        cache: None,
    });
    let direct = gpu.device.features().contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS);
    let staging = gpu.buffer(
        bytes,
        Usages::MAP_READ | Usages::COPY_DST | if direct { Usages::STORAGE } else { Usages::empty() },
    );
    let output = if direct {
        staging.clone()
    } else {
        gpu.buffer(bytes, Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST)
    };
    let (layout, bound) = (pipeline.get_bind_group_layout(0), output.clone());
    let bind = move || {
        let view = course.texture.create_view(&Default::default());
        gpu.bind(&layout, &[wgpu::BindingResource::TextureView(&view), bound.as_entire_binding()])
    };
    let (kept, is_guarded) = (bind(), manner == Manner::Guarded);
    let [stamps, counter] = [(); 2].map(|()| gpu.buffer(8, Usages::COPY_SRC | Usages::COPY_DST));
    let rows_a_workgroup = match entry {
        "histogram" => 16,
        "nv12" => 4,
        _ => 2,
    };
    Contender::new("minimal shader", move |inspect| {
        let record = |encoder: &mut wgpu::CommandEncoder| {
            let group = if is_guarded { bind() } else { kept.clone() };
            if is_guarded {
                encoder.copy_buffer_to_buffer(&stamps, 0, &counter, 0, 8);
            }
            if counts {
                encoder.clear_buffer(&output, 0, None);
            }
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(width.div_ceil(1024), height.div_ceil(rows_a_workgroup), 1);
            drop(pass);
            if !direct {
                encoder.copy_buffer_to_buffer(&output, 0, &staging, 0, bytes);
            }
            if is_guarded {
                encoder.copy_buffer_to_buffer(&counter, 0, &staging, 0, 8);
            }
            map_on_submit(encoder, &staging);
        };
        through(course, &staging, record, |_| (), inspect)
    })
}

type Planar = unsafe extern "C" fn(*const u8, i32, *mut u8, i32, *mut u8, i32, i32, i32) -> i32;

/// A libyuv function on freshly mapped texels, as the library's kernels get them, into aligned memory.
pub fn libyuv<'a>(
    library: &'a libloading::Library,
    course: &'a Course<'a>,
    function: &'static str,
    bytes: u64,
) -> Result<Contender<'a>> {
    type Packed = unsafe extern "C" fn(*const u8, i32, *mut u8, i32, i32, i32) -> i32;
    let (buffer, stride) = (course.staging(), course.copy_shape().0 as i32);
    let (width, height) = (course.texture.width() as i32, course.texture.height() as i32);
    // SAFETY: libyuv's headers give these signatures, and only the one that fits is called.
    let (packed, planar) = unsafe {
        (*library.get::<Packed>(function.as_bytes())?, *library.get::<Planar>(function.as_bytes())?)
    };
    let mut memory = vec![0u8; bytes as usize + 64];
    Ok(Contender::new("libyuv", move |inspect| {
        let start = memory.as_ptr().align_offset(64);
        let pixels = &mut memory[start..start + bytes as usize];
        let out = pixels.as_mut_ptr();
        // SAFETY: `texels` holds the whole image, and `pixels` is the size of its packed form.
        let pack = |texels: &[u8]| unsafe {
            match function.ends_with("NV12") {
                true => planar(
                    texels.as_ptr(),
                    stride,
                    out,
                    width,
                    out.add((width * height) as usize),
                    width,
                    width,
                    height,
                ),
                false => packed(texels.as_ptr(), stride, out, bytes as i32 / height, width, height),
            };
        };
        let sample =
            through(course, &buffer, |encoder| course.record_copy(encoder, &buffer), pack, &mut |_| ())?;
        inspect(pixels);
        Ok(sample)
    }))
}

/// libyuv's box filter to half the size, and then its NV12.
pub fn libyuv_halving<'a>(library: &'a libloading::Library, course: &'a Course<'a>) -> Result<Contender<'a>> {
    type Scale = unsafe extern "C" fn(*const u8, i32, i32, i32, *mut u8, i32, i32, i32, i32) -> i32;
    const FILTER_BOX: i32 = 3;
    // SAFETY: libyuv's headers give these signatures.
    let (scale, planar) =
        unsafe { (*library.get::<Scale>(b"ARGBScale")?, *library.get::<Planar>(b"ABGRToNV12")?) };
    let (buffer, stride) = (course.staging(), course.copy_shape().0 as i32);
    let [width, height] = course.source_size().map(|side| side as i32 / 2);
    let area = (width * height) as usize;
    let (mut halved, mut pixels) = (vec![0u8; 4 * area], vec![0u8; area / 2 * 3]);
    Ok(Contender::new("libyuv", move |inspect| {
        let (halved, out) = (halved.as_mut_ptr(), pixels.as_mut_ptr());
        // SAFETY: `texels` holds the whole image, and the two vectors are the sizes of its halved forms.
        let pack = |texels: &[u8]| unsafe {
            scale(
                texels.as_ptr(),
                stride,
                2 * width,
                2 * height,
                halved,
                4 * width,
                width,
                height,
                FILTER_BOX,
            );
            planar(halved, 4 * width, out, width, out.add(area), width, width, height);
        };
        let sample =
            through(course, &buffer, |encoder| course.record_copy(encoder, &buffer), pack, &mut |_| ())?;
        inspect(&pixels);
        Ok(sample)
    }))
}
