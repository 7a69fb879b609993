//! A device with WebGL2's limits, and so without compute shaders. `scripts/test-platforms` also runs
//! these on OpenGL ES 3.0, which is what WebGL2 is.

use wgpu::{TextureDimension, TextureFormat, TextureUsages};
use wgpu_readback::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::pick::{Cursor, Marquee, Picker, Query, Targets};
use wgpu_readback::*;

use crate::objects::objects;
use crate::pick::{ask, count};
use crate::properties::random_texels;
use crate::sources::{images, is_out_of_reach, layered};
use crate::support::*;

fn webgl2_gpu() -> Gpu {
    new_gpu(wgpu::Features::empty(), wgpu::Limits::downlevel_webgl2_defaults())
}

fn bytes_of(readback: &Readback, source: impl Into<Framebuffer>, request: &Request) -> Result<Vec<u8>> {
    Ok(readback.read(source, request)?.wait()?.into_vec())
}

fn is_es_3_0(gpu: &Gpu) -> bool {
    gpu.adapter.get_info().driver_info.starts_with("OpenGL ES 3.0")
}

#[test]
fn under_webgl2_limits_depth_is_inspected_and_summarised_on_the_cpu() {
    let gpu = webgl2_gpu();
    let depth = gpu.depth_stencil_texture(TextureFormat::Depth32Float, [2, 1], READABLE, &[0.5, 0.75], &[]);
    let readback = readback_on(&gpu, Config::new());
    assert_eq!(bytes_of(&readback, &depth, &Request::inspect()).unwrap(), [0, 0, 0, 255, 255, 255, 255, 255]);
    let result = readback.read(&depth, &Request::summary()).unwrap().wait().unwrap();
    assert_eq!(result.report().summary().unwrap().channels()[0].max, 0.75);
}

#[test]
fn under_webgl2_limits_the_cpu_route_serves_and_the_gpu_route_is_refused() {
    let gpu = webgl2_gpu();
    let (readback, (color, texels)) = (readback_on(&gpu, Config::new()), noisy(&gpu, 1, [5, 4]));
    let pixels = readback.read(&color, &Request::rgb8()).unwrap().wait().unwrap();
    assert_eq!((pixels.report().route(), pixels.bytes()), (Route::Cpu, &without_alpha(&texels)[..]));

    let buffer = PackBuffer::with_contents(&readback, &[9; 5]).unwrap();
    let corner = Request::rgb8().rect(0, 0, 1, 1);
    readback.read_into_buffer(&color, &corner, &buffer, 1).unwrap();
    assert_eq!(*buffer.map().unwrap().wait().unwrap(), [9, texels[0], texels[1], texels[2], 9]);

    let ids = gpu.color_texture(TextureFormat::R8Uint, [3, 2], READABLE, &[1, 1, 2, 0, 1, 3]);
    let depth = gpu.depth_stencil_texture(
        TextureFormat::Depth32Float,
        [3, 2],
        READABLE,
        &[0.1, 0.2, 0.3, 0.4, 0.5, 0.6],
        &[],
    );
    let (picker, targets) = (Picker::new(&readback), Targets::new().ids(&ids).depth(&depth));
    let [first, last] = [Cursor::physical(0.0, 0.0), Cursor::physical(2.0, 1.0)];
    let hit = *ask(&gpu, &picker, &targets, &Query::at(last).radius(1.0)).unwrap().hit().unwrap();
    assert_eq!((hit.id(), hit.depth()), (Some(3.into()), Some(0.6)));
    assert_eq!(
        count(&gpu, &picker, &targets, Marquee::new(first, last)).unwrap(),
        [([1, 0, 0, 0], 3), ([2, 0, 0, 0], 1), ([3, 0, 0, 0], 1)]
    );
    let object = objects(&gpu, &picker, &targets, Marquee::new(first, last)).unwrap()[0];
    assert_eq!((object.bounds(), object.depth_range()), ([0, 0, 2, 2], Some([0.1, 0.5])));
    // A pixel is as wide as 0.1 of depth.
    let lens = glam::DMat4::from_scale(glam::dvec3(2.0 / 3.0, 1.0, -0.1)).to_cols_array_2d();
    let query = Query::at(last).camera(Camera::new(lens)).normals(true);
    let normal = ask(&gpu, &picker, &Targets::new().depth(&depth), &query).unwrap().hit().unwrap().normal();
    assert!(glam::DVec3::from(normal.unwrap()).abs_diff_eq(glam::dvec3(1.0, -3.0, 1.0).normalize(), 1e-5));

    assert_fails(
        readback.read(&color, &Request::rgb8().route(Route::Gpu)),
        ErrorKind::Unsupported,
        "no compute shaders",
    );
    assert_fails(
        readback.record_into(&mut gpu.encoder(), &color, &corner, &buffer, 1),
        ErrorKind::Unsupported,
        "read_into_buffer",
    );
}

