//! Ranges of layers, buffers and compressed textures.

use anyhow::{Result, ensure};
use wgpu::TextureFormat::{Astc, Bc1RgbaUnorm, Etc2Rgb8Unorm, Rgba8Unorm};

use super::{Subject, expect_codes, noise};
use crate::harness::gpu::Lacking;
use crate::harness::textures::{READABLE, descriptor};
use crate::{Attachment, PackBuffer, Request};

pub async fn layers(Subject { gpu, readback, route }: &Subject<'_>) -> Result<()> {
    let (slice_bytes, texels) = (4 * 5 * 3, noise(4 * 5 * 3 * 4));
    let make = || {
        let volume = gpu.device.create_texture(&wgpu::TextureDescriptor {
            dimension: wgpu::TextureDimension::D3,
            size: wgpu::Extent3d { width: 5, height: 3, depth_or_array_layers: 4 },
            ..descriptor(Rgba8Unorm, [5, 3], READABLE | wgpu::TextureUsages::COPY_DST)
        });
        (0..)
            .zip(texels.chunks(slice_bytes))
            .for_each(|(slice, texels)| gpu.write_color(&volume, 0, slice, texels));
        volume
    };
    let source = Attachment::new(&gpu.try_making(make).await?).layers(1..);
    let voxels = readback.read(source, &Request::rgb8().route(*route))?.await?;
    let wanted = texels[slice_bytes..].chunks(4).flat_map(|texel| &texel[..3]);
    expect_codes("three slices", voxels.bytes(), wanted.copied().map(f64::from))
}

/// Three by two tiles of 5×3, with a column to spare.
pub async fn tiles(subject: &Subject<'_>) -> Result<()> {
    let texels = noise(4 * 16 * 6);
    let atlas = Attachment::new(&subject.texture(Rgba8Unorm, [16, 6], &texels).await?).tiles(5, 3);
    let request = Request::rgb8().channels_first(true).route(subject.route);
    let batch = subject.readback.read(atlas, &request)?.await?;
    let wanted = (0..6 * 3 * 15).map(|nth| {
        let [tile, channel, row, column] = [nth / 45, nth / 15 % 3, nth / 5 % 3, nth % 5];
        texels[4 * (16 * (3 * (tile / 3) + row) + 5 * (tile % 3) + column) + channel].into()
    });
    expect_codes("six tiles", batch.bytes(), wanted)
}

pub async fn buffer(Subject { gpu, readback, .. }: &Subject<'_>) -> Result<()> {
    let contents = noise(40);
    let bytes =
        readback.read_buffer(PackBuffer::with_contents(readback, &contents)?.buffer(), 5..31)?.await?;
    expect_codes("a range", &bytes, contents[5..31].iter().copied().map(f64::from))?;

    let odd = gpu.buffer(7, wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST);
    gpu.queue.write_buffer(&odd, 0, &[1, 2, 3, 4]);
    expect_codes("a buffer of 7 bytes", &readback.read_buffer(&odd, 2..)?.await?, [3.0, 4.0, 0.0, 0.0, 0.0])
}

/// One block of each family that the adapter has, each of a single colour.
pub async fn compressed(subject: &Subject<'_>) -> Result<()> {
    let astc = Astc { block: wgpu::AstcBlock::B4x4, channel: wgpu::AstcChannel::Unorm };
    let blocks: [(_, &[u8], [u8; 4]); 3] = [
        // Every texel takes the first of two 5-6-5 colours.
        (Bc1RgbaUnorm, &[0x1f, 0xf8, 0, 0, 0, 0, 0, 0], [255, 0, 255, 255]),
        // Both halves have the same 4-bit colour, and every texel adds 2.
        (Etc2Rgb8Unorm, &[0x11, 0x88, 0xcc, 0, 0, 0, 0, 0], [0x13, 0x8a, 0xce, 255]),
        // A void extent, and its four 16-bit channels.
        (
            astc,
            &[0xfc, 0xfd, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 9, 9, 99, 99, 199, 199, 255, 255],
            [9, 99, 199, 255],
        ),
    ];
    let has =
        |format: &wgpu::TextureFormat| subject.gpu.device.features().contains(format.required_features());
    ensure!(
        blocks.iter().any(|(format, ..)| has(format)),
        Lacking("the adapter has no compressed format".into())
    );
    for (format, block, color) in blocks.into_iter().filter(|(format, ..)| has(format)) {
        let pixels = subject
            .read(&subject.texture(format, [4, 4], block).await?, Request::rgba8().rect(1, 2, 2, 1))
            .await?;
        expect_codes(&format!("{format:?}"), pixels.bytes(), color.repeat(2).into_iter().map(f64::from))?;
    }
    Ok(())
}
