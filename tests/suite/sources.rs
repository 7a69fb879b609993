//! Every kind of texture, level and layer, by each way of reaching it.

use wgpu::{TextureDimension, TextureFormat, TextureUsages};
use wgpu_readback::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::*;

use crate::properties::random_texels;
use crate::support::*;

const USAGES: [TextureUsages; 2] = [TextureUsages::COPY_SRC, TextureUsages::TEXTURE_BINDING];

#[test]
fn every_colour_format_reads_alike_with_either_usage() {
    for format in COLOR_FORMATS {
        let texels = random_texels(&mut fastrand::Rng::with_seed(4), format, 7 * 5);
        let whole = texture(format, [7, 5], &texels);
        let request = match Framebuffer::from(&whole).implementation_pair().unwrap() {
            (spelled, _) if spelled.name().ends_with("_INTEGER") => {
                Request::new(Format::RgbaInteger, Type::Int)
            }
            _ => Request::new(Format::Rgba, Type::Float),
        };
        let request = request.rect(1, 2, 5, 3);
        let wanted = read(&whole, &request.clone().route(Route::Cpu));
        for (usage, route) in USAGES.into_iter().flat_map(|usage| PACKERS.map(|route| (usage, route))) {
            let read = READBACK
                .read(&GPU.color_texture(format, [7, 5], usage, &texels), &request.clone().route(route));
            let gl_copies_wrongly =
                format == TextureFormat::Rgb9e5Ufloat || format!("{format:?}").contains("Snorm");
            if is_gl() && usage == TextureUsages::COPY_SRC && gl_copies_wrongly {
                assert_fails(read, ErrorKind::Unsupported, "add TEXTURE_BINDING");
            } else {
                assert_eq!(
                    read.unwrap().wait().unwrap().bytes(),
                    wanted.bytes(),
                    "{format:?} with {usage:?} on {route}"
                );
            }
        }
    }
}

#[test]
fn the_implementation_pair_spells_the_textures_own_bytes() {
    for format in COLOR_FORMATS {
        // In every format, these bytes spell values that have just one encoding.
        let texels = [0x34, 0x31, 0x47, 0x3c].repeat(format.block_copy_size(None).unwrap() as usize);
        let texture = texture(format, [4, 1], &texels);
        let (spelled, ty) = Framebuffer::from(&texture).implementation_pair().unwrap();
        assert_eq!(
            read(&texture, &Request::new(spelled, ty).profile(Profile::Es)).bytes(),
            texels,
            "{format:?}"
        );
    }
}

fn ramp(count: usize, start: usize) -> (Vec<f32>, Vec<u8>) {
    // Multiples of 1/255 are exact in 16 and 24 bits.
    (start..start + count).map(|nth| (f32::from(nth as u8) / 255.0, (nth % 13 * 19) as u8)).unzip()
}

fn bytes_of(depth: &[f32]) -> Vec<u8> {
    depth.iter().map(|depth| (depth * 255.0).round() as u8).collect()
}

#[test]
fn every_depth_and_stencil_format_reads_with_either_usage() {
    let (depth, stencil) = ramp(9 * 4, 100);
    for (format, usage) in
        DEPTH_STENCIL_FORMATS.into_iter().flat_map(|format| USAGES.map(|usage| (format, usage)))
    {
        let texture = GPU.depth_stencil_texture(format, [9, 4], usage, &depth, &stencil);
        let aspects = [
            (Format::DepthComponent, format.has_depth_aspect(), bytes_of(&depth)),
            (Format::StencilIndex, format.has_stencil_aspect(), stencil.clone()),
        ];
        for ((spelled, _, wanted), route) in
            aspects.iter().filter(|aspect| aspect.1).flat_map(|aspect| ROUTES.map(|route| (aspect, route)))
        {
            let request = Request::top_down(*spelled, Type::UnsignedByte).route(route);
            let has_no_copy =
                is_gl() || (*spelled == Format::DepthComponent && format!("{format:?}").contains("24"));
            if usage == TextureUsages::COPY_SRC && has_no_copy {
                assert_fails(
                    READBACK.read(&texture, &request),
                    ErrorKind::Unsupported,
                    "add TEXTURE_BINDING",
                );
                continue;
            }
            assert_eq!(read(&texture, &request).bytes(), wanted, "{format:?} with {usage:?} on {route}");
            assert_eq!(
                read(&texture, &request.rect(3, 2, 2, 2)).bytes(),
                [21, 22, 30, 31].map(|at| wanted[at])
            );
        }
    }
}

