//! NV12, I420 and Y4M, against the standards' formulas and against ffmpeg.

use wgpu::TextureFormat;
use wgpu_readback::capture::Y4mWriter;
use wgpu_readback::*;

use crate::support::*;

const VARIANTS: [(YuvMatrix, YuvRange); 4] = [
    (YuvMatrix::Bt601, YuvRange::Limited),
    (YuvMatrix::Bt601, YuvRange::Full),
    (YuvMatrix::Bt709, YuvRange::Limited),
    (YuvMatrix::Bt709, YuvRange::Full),
];

fn formula([r, g, b]: [f64; 3], matrix: YuvMatrix, range: YuvRange) -> [f64; 3] {
    let (kr, kb) = if matrix == YuvMatrix::Bt601 { (0.299, 0.114) } else { (0.2126, 0.0722) };
    let (black, luma, chroma) =
        if range == YuvRange::Full { (0.0, 255.0, 255.0) } else { (16.0, 219.0, 224.0) };
    let y = kr * r + (1.0 - kr - kb) * g + kb * b;
    [
        black + luma * y,
        128.0 + chroma * (b - y) / (2.0 - 2.0 * kb),
        128.0 + chroma * (r - y) / (2.0 - 2.0 * kr),
    ]
}

/// Y, U and V, each as tight rows.
fn components(pixels: &Pixels) -> [Vec<u8>; 3] {
    let plane = |nth| pixels.plane_rows(nth).flatten().copied();
    match pixels.layout().format() {
        Format::Nv12 => {
            [plane(0).collect(), plane(1).step_by(2).collect(), plane(1).skip(1).step_by(2).collect()]
        }
        _ => [0, 1, 2].map(|nth| plane(nth).collect()),
    }
}

#[test]
fn both_routes_give_the_same_bytes_within_a_code_of_the_formula() {
    let sizes = [[1, 1], [2, 3], [7, 5], [10, 4], [134, 7], [139, 2]];
    for (nth, size @ [width, height]) in sizes.into_iter().enumerate() {
        let mut texels = noise(1, (4 * width * height) as usize);
        // Pure blue takes full-range chroma to its limit.
        texels
            .iter_mut()
            .zip([0, 0, 255, 0].repeat(width as usize * 2))
            .filter(|_| nth == 4)
            .for_each(|(byte, blue)| *byte = blue);
        let rgb = |x: u32, y: u32| {
            [0, 1, 2].map(|c| {
                f64::from(texels[(4 * (y.min(height - 1) * width + x.min(width - 1)) + c) as usize]) / 255.0
            })
        };
        let texture = texture(TextureFormat::Rgba8Unorm, size, &texels);
        for ((matrix, range), request) in VARIANTS
            .into_iter()
            .flat_map(|variant| [Request::nv12(), Request::i420()].map(|request| (variant, request)))
        {
            let [gpu, cpu] = PACKERS
                .map(|route| read(&texture, &request.clone().yuv(Yuv::new(matrix, range)).route(route)));
            assert_eq!(gpu.bytes(), cpu.bytes(), "{size:?}");
            assert_eq!(
                gpu.report().bytes_mapped(),
                u64::from(width * height + 2 * width.div_ceil(2) * height.div_ceil(2))
            );
            for (component, codes) in components(&gpu).iter().enumerate() {
                let side = 1 + u32::from(component > 0);
                for (at, code) in (0..).zip(codes) {
                    let (x, y) = (at % width.div_ceil(side) * side, at / width.div_ceil(side) * side);
                    let block = (0..side * side)
                        .map(|nth| formula(rgb(x + nth % side, y + nth / side), matrix, range)[component]);
                    let wanted = block.sum::<f64>() / f64::from(side * side);
                    assert!(
                        (f64::from(*code) - wanted).abs() <= 0.52,
                        "{size:?} {matrix:?} {range:?}: {code}, expected {wanted}"
                    );
                }
            }
        }
    }
}

#[test]
fn other_sources_and_options_give_the_same_bytes_on_both_routes() {
    let mut random = fastrand::Rng::with_seed(1);
    for (format, srgb) in [
        (TextureFormat::Bgra8UnormSrgb, Srgb::Keep),
        (TextureFormat::Rgba16Float, Srgb::Encode),
        (TextureFormat::Rgb10a2Unorm, Srgb::Keep),
    ] {
        let texture =
            texture(format, [331, 9], &crate::properties::random_texels(&mut random, format, 331 * 9));
        let request = Request::nv12().srgb(srgb).rect(1, 1, 329, 7).row_order(RowOrder::BottomUp);
        let [gpu, cpu] = PACKERS.map(|route| read(&texture, &request.clone().route(route)));
        assert_eq!(gpu.bytes(), cpu.bytes(), "{format:?}");
    }
}

