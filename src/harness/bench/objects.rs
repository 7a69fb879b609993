//! The workload that finds objects: its IDs, and the loop that people write for it by hand.

use std::collections::HashMap;

use crate::harness::gpu::Gpu;
use crate::harness::textures::READABLE;
use crate::pick::Object;

/// `side` × `side` rectangles with IDs from 1.
pub fn grid_of_ids(gpu: &Gpu, size @ [width, height]: [u32; 2], side: u32) -> wgpu::Texture {
    let row = |y| (0..width).map(move |x| 1 + y * side / height * side + x * side / width);
    let ids: Vec<u32> = (0..height).flat_map(row).collect();
    gpu.color_texture(wgpu::TextureFormat::R32Uint, size, READABLE, bytemuck::cast_slice(&ids))
}

/// The form in which contenders' objects are compared.
fn words(id: u32, pixels: u32, bounds: [u32; 4], centroid: [f64; 2], depths: [f32; 2]) -> Vec<u32> {
    [&[id, pixels], &bounds[..], bytemuck::cast_slice(&centroid), bytemuck::cast_slice(&depths)].concat()
}

pub fn words_of(object: &Object) -> Vec<u32> {
    let depths = object.depth_range().unwrap_or_default();
    words(object.id().get(), object.pixels(), object.bounds(), object.centroid(), depths)
}

struct Found {
    pixels: u32,
    min: [u32; 2],
    max: [u32; 2],
    sums: [f64; 2],
    depths: [f32; 2],
}

/// Each pixel takes a look-up in a hash map. Both images have `width` words in rows of `stride` bytes.
pub fn by_hand(ids: &[u8], depths: &[u8], width: u32, stride: usize) -> Vec<u32> {
    let mut objects = HashMap::new();
    for (y, (ids, depths)) in (0..).zip(ids.chunks(stride).zip(depths.chunks(stride))) {
        for (x, (id, depth)) in (0..width).zip(ids.as_chunks().0.iter().zip(depths.as_chunks().0)) {
            let (id, depth) = (u32::from_le_bytes(*id), f32::from_le_bytes(*depth));
            let first = Found { pixels: 0, min: [x, y], max: [x, y], sums: [0.0; 2], depths: [depth; 2] };
            let found = objects.entry(id).or_insert(first);
            found.pixels += 1;
            found.min = [found.min[0].min(x), found.min[1].min(y)];
            found.max = [found.max[0].max(x), found.max[1].max(y)];
            found.sums = [found.sums[0] + f64::from(x) + 0.5, found.sums[1] + f64::from(y) + 0.5];
            found.depths = [found.depths[0].min(depth), found.depths[1].max(depth)];
        }
    }
    let mut objects = Vec::from_iter(objects);
    objects.sort_unstable_by_key(|(id, _)| *id);
    let words_of = |(id, Found { pixels, min, max, sums, depths })| {
        let bounds = [min[0], min[1], max[0] - min[0] + 1, max[1] - min[1] + 1];
        words(id, pixels, bounds, sums.map(|sum| sum / f64::from(pixels)), depths)
    };
    objects.into_iter().flat_map(words_of).collect()
}
