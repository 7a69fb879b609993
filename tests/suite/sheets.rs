//! The layers and levels of a texture, on one sheet.

use wgpu::TextureDimension::{self, D2, D3};
use wgpu::TextureFormat::{self, R32Float, Rgba16Float};
use wgpu::TextureUsages;
use wgpu_readback::harness::textures::{READABLE, descriptor};
use wgpu_readback::*;

use crate::sources::images;
use crate::support::*;

fn with_all_levels(
    format: TextureFormat,
    dimension: TextureDimension,
    [width, height, layers]: [u32; 3],
) -> wgpu::Texture {
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: layers };
    GPU.device.create_texture(&wgpu::TextureDescriptor {
        size,
        mip_level_count: size.max_mips(dimension),
        dimension,
        ..descriptor(format, [width, height], READABLE | TextureUsages::COPY_DST)
    })
}

/// Each of its images is flat, and a letter further on than the one before.
fn lettered(dimension: TextureDimension, size: [u32; 3]) -> wgpu::Texture {
    let texture = with_all_levels(R32Float, dimension, size);
    for (letter, (level, layer, pixels)) in (0u8..).zip(images(&texture)) {
        GPU.write_color(&texture, level, layer, &f32::from(letter).to_le_bytes().repeat(pixels));
    }
    texture
}

/// A sheet's rows from the top, with a letter for each pixel and a space for each gap.
fn letters(source: impl Into<Framebuffer>, request: &Request) -> Vec<String> {
    let source = source.into();
    let [on_gpu, on_cpu] = PACKERS.map(|route| read(&source, &request.clone().route(route)));
    assert_near(on_gpu.bytes(), &on_cpu, 1.0);
    let [black, white] = on_gpu.report().inspected_range().unwrap();
    let letter = |pixel: &[u8]| match pixel {
        [0, 0, 0, 0] => ' ',
        _ => char::from(b'a' + (black + (white - black) * f32::from(pixel[0]) / 255.0).round() as u8),
    };
    let mut rows = Vec::from_iter(on_gpu.rows().map(|row| String::from_iter(row.chunks(4).map(letter))));
    if on_gpu.layout().row_order() == RowOrder::BottomUp {
        rows.reverse();
    }
    rows
}

#[test]
fn layers_form_a_grid_with_the_smaller_levels_beside_it_and_all_share_a_range() {
    let (array, sheet) = (lettered(D2, [4, 2, 3]), Request::inspect_sheet());
    let wanted = [
        "aaaa  bbbb  dd  ee",
        "aaaa  bbbb        ",
        "                  ",
        "            ff    ",
        "cccc              ",
        "cccc              ",
        "            g  h  ",
        "                  ",
        "                  ",
        "            i     ",
    ];
    assert_eq!(letters(&array, &sheet), wanted);
    let as_in_gl =
        sheet.clone().row_order(RowOrder::BottomUp).store(PackStore::new().row_length(30).skip_rows(1));
    assert_eq!(letters(&array, &as_in_gl), wanted);
    assert_eq!(letters(Attachment::new(&array).level(1).layer(2), &sheet), ["ff  i"]);
    assert_eq!(
        letters(Attachment::new(&array).layers(1..2), &sheet.resize(2, 1)),
        ["bb  e", "     ", "     ", "    h"]
    );
}

#[test]
fn the_slices_of_a_volume_are_halved_too() {
    let (volume, sheet) = (lettered(D3, [1, 1, 5]), Request::inspect_sheet());
    assert_eq!(
        letters(&volume, &sheet),
        ["a  b  c  f  g", "             ", "             ", "d  e     h   "]
    );
    assert_eq!(letters(Attachment::new(&volume).layer(4), &sheet), ["e  g", "    ", "    ", "   h"]);
}

#[test]
fn a_sheet_comes_only_as_pixels_and_only_of_whole_levels() {
    use ErrorKind::{InvalidOperation, TooLarge};
    let (array, sheet) = (lettered(D2, [4, 2, 3]), Request::inspect_sheet());
    assert_fails(READBACK.read_into(&array, &sheet, &mut [0; 4000]), InvalidOperation, "Readback::record");
    assert_fails(sheet.layout(4, 2), InvalidOperation, "Readback::record");
    assert_fails(READBACK.read(&array, &sheet.clone().rect(0, 0, 1, 1)), InvalidOperation, "whole levels");
    assert_fails(
        READBACK.read(Attachment::new(&array).crop(0, 0, 1, 1), &sheet),
        InvalidOperation,
        "whole levels",
    );
    let huge = sheet.resize(20_000, 20_000);
    let refusal = READBACK.read(&array, &huge).unwrap_err();
    assert_eq!(refusal.kind(), TooLarge);
    assert!(
        refusal.to_string().ends_with(
            "; make its pictures smaller with Request::fit, or take fewer with Attachment::layers"
        )
    );
    assert!(read(&array, &huge.fit(20, 20)).layout().width() < 200);
}

/// The light of a sky with a sun, above a sea with a hole in it. A speck on one face is NaN.
fn sky(face: u32, [u, v]: [f32; 2]) -> [f32; 4] {
    let faces = [[1.0, -v, -u], [-1.0, -v, u], [u, 1.0, v], [u, -1.0, -v], [u, -v, 1.0], [-u, -v, -1.0]];
    let ray = glam::Vec3::from(faces[face as usize]).normalize();
    let sun = ray.dot(glam::vec3(0.3, 0.3, 0.9).normalize()).max(0.0).powi(60);
    let light = match ray.y {
        _ if face == 1 && (u - 0.3).hypot(v + 0.4) < 0.1 => return [f32::NAN; 4],
        up if up > 0.0 => glam::vec3(0.9, 0.6, 0.4).lerp(glam::vec3(0.05, 0.2, 0.7), up.sqrt()) + 2.0 * sun,
        down => glam::vec3(0.02, 0.15, 0.2) * (1.0 + 0.4 * (6.0 * (-down).max(0.2).recip()).sin()),
    };
    (light.extend(1.0) * (12.0 * (ray.y + 0.9)).clamp(0.0, 1.0)).into()
}

#[test]
fn the_manual_shows_a_real_sheet() {
    let cube = with_all_levels(Rgba16Float, D2, [128, 128, 6]);
    for (level, face, pixels) in images(&cube) {
        let side = pixels.isqrt();
        let place =
            |at: usize| [at % side, at / side].map(|along| (2 * along + 1) as f32 / side as f32 - 1.0);
        let texels = Vec::from_iter((0..pixels).map(|at| sky(face, place(at)).map(half::f16::from_f32)));
        GPU.write_color(&cube, level, face, bytemuck::cast_slice(&texels));
    }
    let path = in_repository("docs/sheet.png");
    read(&cube, &Request::inspect_sheet()).check_golden(path, Tolerance::new().per_channel(1.0)).unwrap();
}