#[test]
fn each_plane_has_its_own_stride_and_its_padding_is_left_alone() {
    let (texture, _) = noisy(&GPU, 1, [7, 5]);
    let tight = components(&read(&texture, &Request::i420()));
    for (strides, route) in
        [[9, 5, 6], [16, 8, 12]].into_iter().flat_map(|strides| PACKERS.map(|route| (strides, route)))
    {
        let request = Request::i420().yuv(Yuv::default().strides(strides)).route(route);
        let pixels = read(&texture, &request);
        let planes: Vec<_> = pixels
            .layout()
            .planes()
            .iter()
            .map(|plane| (plane.offset() as u32, plane.stride() as u32))
            .collect();
        assert_eq!(
            planes,
            [(0, strides[0]), (5 * strides[0], strides[1]), (5 * strides[0] + 3 * strides[1], strides[2])]
        );
        assert_eq!(components(&pixels), tight);

        let mut wanted = vec![0xAA; 1 + pixels.bytes().len()];
        let buffer = PackBuffer::with_contents(&READBACK, &wanted).unwrap();
        pixels.copy_into(&mut wanted[1..]).unwrap();
        READBACK.read_into_buffer(&texture, &request, &buffer, 1).unwrap();
        assert_eq!(*buffer.map().unwrap().wait().unwrap(), wanted);
    }
    assert_fails(
        READBACK.read(&texture, &Request::nv12().yuv(Yuv::default().strides([7, 7, 0]))),
        ErrorKind::InvalidOperation,
        "at least 8",
    );
    assert_fails(
        READBACK.read(&texture, &Request::nv12().rect(1, 0, 7, 5)),
        ErrorKind::InvalidOperation,
        "inside",
    );
}

#[test]
fn ffmpeg_converts_to_the_same_codes() {
    needs!(Ffmpeg);
    // Flat blocks, so that its choice of chroma filter does not matter.
    let blocks = noise(1, 4 * 16);
    let texels: Vec<u8> =
        (0..64 * 64).flat_map(|at| blocks[4 * (at / 1024 * 4 + at % 64 / 16)..][..4].to_vec()).collect();
    let texture = texture(TextureFormat::Rgba8Unorm, [64, 64], &texels);
    for (matrix, range) in VARIANTS {
        let names = (
            if matrix == YuvMatrix::Bt601 { "bt601" } else { "bt709" },
            if range == YuvRange::Full { "pc" } else { "tv" },
        );
        let scale = format!(
            "scale=out_color_matrix={}:out_range={}:flags=area+accurate_rnd+full_chroma_inp",
            names.0, names.1
        );
        let theirs = ffmpeg(
            &format!("-f rawvideo -pix_fmt rgba -s 64x64 -i - -vf {scale} -pix_fmt nv12 -f rawvideo -"),
            &texels,
        );
        assert_near(
            &theirs,
            &read(&texture, &Request::nv12().yuv(Yuv::new(matrix, range)).route(Route::Gpu)),
            1.0,
        );
    }
}

#[test]
fn ffmpeg_reads_a_y4m_pipe_back_whole() {
    needs!(Ffmpeg);
    let (odd, even) = (noisy(&GPU, 1, [7, 5]).0, noisy(&GPU, 2, [7, 4]).0);
    let padded = Request::nv12().store(PackStore::new().alignment(8));
    for (texture, requests) in [
        (&odd, [Request::i420(), padded.clone()]),
        (&even, [padded, Request::i420().row_order(RowOrder::BottomUp)]),
    ] {
        let mut writer = Y4mWriter::new(Vec::new(), 30_000, 1001);
        requests.iter().for_each(|request| writer.write(&read(texture, request)).unwrap());
        assert_fails(
            writer.write(&read(texture, &Request::i420().rect(0, 0, 2, 2))),
            ErrorKind::InvalidOperation,
            "new stream",
        );
        assert_fails(
            writer.write(&read(texture, &Request::rgb8())),
            ErrorKind::InvalidOperation,
            "Request::i420",
        );
        assert_eq!(
            ffmpeg("-i - -f rawvideo -", &writer.finish().unwrap()),
            read(texture, &Request::i420()).bytes().repeat(2)
        );
    }
    assert_fails(
        Y4mWriter::new(&mut [0; 9][..], 30, 1).write(&read(&odd, &Request::i420())),
        ErrorKind::Io,
        "cannot write",
    );
}
