//! Turns a query into reads, and their bytes into hits.

use wgpu::WasmNotSendSync;

use super::hit::{Answer, Hit, IdCount};
use super::lasso::Lasso;
use super::query::{Cursor, Marquee, Query, Targets};
use super::target::{Role, Target};
use crate::error::{bail, ensure};
use crate::format::mask::Mask;
use crate::format::samples::sample_offset;
use crate::format::texel::Domain;
use crate::read::picks;
use crate::source::Source;
use crate::{Layout, Pending, Readback, Rect, Result, Route};

const MOST_RADIUS: f64 = 256.0;

/// Answers queries about a frame. Only the pixels in question cross the bus, in one mapping.
#[derive(Clone, Debug)]
pub struct Picker {
    readback: Readback,
    route: Route,
}

/// The square of pixels around a cursor.
struct Probe {
    centre: [i32; 2],
    /// In physical pixels.
    radius: f64,
    reach: i32,
}

impl Probe {
    #[expect(clippy::cast_possible_truncation, reason = "the radius is checked first")]
    fn new(cursor: Cursor, logical_radius: f64) -> Result<Self> {
        let (centre, radius) = (cursor.pixel()?, logical_radius * cursor.scale_factor());
        ensure!(
            (0.0..=MOST_RADIUS).contains(&radius),
            InvalidValue,
            "the radius comes to {radius} physical pixels; use 0 to {MOST_RADIUS}"
        );
        Ok(Self { centre, radius, reach: radius as i32 })
    }

    fn rect(&self) -> [i32; 4] {
        [self.centre[0] - self.reach, self.centre[1] - self.reach, 2 * self.reach + 1, 2 * self.reach + 1]
    }

    /// Each pixel within the radius and the target, with its squared distance.
    fn candidates(&self, roles: &[Role], reads: &[(Layout, Vec<u8>)]) -> impl Iterator<Item = (i32, Hit)> {
        let (clipped, written) = (reads[0].0.clipped(), reads[0].0.written());
        let places =
            (0..written.height).flat_map(move |row| (0..written.width).map(move |column| [column, row]));
        places.filter_map(move |[column, row]| {
            let pixel = [clipped.x + column, clipped.y + row];
            let [dx, dy] = [0, 1].map(|axis| pixel[axis].cast_signed() - self.centre[axis]);
            let mut hit = Hit { pixel, id: None, depth: None, stencil: None, color: None, position: None };
            for (role, (layout, bytes)) in roles.iter().zip(reads) {
                let size = layout.bits_per_pixel() as usize / 8;
                let value = &bytes
                    [((written.y + row) * layout.width() + written.x + column) as usize * size..][..size];
                let mut words = [0u32; 4];
                bytemuck::bytes_of_mut(&mut words)[..size].copy_from_slice(value);
                match role {
                    Role::Id(encoding) => hit.id = Some(encoding.decode(&words)),
                    Role::Depth => hit.depth = Some(f32::from_bits(words[0])),
                    Role::Stencil => hit.stencil = Some(value[0]),
                    Role::Color => hit.color = Some(words.map(f32::from_bits)),
                }
            }
            Some((dx * dx + dy * dy, hit))
                .filter(|(distance, _)| f64::from(*distance) <= self.radius * self.radius)
        })
    }
}

impl Picker {
    /// A picker that shares `readback`'s pool and pipelines.
    pub fn new(readback: &Readback) -> Self {
        Self { readback: readback.clone(), route: Route::Auto }
    }