/// A texture of two levels. `cube` makes it bindable only as a cube, where that is a rule.
pub fn layered(
    gpu: &Gpu,
    format: TextureFormat,
    dimension: TextureDimension,
    [width, height, layers]: [u32; 3],
    usage: TextureUsages,
    cube: bool,
) -> wgpu::Texture {
    let view =
        if layers == 6 { wgpu::TextureViewDimension::Cube } else { wgpu::TextureViewDimension::CubeArray };
    let _bound_as = cube.then_some(view);
    gpu.device.create_texture(&wgpu::TextureDescriptor {
        size: wgpu::Extent3d { width, height, depth_or_array_layers: layers },
        mip_level_count: if dimension == TextureDimension::D1 { 1 } else { 2 },
        dimension,
        #[cfg(feature = "wgpu-31")]
        texture_binding_view_dimension: _bound_as,
        ..descriptor(format, [width, height], usage)
    })
}

pub fn images(texture: &wgpu::Texture) -> Vec<(u32, u32, usize)> {
    let of_level = |level| {
        let size = texture.size().mip_level_size(level, texture.dimension());
        (0..size.depth_or_array_layers).map(move |layer| (level, layer, (size.width * size.height) as usize))
    };
    (0..texture.mip_level_count()).flat_map(of_level).collect()
}

/// Whether this is a face or slice that the GL backend of wgpu 30 would copy wrongly, and cannot bind.
pub fn is_out_of_reach(texture: &wgpu::Texture, layer: u32) -> bool {
    let is_misread = if texture.dimension() == TextureDimension::D3 {
        layer > 0
    } else {
        texture.depth_or_array_layers() == 6
    };
    cfg!(not(feature = "wgpu-31"))
        && is_gl()
        && is_misread
        && !texture.usage().contains(TextureUsages::TEXTURE_BINDING)
}

#[test]
fn every_level_layer_face_and_slice_gives_its_own_pixels() {
    use TextureDimension::*;
    let shapes = [
        (D1, [11, 1, 1], false),
        (D2, [11, 6, 1], false),
        (D2, [11, 6, 3], false),
        (D2, [10, 10, 6], true),
        (D2, [4, 4, 12], true),
        (D3, [11, 6, 4], false),
    ];
    for ((dimension, size, cube), usage) in
        shapes.into_iter().flat_map(|shape| USAGES.map(|usage| (shape, usage)))
    {
        for (format, spelled) in
            [(TextureFormat::Rgba8Unorm, Format::Rgba), (TextureFormat::Rgba8Uint, Format::RgbaInteger)]
        {
            let texture = layered(&GPU, format, dimension, size, usage | TextureUsages::COPY_DST, cube);
            if is_gl() && (dimension, usage) == (D1, TextureUsages::TEXTURE_BINDING) {
                assert_fails(
                    READBACK.read(&texture, &Request::new(spelled, Type::Int)),
                    ErrorKind::Unsupported,
                    "add COPY_SRC",
                );
                continue;
            }
            let texels =
                |(level, layer, pixels): (u32, u32, usize)| noise((100 * level + layer).into(), 4 * pixels);
            images(&texture)
                .into_iter()
                .for_each(|image| GPU.write_color(&texture, image.0, image.1, &texels(image)));
            for (image, route) in
                images(&texture).into_iter().flat_map(|image| ROUTES.map(|route| (image, route)))
            {
                let source = Attachment::new(&texture).level(image.0).layer(image.1);
                let request = Request::top_down(spelled, Type::UnsignedByte).route(route);
                if is_out_of_reach(&texture, image.1) {
                    assert_fails(
                        READBACK.read(source, &request),
                        ErrorKind::Unsupported,
                        "add TEXTURE_BINDING",
                    );
                    continue;
                }
                let pixels = read(source, &request);
                assert_eq!(
                    pixels.bytes(),
                    texels(image),
                    "{format:?} {dimension:?} {size:?} with {usage:?}: {image:?} on {route}"
                );
            }
        }
    }
}