/// Texels whose values each have one encoding, so that they must come back as they went in.
fn unambiguous_texels(format: TextureFormat, pixels: usize) -> Vec<u8> {
    let mut texels = random_texels(&mut fastrand::Rng::with_seed(4), format, pixels);
    if format!("{format:?}").contains("Snorm") {
        texels.iter_mut().filter(|byte| **byte == 0x80).for_each(|byte| *byte = 0x81);
    } else if format == TextureFormat::Rgb9e5Ufloat {
        texels.chunks_mut(4).for_each(|texel| texel[1] |= 1);
    }
    texels
}

#[test]
fn every_colour_format_is_read_with_either_usage() {
    let gpu = webgl2_gpu();
    let readback = readback_on(&gpu, Config::new());
    for format in
        COLOR_FORMATS.into_iter().filter(|format| gpu.device.features().contains(format.required_features()))
    {
        let (texels, size) =
            (unambiguous_texels(format, 7 * 5), format.block_copy_size(None).unwrap() as usize);
        let wanted: Vec<_> =
            texels.chunks(7 * size).skip(2).flat_map(|row| &row[size..6 * size]).copied().collect();
        for usage in [TextureUsages::TEXTURE_BINDING, TextureUsages::COPY_SRC] {
            let texture = gpu.color_texture(format, [7, 5], usage, &texels);
            let (spelled, ty) = Framebuffer::from(&texture).implementation_pair().unwrap();
            let read = bytes_of(&readback, &texture, &Request::top_down(spelled, ty).rect(1, 2, 5, 3));
            let gl_copies_wrongly =
                format == TextureFormat::Rgb9e5Ufloat || format!("{format:?}").contains("Snorm");
            if is_gl() && usage == TextureUsages::COPY_SRC && gl_copies_wrongly {
                assert_fails(read, ErrorKind::Unsupported, "add TEXTURE_BINDING");
            } else {
                assert_eq!(read.unwrap(), wanted, "{format:?} with {usage:?}");
            }
        }
    }
}

#[test]
fn every_half_and_srgb_code_survives_a_draw_in_bands() {
    let gpu = webgl2_gpu();
    let numbers = (0..=u16::MAX).map(|bits| if half::f16::from_bits(bits).is_nan() { 0 } else { bits });
    let halves: Vec<_> = numbers.flat_map(u16::to_le_bytes).collect();
    let codes: Vec<_> = (0..=255).flat_map(|code| [code, 255 - code, code ^ 1, code]).collect();
    for band_bytes in [1, 20_000, 1 << 20] {
        let readback = readback_on(&gpu, Config::new().band_bytes(band_bytes));
        for (format, size, texels, request) in [
            (
                TextureFormat::Rgba16Float,
                [128, 128],
                &halves,
                Request::top_down(Format::Rgba, Type::HalfFloat),
            ),
            (
                TextureFormat::Bgra8UnormSrgb,
                [16, 16],
                &codes,
                Request::top_down(Format::Bgra, Type::UnsignedByte),
            ),
        ] {
            let texture = gpu.color_texture(format, size, TextureUsages::TEXTURE_BINDING, texels);
            assert!(
                bytes_of(&readback, &texture, &request).unwrap() == *texels,
                "{format:?} in bands of {band_bytes}"
            );
        }
    }
}