    /// Forces a route.
    #[must_use]
    pub fn with_route(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// Records a pick of the targets as they are at this point of `encoder`.
    ///
    /// # Errors
    ///
    /// If there is no target, the targets differ in size or cannot be read, the ID target holds floats, a cursor
    /// is not finite, the radius is too large, or the camera's matrix has no inverse. A cursor outside the
    /// targets is no error.
    pub fn pick<T: Clone + WasmNotSendSync + 'static>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        query: &Query<T>,
    ) -> Result<Pending<Answer<T>>> {
        let given = Target::all(targets)?;
        let probes: Vec<_> =
            query.cursors.iter().map(|cursor| Probe::new(*cursor, query.radius)).collect::<Result<_>>()?;
        let unprojection =
            query.camera.map(|camera| camera.invert(given[0].image.visible_size())).transpose()?;
        let roles: Vec<_> = given.iter().map(|target| target.role).collect();
        let depth_image =
            given.iter().find(|target| matches!(target.role, Role::Depth)).map(|target| target.image);
        let has_depth_codes = depth_image.is_some_and(|image| image.texel.domain == Domain::Unorm);
        // Of multisampled depth, sample 0 is read.
        let to_sample = sample_offset(depth_image.map_or(1, |image| image.samples()), 0);
        let place_of = move |hit: &Hit| {
            [0, 1].map(|axis| f64::from(hit.pixel[axis]) + f64::from(to_sample[axis]) / 16.0)
        };
        let (background_id, reversed_z, tag) =
            (targets.masked_background_id(), targets.reversed_z, query.tag.clone());
        let prefers_front = query.prefers_front;
        ensure!(
            !prefers_front || depth_image.is_some(),
            InvalidOperation,
            "Query::prefer_front compares depths; give Targets a depth texture"
        );

        let is_object = move |hit: &Hit| match hit.id {
            Some(id) => Some(id) != background_id,
            None => hit.depth != Some(f32::from(!reversed_z)),
        };
        let behind = move |hit: &Hit| hit.depth.map_or(0.0, |depth| if reversed_z { -depth } else { depth });
        // Far away, the rounding of a code to `f32` would move a point by up to a 500th of its distance.
        let stored = move |depth: f32| match has_depth_codes {
            true => (f64::from(depth) * 65_535.0).round() / 65_535.0,
            false => depth.into(),
        };
        let sources: Vec<_> = given.iter().map(|target| Source::new(&target.framebuffer)).collect();
        let reads_of = |probe: &Probe| {
            let rect = probe.rect();
            sources.iter().zip(&given).map(move |(source, target)| (source, target.request(rect, self.route)))
        };
        let reads: Vec<_> = probes.iter().flat_map(reads_of).collect();
        picks::start_reads(&self.readback.engine, encoder, &reads, self.route, move |reads| {
            let hits = probes.iter().zip(reads.chunks(roles.len())).map(|(probe, reads)| {
                let objects = || probe.candidates(&roles, reads).filter(|(_, hit)| is_object(hit));
                let by_depth = |a: &(i32, Hit), b: &(i32, Hit)| behind(&a.1).total_cmp(&behind(&b.1));
                let front =
                    prefers_front.then(|| objects().min_by(|a, b| by_depth(a, b).then(a.0.cmp(&b.0))));
                // Without IDs, each pixel is an object.
                let is_eligible = |hit: &Hit| {
                    front.flatten().is_none_or(|(_, front)| {
                        hit.id.map_or(hit.pixel == front.pixel, |_| hit.id == front.id)
                    })
                };
                let (_, hit) = objects()
                    .filter(|(_, hit)| is_eligible(hit))
                    .min_by(|a, b| a.0.cmp(&b.0).then(by_depth(a, b)))?;
                let position = unprojection
                    .zip(hit.depth)
                    .and_then(|(back, depth)| back.position(place_of(&hit), stored(depth)));
                Some(Hit { position, ..hit })
            });
            Answer { hits: hits.collect(), tag }
        })
    }

    /// Records a count of the IDs in a rectangle. It gives them in ascending order, without the
    /// background. They are counted on the device, if it has compute shaders.
    ///
    /// # Errors
    ///
    /// If there is no ID target that can be read, or a corner is not finite. If there are more IDs than
    /// [`Marquee::max_ids`], that is the error of the [`Pending`].
    pub fn marquee(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        marquee: &Marquee,
    ) -> Result<Pending<Vec<IdCount>>> {
        self.count(encoder, targets, marquee.max_ids, |size| {
            let (from, to) = (marquee.corners[0].pixel()?, marquee.corners[1].pixel()?);
            let [[x, width], [y, height]] = [0, 1].map(|axis| {
                let inside = |edge: i32| edge.max(0).cast_unsigned().min(size[axis]);
                let start = inside(from[axis].min(to[axis]));
                [start, inside(from[axis].max(to[axis]) + 1) - start]
            });
            Ok((Rect { x, y, width, height }, None))
        })
    }

    /// Like [`marquee`](Self::marquee), for the pixels inside a polygon.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, ids) = id_texture(7);
    /// # let readback = wgpu_readback::Readback::new(&device, &queue);
    /// use wgpu_readback::pick::{Cursor, Lasso, Picker, Targets};
    ///
    /// let lasso = Lasso::new([(0.0, 0.0), (2.5, 0.0), (0.0, 2.5)].map(|(x, y)| Cursor::physical(x, y)));
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// let pending = Picker::new(&readback).lasso(&mut encoder, &Targets::new().ids(&ids), &lasso)?;
    /// queue.submit([encoder.finish()]);
    ///
    /// let found = pending.wait()?;
    /// assert_eq!((found[0].id.get(), found[0].pixels), (7, 3));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for a marquee; also if it has more than [`Lasso::MAX_POINTS`].
    pub fn lasso(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        lasso: &Lasso,
    ) -> Result<Pending<Vec<IdCount>>> {
        self.count(encoder, targets, lasso.max_ids, |size| {
            lasso.cover(size).map(|(bounds, mask)| (bounds, Some(mask)))
        })
    }

    /// `region` gives a rectangle within a target of some size, and which of its pixels count if not all do.
    fn count(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        most_ids: u32,
        region: impl FnOnce([u32; 2]) -> Result<(Rect, Option<Mask>)>,
    ) -> Result<Pending<Vec<IdCount>>> {
        let Some(target @ Target { role: Role::Id(encoding), .. }) = Target::of_ids(targets).transpose()?
        else {
            bail!(InvalidOperation, "a marquee or a lasso counts IDs; give Targets an ID texture");
        };
        let (Rect { x, y, width, height }, mask) = region(target.image.visible_size())?;
        let request = target.request([x, y, width, height].map(u32::cast_signed), self.route);
        let (source, background_id) = (Source::new(&target.framebuffer), targets.masked_background_id());
        picks::start_tally(
            &self.readback.engine,
            encoder,
            (&source, &request),
            mask,
            most_ids,
            move |counts| {
                let counts = counts
                    .iter()
                    .map(|(words, pixels)| IdCount { id: encoding.decode(words), pixels: *pixels });
                let mut counts: Vec<_> = counts.filter(|count| Some(count.id) != background_id).collect();
                counts.sort_unstable_by_key(|count| count.id);
                counts
            },
        )
    }
}
