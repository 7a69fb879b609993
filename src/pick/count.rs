//! Turns a marquee or a lasso into a count of IDs.

use wgpu::WasmNotSendSync;

use super::hit::Id;
use super::ids::IdEncoding;
use super::query::Targets;
use super::target::{Role, Target};
use crate::error::{bail, ensure};
use crate::format::mask::Mask;
use crate::plan::tally::{IdTotals, Tally};
use crate::read::engine::Engine;
use crate::read::picks::{self, TallyReads};
use crate::source::Source;
use crate::{Pending, Rect, Result, Route, Samples};

/// What a marquee and a lasso both have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CountOptions {
    pub max_ids: u32,
    pub every_sample: bool,
}

impl CountOptions {
    pub const DEFAULT: Self = Self { max_ids: 1024, every_sample: false };
}

/// The targets of a count, which are valid together.
pub(super) struct Count {
    ids: Target,
    pub depth: Option<Target>,
    encoding: IdEncoding,
    background_id: Option<Id>,
    tally: Tally,
}

impl Count {
    /// A count of each ID's pixels alone.
    pub fn new(targets: &Targets, options: CountOptions) -> Result<Self> {
        let Some(ids @ Target { role: Role::Id(encoding), .. }) = Target::of_ids(targets).transpose()? else {
            bail!(InvalidOperation, "a marquee or a lasso counts IDs; give Targets an ID texture");
        };
        let samples = if options.every_sample { ids.image.samples() } else { 1 };
        let tally = Tally { max_ids: options.max_ids, mask: None, samples, wants_extents: false };
        Ok(Self { ids, depth: None, encoding, background_id: targets.masked_background_id(), tally })
    }

    /// Also finds where each ID lies, and at which depths if there is a depth target.
    pub fn with_extents(mut self, targets: &Targets) -> Result<Self> {
        self.tally.wants_extents = true;
        self.depth = Target::of_depth(targets).transpose()?;
        if let Some(depth) = &self.depth {
            Target::check_one_size([&self.ids, depth])?;
            let (id_samples, depth_samples) = (self.tally.samples, depth.image.samples());
            ensure!(
                id_samples == depth_samples || id_samples.min(depth_samples) == 1,
                InvalidOperation,
                "the IDs have {id_samples} samples and the depth has {depth_samples}; give them the same count"
            );
        }
        Ok(self)
    }

    /// Counts only these of the rectangle's pixels.
    pub fn within(mut self, mask: Mask) -> Self {
        self.tally.mask = Some(mask);
        self
    }

    pub fn target_size(&self) -> [u32; 2] {
        self.ids.image.visible_size()
    }

    /// `describe` makes an item of each ID but the background's. They come in the order of the IDs.
    pub fn start<T>(
        self,
        (engine, route): (&Engine, Route),
        encoder: &mut wgpu::CommandEncoder,
        area: Rect,
        describe: impl Fn(Id, &IdTotals) -> T + WasmNotSendSync + 'static,
    ) -> Result<Pending<Vec<T>>> {
        let Self { ids, depth, encoding, background_id, tally } = self;
        let samples = area.pixels() * u64::from(tally.samples);
        ensure!(
            u32::try_from(samples).is_ok(),
            TooLarge,
            "the region has {samples} samples, and a count takes fewer than 2³²; count a smaller part at a time"
        );
        let rect = [area.x, area.y, area.width, area.height].map(u32::cast_signed);
        let id_source = Source::new(&ids.framebuffer);
        let depth_source = depth.as_ref().map(|depth| Source::new(&depth.framebuffer));
        let reads_of = |(target, source): (&Target, _)| {
            let read = |sample| (source, target.request(rect, route).samples(Samples::One(sample)));
            Vec::from_iter((0..tally.samples.min(target.image.samples())).map(read))
        };
        let depths = depth.as_ref().zip(depth_source.as_ref()).map(reads_of).unwrap_or_default();
        let reads = TallyReads { ids: reads_of((&ids, &id_source)), depths };
        picks::start_tally(engine, encoder, tally, &reads, move |found| {
            let objects = without_background(&found, encoding, background_id);
            objects.into_iter().map(|(id, totals)| describe(id, totals)).collect()
        })
    }
}

/// Each ID but the background's, with its totals, in the order of the IDs.
fn without_background(
    found: &[IdTotals],
    encoding: IdEncoding,
    background_id: Option<Id>,
) -> Vec<(Id, &IdTotals)> {
    let mut objects = Vec::from_iter(found.iter().map(|totals| (encoding.decode(&totals.id), totals)));
    objects.retain(|(id, _)| Some(*id) != background_id);
    objects.sort_unstable_by_key(|(id, _)| *id);
    objects
}
