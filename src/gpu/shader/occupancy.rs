//! Spreads a strong reduction, such as a thumbnail, over enough invocations to fill a GPU.
//!
//! A GPU hides the time of a load by running other invocations meanwhile. In one pass, a thumbnail of 4K would be 9,000
//! invocations of 900 loads each, one after another. So a first pass shrinks it part of the way, a pixel an invocation.
//! The first pass stores floats for a fraction of the source's texels, and may round the mean's last bit differently.

use std::borrow::Cow;

use super::complexity::final_pass;
use crate::plan::Plan;
use crate::plan::pass::{Pass, PassKind};

/// A large GPU holds this many invocations at once, or a few times more.
const ENOUGH_INVOCATIONS: u64 = 1 << 16;

/// The most texels for an invocation to load, while there are too few invocations.
const MAX_COVERED: u32 = 64;

/// A pixel between two passes takes 16 bytes, so it is stored only if it stands for this many texels.
const MIN_COVERED_TO_STORE: u32 = 16;

/// A smaller source would not repay the compiling of more shaders.
const MIN_TEXELS: u64 = 1 << 18;

fn count([across, down]: [u32; 2]) -> u64 {
    u64::from(across) * u64::from(down)
}

/// The plan, with more passes if a resize of it would leave most of a GPU idle.
pub(crate) fn spread(plan: &Plan) -> Cow<'_, Plan> {
    let shrinks_much = |pass: &Pass| matches!(pass.kind, PassKind::Resize(resize) if count(resize.reach()) >= MIN_COVERED_TO_STORE.into());
    if plan.layout.area.pixels() < MIN_TEXELS || !plan.passes.iter().any(shrinks_much) {
        return Cow::Borrowed(plan);
    }
    let mut plan = plan.clone();
    for mut pass in std::mem::take(&mut plan.passes) {
        while let PassKind::Resize(resize) = &mut pass.kind
            && count(resize.to) < ENOUGH_INVOCATIONS
            && let Some(first) = resize.split_off_first(MAX_COVERED)
        {
            plan.passes.push(Pass { kind: PassKind::Resize(first), stages: Vec::new(), size: first.to });
        }
        plan.passes.push(pass);
    }
    // An invocation of the last pass takes a whole block of pixels.
    let last = &plan.passes[plan.passes.len() - 1];
    if shrinks_much(last) && count(last.size) / count(final_pass(&plan).block()) < ENOUGH_INVOCATIONS {
        plan.passes.push(last.copied());
    }
    Cow::Owned(plan)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Request;
    use crate::plan::description::{Description, TextureInfo};

    /// For each pass after the fetch, its pixels and how many inputs each of them loads.
    fn passes(source: [u32; 2], request: Request) -> Vec<(u64, u64)> {
        let source = Description::of(TextureInfo::plain(wgpu::TextureFormat::Rgba8UnormSrgb, source));
        let loads =
            |pass: &Pass| if let PassKind::Resize(resize) = pass.kind { count(resize.reach()) } else { 1 };
        let plan = Plan::new(&source, &request).unwrap();
        spread(&plan).passes[1..].iter().map(|pass| (count(pass.size), loads(pass))).collect()
    }

    #[test]
    fn a_thumbnail_starts_with_many_short_invocations() {
        let thumbnail = |width, height| passes([3840, 2160], Request::screenshot().fit(width, height));
        assert_eq!(thumbnail(256, 144), [(512 * 288, 64), (256 * 144, 4)]);
        assert_eq!(thumbnail(480, 270), [(480 * 270, 64), (480 * 270, 1)]);
        for width in [1, 16, 100, 160, 320] {
            let passes = thumbnail(width, width);
            assert!(
                passes[0].0 >= ENOUGH_INVOCATIONS && passes.iter().all(|(_, loads)| *loads <= 64),
                "{passes:?}"
            );
        }
    }

    #[test]
    fn a_resize_that_fills_a_gpu_or_has_a_small_source_stays_one_pass() {
        assert_eq!(passes([3840, 2160], Request::rgba8().resize(960, 540)), [(960 * 540, 16)]);
        assert_eq!(passes([1920, 1080], Request::nv12().resize(854, 480)), [(854 * 480, 9)]);
        assert_eq!(passes([320, 200], Request::rgba8().resize(32, 20)), [(32 * 20, 100)]);
    }
}