#[test]
fn levels_layers_and_faces_of_depth_and_stencil() {
    for (size, cube) in [([6, 4, 3], false), ([4, 4, 6], true)] {
        let texture = layered(
            &GPU,
            TextureFormat::Depth24PlusStencil8,
            TextureDimension::D2,
            size,
            READABLE | TextureUsages::RENDER_ATTACHMENT,
            cube,
        );
        let contents =
            |(level, layer, pixels): (u32, u32, usize)| ramp(pixels, (1 + 7 * level + 20 * layer) as usize);
        for image in images(&texture) {
            GPU.write_depth_stencil(&texture, image.0, image.1, &contents(image).0, &contents(image).1);
        }
        for (image, route) in
            images(&texture).into_iter().flat_map(|image| PACKERS.map(|route| (image, route)))
        {
            let attachment = Attachment::new(&texture).level(image.0).layer(image.1);
            let pixels = read(
                attachment,
                &Request::top_down(Format::DepthStencil, Type::Float32UnsignedInt248Rev).route(route),
            );
            let (depth, stencil): (Vec<_>, Vec<_>) = pixels
                .as_slice::<[u32; 2]>()
                .unwrap()
                .iter()
                .map(|[depth, index]| (f32::from_bits(*depth), *index as u8))
                .unzip();
            assert_eq!(
                (bytes_of(&depth), stencil),
                (bytes_of(&contents(image).0), contents(image).1),
                "{size:?} {image:?} on {route}"
            );
        }
    }
}

#[test]
fn depth_and_stencil_may_be_separate_textures() {
    let (depth, stencil) = ramp(5 * 3, 7);
    let framebuffer = Framebuffer::new()
        .depth(&GPU.depth_stencil_texture(TextureFormat::Depth16Unorm, [5, 3], READABLE, &depth, &[]))
        .stencil(&GPU.depth_stencil_texture(TextureFormat::Stencil8, [5, 3], READABLE, &[], &stencil));
    let wanted: Vec<_> = bytes_of(&depth)
        .into_iter()
        .zip(stencil)
        .map(|(depth, stencil)| [stencil, depth, depth, depth])
        .collect();
    for route in ROUTES {
        assert_eq!(
            read(&framebuffer, &Request::top_down(Format::DepthStencil, Type::UnsignedInt248).route(route))
                .bytes(),
            wanted.as_flattened()
        );
    }
}

#[test]
fn the_read_buffer_chooses_among_colour_attachments() {
    let [(first, first_texels), (second, second_texels)] = [1, 2].map(|seed| noisy(&GPU, seed, [3, 3]));
    let framebuffer = Framebuffer::new().color(&first).color(&second);
    assert_eq!(read(&framebuffer, &Request::rgba8()).bytes(), first_texels);
    assert_eq!(read(framebuffer.clone().read_buffer(1), &Request::rgba8()).bytes(), second_texels);
    for absent in [Some(2), None] {
        assert_fails(
            READBACK.read(framebuffer.clone().read_buffer(absent), &Request::rgba8()),
            ErrorKind::InvalidOperation,
            "select it",
        );
    }
}

#[test]
fn an_incomplete_framebuffer_is_named() {
    let (color, _) = noisy(&GPU, 1, [4, 4]);
    let depth = GPU.depth_stencil_texture(TextureFormat::Depth32Float, [4, 4], READABLE, &[], &[]);
    let multisampled = GPU.device.create_texture(&wgpu::TextureDescriptor {
        sample_count: 4,
        ..descriptor(TextureFormat::Depth32Float, [4, 4], TextureUsages::RENDER_ATTACHMENT)
    });
    let with_color = || Framebuffer::new().color(&color);
    for (framebuffer, remedy) in [
        (Framebuffer::new(), "attach a texture"),
        (Framebuffer::new().color(&depth), "a colour format"),
        (with_color().depth_stencil(&color), "a format with depth"),
        (with_color().stencil(&depth), "a format with stencil"),
        (with_color().depth(&multisampled), "same count"),
        (Attachment::new(&color).color_index(true).into(), "R8Uint"),
        (Attachment::new(&color).level(1).into(), "below 1"),
        (Attachment::new(&color).level(u32::MAX).into(), "below 1"),
        (Attachment::new(&color).layer(u32::MAX).into(), "below 1"),
    ] {
        assert_fails(
            READBACK.read(framebuffer, &Request::rgba8()),
            ErrorKind::InvalidFramebufferOperation,
            remedy,
        );
    }
}

#[test]
fn a_texture_like_a_surfaces_names_the_missing_usage() {
    let texture = GPU.device.create_texture(&descriptor(
        TextureFormat::Bgra8Unorm,
        [1280, 720],
        TextureUsages::RENDER_ATTACHMENT,
    ));
    assert_eq!(
        READBACK.read(&texture, &Request::rgba8()).unwrap_err().to_string(),
        "texture (Bgra8Unorm, 1280×720) has usage RENDER_ATTACHMENT only; add COPY_SRC or TEXTURE_BINDING to read it"
    );
}