#[test]
fn depth_is_drawn_and_stencil_where_a_shader_can_read_it() {
    let gpu = webgl2_gpu();
    let readback = readback_on(&gpu, Config::new());
    let codes: Vec<u8> = (100..136).collect();
    let depth: Vec<_> = codes.iter().map(|code| f32::from(*code) / 255.0).collect();
    let wanted = [21, 22, 30, 31].map(|at| codes[at]);
    for format in DEPTH_STENCIL_FORMATS {
        let texture = gpu.depth_stencil_texture(format, [9, 4], READABLE, &depth, &codes);
        let read = |spelled| {
            bytes_of(&readback, &texture, &Request::top_down(spelled, Type::UnsignedByte).rect(3, 2, 2, 2))
        };
        if format.has_depth_aspect() {
            assert_eq!(read(Format::DepthComponent).unwrap(), wanted, "{format:?}");
        }
        if format.has_stencil_aspect() && is_es_3_0(&gpu) {
            assert_fails(read(Format::StencilIndex), ErrorKind::Unsupported, "R8Uint colour target");
        } else if format.has_stencil_aspect() {
            assert_eq!(read(Format::StencilIndex).unwrap(), wanted, "{format:?}");
        }
    }
}

#[test]
fn levels_layers_faces_and_slices_are_drawn() {
    use TextureDimension::{D2, D3};
    let gpu = webgl2_gpu();
    let readback = readback_on(&gpu, Config::new());
    for (dimension, size, is_cube) in
        [(D2, [11, 6, 3], false), (D2, [10, 10, 6], true), (D3, [11, 6, 4], false)]
    {
        for usage in [TextureUsages::TEXTURE_BINDING, TextureUsages::COPY_SRC] {
            let texture = layered(
                &gpu,
                TextureFormat::Rg8Unorm,
                dimension,
                size,
                usage | TextureUsages::COPY_DST,
                is_cube,
            );
            let texels =
                |(level, layer, pixels): (u32, u32, usize)| noise((100 * level + layer).into(), 2 * pixels);
            images(&texture)
                .into_iter()
                .for_each(|image| gpu.write_color(&texture, image.0, image.1, &texels(image)));
            for image in images(&texture) {
                let read = bytes_of(
                    &readback,
                    Attachment::new(&texture).level(image.0).layer(image.1),
                    &Request::top_down(Format::Rg, Type::UnsignedByte),
                );
                match is_out_of_reach(&texture, image.1) {
                    true => assert_fails(read, ErrorKind::Unsupported, "add TEXTURE_BINDING"),
                    false => assert_eq!(read.unwrap(), texels(image), "{size:?} with {usage:?}: {image:?}"),
                }
            }
        }
    }
}

#[test]
fn a_pick_maps_only_its_region_and_a_moving_one_creates_nothing() {
    let gpu = webgl2_gpu();
    let values: Vec<u32> = (1..=300 * 200).collect();
    let depth = gpu.depth_stencil_texture(
        TextureFormat::Depth24Plus,
        [300, 200],
        READABLE,
        &vec![0.5; values.len()],
        &[],
    );
    for usage in [TextureUsages::TEXTURE_BINDING, TextureUsages::COPY_SRC] {
        let ids = gpu.color_texture(TextureFormat::R32Uint, [300, 200], usage, bytemuck::cast_slice(&values));
        let targets = Targets::new().ids(&ids).depth(&depth).color(&noisy(&gpu, 1, [300, 200]).0);
        for (radius, pixels) in [(0.0, 1), (3.0, 49)] {
            let (readback, mut warm) = (readback_on(&gpu, Config::new()), None);
            for step in 1..=5 {
                let query =
                    Query::at(Cursor::physical(f64::from(40 * step), f64::from(30 * step))).radius(radius);
                let hit = *ask(&gpu, &Picker::new(&readback), &targets, &query).unwrap().hit().unwrap();
                assert_eq!(hit.id().unwrap(), 1 + 40 * step + 300 * 30 * step);
                let now = readback.counters();
                // Each target is rounded up to 16 bytes.
                assert!(now.bytes_mapped <= u64::from(step) * 3 * (4 * pixels + 12), "{now:?}");
                let made = [now.buffers_created, now.textures_created, now.pipelines_built];
                assert_eq!(*warm.get_or_insert(made), made);
            }
        }
    }
}
