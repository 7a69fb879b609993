//! Where the samples of a multisampled texture lie in their pixel.

/// The most samples that wgpu allows a texture.
pub(crate) const MAX_SAMPLES: usize = 16;

/// From the centre of a pixel to one of its `count` samples, rightwards and downwards, in sixteenths of a pixel.
///
/// The offsets are Vulkan's standard locations, which D3D12 and Metal use too.
pub(crate) fn sample_offset(count: u32, sample: u32) -> [i8; 2] {
    #[rustfmt::skip]
    let from_top_left: &[[i8; 2]] = match count {
        2 => &[[12, 12], [4, 4]],
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
        16 => &[
            [9, 9], [7, 5], [5, 10], [12, 7], [3, 6], [10, 13], [13, 11], [11, 3],
            [6, 14], [8, 1], [4, 2], [2, 12], [0, 8], [15, 4], [14, 15], [1, 0],
        ],
        _ => &[],
    };
    from_top_left.get(sample as usize).map_or([0, 0], |place| place.map(|sixteenths| sixteenths - 8))
}
