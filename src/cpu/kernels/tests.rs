//! Holds every kernel to the general path, on each instruction set that this processor has.

use fearless_simd::Level;
use wgpu::TextureFormat;

use super::Kernel;
use crate::cpu::raw::RawTexels;
use crate::cpu::strip::FORCED_LEVEL;
use crate::cpu::{passes, place};
use crate::format::plane::{Plane, index};
use crate::plan::Plan;
use crate::plan::description::{Description, TextureInfo};
use crate::{ChromaSiting, ColorSpace, Format, PackStore, Request, Srgb, Transfer, Type, Yuv};

fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let between = [best.as_avx2().map(Level::Avx2), best.as_sse4_2().map(Level::Sse4_2)];
    #[cfg(not(target_arch = "x86_64"))]
    let between = [None];
    [best, Level::baseline()].into_iter().chain(between.into_iter().flatten()).collect()
}

fn requests([width, height]: [u32; 2]) -> Vec<Request> {
    let pairs =
        Format::ALL.iter().flat_map(|format| Type::ALL.iter().map(|ty| Request::top_down(*format, *ty)));
    let variants = pairs.flat_map(|plain| {
        [
            plain.clone().store(PackStore::tight().swap_bytes(true)),
            plain.clone().opaque(true).color_space(ColorSpace::Bt2100Pq, ColorSpace::Bt2100Hlg),
            plain.clone().yuv(Yuv::default().siting(ChromaSiting::Left)),
            plain.clone().opaque(true),
            plain.clone().channels_first(true).store(PackStore::tight().swap_bytes(true)),
            plain.clone().channels_first(true).srgb(Srgb::Encode).normalize([0.4, 0.5, 0.6], [0.2, 0.3, 0.1]),
            plain
                .clone()
                .srgb(Srgb::Decode)
                .transfer(Transfer::new().scale([1.5, 0.5, -1.0, 0.9]).bias([0.0, 0.1, 1.0, 0.0])),
            plain,
        ]
    });
    let halved =
        [Request::nv12(), Request::i420().opaque(true).yuv(Yuv::default().siting(ChromaSiting::Left))];
    variants.chain(halved.map(|video| video.resize(width / 2, height / 2))).collect()
}

#[test]
fn kernels_give_the_general_paths_bytes() {
    let (mut kernels, mut halving) = (0, 0);
    for (format, [width, height]) in [
        (TextureFormat::Rgba8Unorm, [1100, 3]),
        (TextureFormat::Bgra8Unorm, [333, 3]),
        (TextureFormat::Bgra8Unorm, [334, 10]),
        // Around the widths at which video first fills a vector.
        (TextureFormat::Rgba8Unorm, [17, 3]),
        (TextureFormat::Rgba8Unorm, [34, 3]),
        (TextureFormat::Rgba8Unorm, [67, 3]),
        (TextureFormat::Rgba8Uint, [333, 3]),
        (TextureFormat::Rgba16Float, [1024, 64]),
        (TextureFormat::Depth32Float, [333, 3]),
    ] {
        let description = Description::of(TextureInfo::plain(format, [width, height]));
        let texel_bytes = format.block_copy_size(None).unwrap();
        let plane = Plane::compact(0, (8 * width * texel_bytes).into(), height);
        let mut texels = vec![0; index(plane.end())];
        fastrand::Rng::with_seed(3).fill(&mut texels);
        if format == TextureFormat::Rgba16Float {
            // Every half, in every channel.
            let channels = (0..=u16::MAX)
                .flat_map(|half| [half, half.wrapping_mul(3), half.wrapping_add(0x1234), !half]);
            texels = channels.flat_map(u16::to_le_bytes).collect();
        }
        let source = RawTexels {
            bytes: texels.into(),
            samples: vec![plane],
            stencil: None,
            rows: 0..height,
            bottom_up: false,
            caching: crate::route::caps::Caching::Cached,
        };

        for request in requests([width, height]) {
            let Ok(plan) = Plan::new(&description, &request) else { continue };
            // A copy keeps the payload of a NaN, which the general path does not.
            let Some(kernel) = Kernel::choose(&plan).filter(|_| !plan.is_identity()) else { continue };
            kernels += 1;
            halving += u32::from(matches!(kernel, Kernel::HalvedVideo(_)));
            let packed = |level, by_kernel| {
                FORCED_LEVEL.set(Some(level));
                let mut pixels = vec![0; index(plan.layout.size())];
                let planes = &mut place::split(&mut pixels, plan.layout.planes(), &[plan.rows()])[0];
                match by_kernel {
                    true => kernel.run(&source, plan.rows(), planes),
                    false => drop(passes::run(&plan, &source, plan.rows(), planes)),
                }
                pixels
            };
            let expected = packed(Level::baseline(), false);
            for level in levels() {
                assert!(
                    packed(level, true) == expected,
                    "the kernel differs: {format:?} at {level:?}, {request:?}"
                );
                assert!(
                    packed(level, false) == expected,
                    "the general path differs: {format:?} at {level:?}, {request:?}"
                );
            }
        }
    }
    assert!(kernels > 150, "only {kernels} reads found a kernel");
    assert_eq!(halving, 2);
}
