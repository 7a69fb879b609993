//! All five video formats, both sitings, and their Y4M streams.

use wgpu::TextureFormat;
use wgpu_readback::capture::Y4mWriter;
use wgpu_readback::*;

use crate::support::*;

fn formats() -> [Request; 5] {
    [Request::nv12(), Request::i420(), Request::i444(), Request::uyvy(), Request::p010()]
}

#[test]
fn known_colours_have_their_codes() {
    let red = texture(TextureFormat::Rgba8Unorm, [1, 1], &[255u8, 0, 0, 255]);
    let column: Vec<u8> = (0..16).flat_map(|at| [if at % 8 == 3 { 255 } else { 0 }, 0, 0, 255]).collect();
    let column = texture(TextureFormat::Rgba8Unorm, [8, 2], &column);
    for route in PACKERS {
        let pixels =
            read(&red, &Request::p010().yuv(Yuv::new(YuvMatrix::Bt2020, YuvRange::Limited)).route(route));
        assert_eq!(pixels.as_slice::<u16>().unwrap(), [294 << 6, 387 << 6, 960 << 6]);
        for (siting, wanted) in
            [(ChromaSiting::Left, [128, 156, 156, 128]), (ChromaSiting::Center, [128, 184, 128, 128])]
        {
            let pixels = read(&column, &Request::i420().yuv(Yuv::default().siting(siting)).route(route));
            assert_eq!(pixels.plane_rows(2).next().unwrap(), wanted);
        }
    }
}

#[test]
fn ten_bits_are_not_narrowed_to_eight() {
    let ramp: Vec<_> = (0..1024).map(|code| code * 0x10_0401u32).collect();
    let ramp = texture(TextureFormat::Rgb10a2Unorm, [1024, 1], &ramp);
    for route in PACKERS {
        let pixels =
            read(&ramp, &Request::p010().yuv(Yuv::new(YuvMatrix::Bt2020, YuvRange::Full)).route(route));
        let (luma, chroma) = pixels.as_slice::<u16>().unwrap().split_at(1024);
        assert!(luma.iter().map(|word| word >> 6).eq(0..1024) && chroma == [512 << 6; 1024], "{route}");
    }
}

#[test]
fn routes_and_destinations_give_the_same_bytes_at_any_size_and_stride() {
    let (gpu, readback) = own_readback(Config::new().band_bytes(4000));
    let mut random = fastrand::Rng::with_seed(2);
    for (format, siting) in formats()
        .into_iter()
        .flat_map(|format| [ChromaSiting::Center, ChromaSiting::Left].map(|siting| (format.clone(), siting)))
    {
        for width in [1, 2, 3, 7, 66, 67, 333] {
            let height = random.u32(1..9);
            let strides = [(); 3].map(|()| if random.bool() { 0 } else { 2 * width + random.u32(2..9) });
            let request = format
                .clone()
                .yuv(Yuv::new(YuvMatrix::Bt601, YuvRange::Full).siting(siting).strides(strides));
            let (texture, size) = (
                noisy(&gpu, width.into(), [width, height]).0,
                request.layout(width, height).unwrap().size() as usize,
            );
            let mut wanted = vec![9; 2 + size];
            readback.read_into(&texture, &request.clone().route(Route::Cpu), &mut wanted[2..]).unwrap();

            let (request, mut pooled) = (request.route(Route::Gpu), vec![9; 2 + size]);
            readback.read(&texture, &request).unwrap().wait().unwrap().copy_into(&mut pooled[2..]).unwrap();
            let buffer = PackBuffer::with_contents(&readback, &vec![9; 2 + size]).unwrap();
            readback.read_into_buffer(&texture, &request, &buffer, 2).unwrap();
            assert!(
                pooled == wanted && *buffer.map().unwrap().wait().unwrap() == wanted[..],
                "{width}×{height}: {request:?}"
            );
        }
    }
}

#[test]
fn ffmpeg_reads_each_formats_y4m_as_it_reads_the_raw_frame() {
    needs!(Ffmpeg);
    let (texture, folder) = (noisy(&GPU, 1, [6, 4]).0, folder("y4m-formats"));
    let names = [
        ("nv12", "yuv420p"),
        ("yuv420p", "yuv420p"),
        ("yuv444p", "yuv444p"),
        ("uyvy422", "yuv422p"),
        ("p010le", "yuv420p10le"),
    ];
    for (format, (raw, planar)) in formats().into_iter().zip(names) {
        let pixels = read(&texture, &format.yuv(Yuv::default().siting(ChromaSiting::Left)));
        let (mut writer, path) = (Y4mWriter::new(Vec::new(), 30, 1), folder.join(format!("{raw}.y4m")));
        writer.write(&pixels).unwrap();
        std::fs::write(&path, writer.finish().unwrap()).unwrap();
        let facts = probe(&path).unwrap();
        assert_eq!(facts["pix_fmt"], planar);
        assert!(planar != "yuv420p" || facts["chroma_location"] == "left");
        let wanted = ffmpeg(
            &format!("-f rawvideo -pix_fmt {raw} -s 6x4 -i - -pix_fmt {planar} -f rawvideo -"),
            pixels.bytes(),
        );
        assert_eq!(decode_file(&path, ""), wanted, "{raw}");
    }
}

#[test]
fn y4m_fills_gaps_and_names_a_remedy_that_works() {
    needs!(Ffmpeg);
    let [first, second] = [1, 2].map(|seed| read(&noisy(&GPU, seed, [4, 2]).0, &Request::i420()));
    let mut writer = Y4mWriter::new(Vec::new(), 30, 1);
    assert_fails(writer.repeat(1), ErrorKind::InvalidOperation, "write one first");
    writer.write_at(&first, 1).unwrap();
    writer.write_at(&second, 3).unwrap();
    writer.repeat(1).unwrap();
    assert_fails(writer.write_at(&second, 4), ErrorKind::InvalidValue, "5 or more");

    let shrunk = noisy(&GPU, 3, [1, 1]).0;
    assert_fails(
        writer.write(&read(&shrunk, &Request::i420())),
        ErrorKind::InvalidOperation,
        "Request::fit(4, 2)",
    );
    let fitted = read(&shrunk, &Request::i420().fit(4, 2));
    writer.write(&fitted).unwrap();
    let wanted = [&first, &first, &first, &second, &second, &fitted].map(Pixels::bytes).concat();
    assert_eq!(ffmpeg("-i - -f rawvideo -", &writer.finish().unwrap()), wanted);
}
