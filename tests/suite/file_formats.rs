//! NPY, PLY and JPEG files, as NumPy, meshio and ffmpeg read them.

use wgpu::TextureFormat::{
    Depth32Float, Depth32FloatStencil8, R32Sint, Rgb10a2Unorm, Rgba8Unorm, Rgba32Float,
};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

#[test]
fn numpy_reads_any_layout_with_its_top_row_first() {
    needs!(Python("numpy"));
    let folder = folder("npy");
    let colors = texture(Rgba8Unorm, [1, 2], &[0u8, 51, 255, 255, 255, 0, 51, 0]);
    let floats = texture(Rgba32Float, [1, 1], &[-2.5f32, 1000.0, 0.25, 1.0]);
    let ids = texture(R32Sint, [2, 1], &[-7, 100_000]);
    let both = GPU.depth_stencil_texture(Depth32FloatStencil8, [1, 2], READABLE, &[0.25, 1.0], &[6, 7]);
    let awkward = PackStore::new().alignment(8).skip_pixels(1).skip_rows(1).row_length(3).swap_bytes(true);
    let gl = |format, ty| Request::new(format, ty).store(awkward);
    let layered = |request: Request, layers| {
        let layout = request.layered_layout(1, 2, layers).unwrap();
        Pixels::from_bytes(Vec::from_iter(0..layout.size() as u8), layout).unwrap()
    };
    let tight = Request::new(Format::Rg, Type::UnsignedByte).store(PackStore::tight());
    let arrays = [
        (read(&colors, &gl(Format::Bgr, Type::UnsignedByte)), "uint8 [[[255, 51, 0]], [[51, 0, 255]]]"),
        (read(&colors, &gl(Format::Green, Type::UnsignedShort)), "uint16 [[13107], [0]]"),
        (read(&colors, &gl(Format::Rgb, Type::UnsignedShort565)), "uint8 [[[0, 13, 31]], [[31, 0, 6]]]"),
        (
            read(&colors, &gl(Format::Rg, Type::Short).channels_first(true)),
            "int16 [[[0], [32767]], [[6553], [0]]]",
        ),
        (read(&floats, &gl(Format::Rg, Type::HalfFloat)), "float16 [[[-2.5, 1000.0]]]"),
        (read(&floats, &gl(Format::Rgb, Type::UnsignedInt10f11f11fRev)), "float32 [[[0.0, 1000.0, 0.25]]]"),
        (read(&ids, &gl(Format::RedInteger, Type::Int)), "int32 [[-7, 100000]]"),
        (read(&both, &gl(Format::DepthComponent, Type::Float)), "float32 [[0.25], [1.0]]"),
        (read(&both, &gl(Format::StencilIndex, Type::Bitmap)), "uint8 [[0], [1]]"),
        (
            read(&both, &gl(Format::DepthStencil, Type::Float32UnsignedInt248Rev)),
            "float32 [[[0.25, 6.0]], [[1.0, 7.0]]]",
        ),
        (layered(tight.clone(), 1), "uint8 [[[[2, 3]], [[0, 1]]]]"),
        (
            layered(tight.channels_first(true), 2),
            "uint8 [[[[1], [0]], [[3], [2]]], [[[5], [4]], [[7], [6]]]]",
        ),
    ];
    for (nth, (pixels, _)) in arrays.iter().enumerate() {
        pixels.save(folder.join(format!("{nth:02}.npy"))).unwrap();
    }
    let script = "import glob, numpy
for array in map(numpy.load, sorted(glob.glob('*.npy'))): print(array.dtype, array.tolist())";
    assert_eq!(python(&folder, script), arrays.map(|(_, wanted)| wanted));
}

