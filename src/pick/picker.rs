//! Records picks and counts.

use wgpu::WasmNotSendSync;

use super::count::Count;
use super::depth::DepthCoding;
use super::hit::{Answer, Id, IdCount};
use super::lasso::Lasso;
use super::marquee::Marquee;
use super::object::Object;
use super::patch::Disc;
use super::query::{Query, Targets};
use super::search::Search;
use super::target::Target;
use crate::plan::tally::IdTotals;
use crate::plan::warnings::camera_warnings;
use crate::read::picks;
use crate::source::Source;
use crate::{Pending, Readback, Result, Route};

/// Answers queries about a frame. Only the pixels in question cross the bus, in one mapping.
#[doc(alias("raycast", "hit_test", "mouse"))]
#[derive(Clone, Debug)]
pub struct Picker {
    readback: Readback,
    route: Route,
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
    /// is not finite, the radius is too large, the camera's matrix has no inverse, or the query needs depth or a
    /// camera and has none. A cursor outside the targets is no error.
    pub fn pick<T: Clone + WasmNotSendSync + 'static>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        query: &Query<T>,
    ) -> Result<Pending<Answer<T>>> {
        let (engine, given) = (&self.readback.engine, Target::all(targets)?);
        let discs: Vec<_> =
            query.cursors.iter().map(|cursor| Disc::new(*cursor, query.radius)).collect::<Result<_>>()?;
        let search = Search::new(targets, &given, query)?;
        if let Some(camera) = &query.camera {
            engine.warn_of_mistakes(camera_warnings(
                camera,
                targets.reversed_z,
                given[0].image.visible,
                false,
            ));
        }

        let sources: Vec<_> = given.iter().map(|target| Source::new(&target.framebuffer)).collect();
        let mut reads = Vec::new();
        for disc in &discs {
            for (source, target) in sources.iter().zip(&given) {
                reads.push((source, target.request(disc.square(search.margin(target.role)), self.route)));
            }
        }
        let (tag, reads_per_cursor) = (query.tag.clone(), given.len());
        picks::start_reads(engine, encoder, &reads, self.route, move |reads| {
            let hits = discs
                .iter()
                .zip(reads.chunks(reads_per_cursor))
                .map(|(disc, reads)| search.hit(*disc, reads));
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
    #[doc(alias("box_select", "rubber_band"))]
    pub fn marquee(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        marquee: &Marquee,
    ) -> Result<Pending<Vec<IdCount>>> {
        let count = Count::new(targets, marquee.options)?;
        let area = marquee.cover(count.target_size())?;
        count.start((&self.readback.engine, self.route), encoder, area, id_count)
    }

    /// Like [`marquee`](Self::marquee), and also finds where each ID lies within the rectangle: its bounds, its centroid
    /// and, with a depth target, its range of depths.
    ///
    /// ```
    /// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, ids) = id_texture(7);
    /// # let readback = wgpu_readback::Readback::new(&device, &queue);
    /// use wgpu_readback::pick::{Cursor, Marquee, Picker, Targets};
    ///
    /// let marquee = Marquee::new(Cursor::physical(0.0, 1.0), Cursor::physical(1.0, 1.0));
    /// let mut encoder = device.create_command_encoder(&Default::default());
    /// let pending = Picker::new(&readback).objects(&mut encoder, &Targets::new().ids(&ids), &marquee)?;
    /// queue.submit([encoder.finish()]);
    ///
    /// let object = pending.wait()?[0];
    /// assert_eq!((object.id().get(), object.bounds(), object.centroid()), (7, [0, 1, 2, 1], [1.0, 1.5]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for a marquee; also if a depth target cannot be read, or has another size than the IDs.
    pub fn objects(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        marquee: &Marquee,
    ) -> Result<Pending<Vec<Object>>> {
        let count = Count::new(targets, marquee.options)?.with_extents(targets)?;
        let area = marquee.cover(count.target_size())?;
        let depth = count.depth.as_ref().map(|depth| DepthCoding::new(&depth.image, targets.reversed_z));
        let object = move |id, totals: &IdTotals| Object::new(id, totals, [area.x, area.y], depth);
        count.start((&self.readback.engine, self.route), encoder, area, object)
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
        let count = Count::new(targets, lasso.options)?;
        let (area, mask) = lasso.cover(count.target_size())?;
        count.within(mask).start((&self.readback.engine, self.route), encoder, area, id_count)
    }
}

fn id_count(id: Id, totals: &IdTotals) -> IdCount {
    IdCount { id, pixels: totals.pixels }
}