#[test]
fn meshio_reads_the_points_without_the_background_and_with_their_colours_and_normals() {
    needs!(Python("meshio"));
    let (folder, identity) = (folder("ply"), glam::Mat4::IDENTITY.to_cols_array_2d());
    let depth = GPU.depth_stencil_texture(Depth32Float, [2, 2], READABLE, &[1.0, 0.25, 0.5, 1.0], &[]);
    let positions = read(&depth, &Request::positions(identity));
    let light =
        texture(Rgba32Float, [2, 2], &[[0f32; 4], [1.0, 0.5, 0.0, 1.0], [0.0, 0.0, 9.0, 1.0], [0.0; 4]]);
    let colors = read(&light, &Request::new(Format::Bgr, Type::Float).output_space(ColorSpace::Linear));
    let packed = texture(Rgb10a2Unorm, [2, 2], &[0u32, 1023, 1023 << 20, 0]);
    let normals = read(&packed, &Request::top_down(Format::Rgb, Type::UnsignedShort));
    positions.save(folder.join("bare.ply")).unwrap();
    PointCloud::new(&positions).colors(&colors).normals(&normals).save(folder.join("full.ply")).unwrap();
    // meshio takes `uchar` for signed.
    let script = "import meshio
for mesh in map(meshio.read, ['bare.ply', 'full.ply']): print(mesh.points.tolist(), *mesh.point_data)
print([mesh.point_data[name].tolist() for name in ['nx', 'ny', 'nz']])
print([mesh.point_data[name].astype('uint8').tolist() for name in ['red', 'green', 'blue']])";
    let wanted = [
        "[[0.5, 0.5, 0.25], [-0.5, -0.5, 0.5]]",
        "[[0.5, 0.5, 0.25], [-0.5, -0.5, 0.5]] nx ny nz red green blue",
        "[[1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0]]",
        "[[255, 0], [188, 0], [0, 255]]",
    ];
    assert_eq!(python(&folder, script), wanted);

    let (path, smaller) = (folder.join("none.ply"), read(&light, &Request::rgb8().rect(0, 0, 1, 2)));
    for (cloud, remedy) in [
        (PointCloud::new(&colors), "Request::positions"),
        (PointCloud::new(&positions).colors(&smaller), "same rectangle"),
        (PointCloud::new(&positions).colors(&positions), "Request::screenshot"),
        (PointCloud::new(&positions).normals(&colors), "as they are stored"),
    ] {
        assert_fails(cloud.save(&path), ErrorKind::InvalidOperation, remedy);
    }
    assert!(!path.exists());
}

#[test]
fn a_jpeg_is_upright_and_in_srgb_from_any_space_and_its_size_follows_its_quality() {
    needs!(Ffmpeg);
    let path = folder("jpeg").join("shot.JPEG");
    let halves = [[200u8, 60, 30, 255].repeat(16 * 16), [20, 120, 220, 255].repeat(16 * 16)].concat();
    let source = texture(Rgba8Unorm, [16, 32], &halves);
    for request in [
        Request::screenshot(),
        Request::screenshot().output_space(ColorSpace::DisplayP3),
        Request::new(Format::Bgr, Type::HalfFloat).output_space(ColorSpace::Linear),
        Request::new(Format::Rgb, Type::UnsignedShort).output_space(ColorSpace::Bt2100Pq),
    ] {
        read(&source, &request).save(&path).unwrap();
        let got = decode_file(&path, "-pix_fmt rgba");
        let is_near = got.iter().zip(&halves).all(|(got, wanted)| got.abs_diff(*wanted) <= 3);
        assert!(got.len() == halves.len() && is_near, "{request:?}");
    }
    let noise = read(&noisy(&GPU, 1, [64, 64]).0, &Request::rgb8());
    let save = |quality| noise.save_with(&path, SaveOptions::new().jpeg_quality(quality));
    let sizes = [10, 60, 100].map(|quality| save(quality).map(|()| path.metadata().unwrap().len()).unwrap());
    assert!(2 * sizes[0] < sizes[1] && 2 * sizes[1] < sizes[2], "{sizes:?}");

    assert_fails(save(0), ErrorKind::InvalidValue, "1 to 100");
    assert_fails(read(&source, &Request::transparent()).save(&path), ErrorKind::InvalidOperation, "no alpha");
    let wide = Pixels::from_bytes(vec![0; 3 * 65_501], Request::rgb8().layout(65_501, 1).unwrap()).unwrap();
    assert_fails(wide.save(&path), ErrorKind::TooLarge, "save a .png");
    assert_eq!(path.metadata().unwrap().len(), sizes[2]);
}
