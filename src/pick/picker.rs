//! Turns a query into reads, and their bytes into hits.

use wgpu::WasmNotSendSync;

use super::hit::{Answer, Hit, Id, IdCount};
use super::query::{Cursor, Marquee, Query, Targets};
use crate::error::{bail, ensure};
use crate::read::batch;
use crate::source::Source;
use crate::{
    Attachment, Format, Framebuffer, Layout, Pending, Readback, Request, Result, Route, Samples, Type,
};

const MOST_RADIUS: f64 = 256.0;

/// Answers queries about a frame. Only the pixels in question cross the bus, in one mapping.
#[derive(Clone, Debug)]
pub struct Picker {
    readback: Readback,
    route: Route,
}

/// What one target adds to a hit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Id,
    Depth,
    Stencil,
    Color,
}

/// One target, and how it is read.
struct Layer {
    role: Role,
    framebuffer: Framebuffer,
    request: Request,
    size: [u32; 2],
}

impl Layer {
    fn new(role: Role, attachment: &Attachment) -> Result<Self> {
        let framebuffer = match role {
            Role::Id | Role::Color => Framebuffer::new().color(attachment),
            Role::Depth => Framebuffer::new().depth(attachment),
            Role::Stencil => Framebuffer::new().stencil(attachment),
        };
        Source::new(&framebuffer).description.check_complete()?;
        let request = match role {
            Role::Depth => Request::depth(),
            Role::Stencil => Request::stencil(),
            Role::Color => Request::top_down(Format::Rgba, Type::Float),
            // Just the channels that it has, in a type that holds them all.
            Role::Id => match framebuffer.implementation_pair()? {
                (format, _) if format.is_color() => {
                    bail!(
                        InvalidOperation,
                        "the ID target is {:?}; use an integer format, such as R32Uint",
                        attachment.texture.format()
                    )
                }
                (format, Type::Byte | Type::Short | Type::Int) => Request::top_down(format, Type::Int),
                (format, _) => Request::top_down(format, Type::UnsignedInt),
            },
        };
        let wgpu::Extent3d { width, height, .. } = attachment.extent();
        Ok(Self { role, framebuffer, request: request.samples(Samples::One(0)), size: [width, height] })
    }

    fn all(targets: &Targets) -> Result<(Vec<Self>, [u32; 2])> {
        let roles = [
            (Role::Id, &targets.ids),
            (Role::Depth, &targets.depth),
            (Role::Stencil, &targets.stencil),
            (Role::Color, &targets.color),
        ];
        let layers =
            roles.into_iter().filter_map(|(role, attachment)| Some(Self::new(role, attachment.as_ref()?)));
        let layers: Vec<_> = layers.collect::<Result<_>>()?;
        let sizes: Vec<_> = layers.iter().map(|layer| layer.size).collect();
        ensure!(
            !sizes.is_empty(),
            InvalidFramebufferOperation,
            "there is nothing to pick from; give Targets a texture"
        );
        ensure!(
            sizes.iter().all(|size| *size == sizes[0]),
            InvalidOperation,
            "the targets have the sizes {sizes:?}; pick from textures of one size"
        );
        Ok((layers, sizes[0]))
    }

    fn request_for(&self, [x, y, width, height]: [i32; 4], route: Route) -> Request {
        self.request.clone().rect(x, y, width, height).route(route)
    }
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
                    Role::Id => hit.id = Some(words.into()),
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
    pub fn pick<T: Clone + WasmNotSendSync + 'static>(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        query: &Query<T>,
    ) -> Result<Pending<Answer<T>>> {
        let (layers, size) = Layer::all(targets)?;
        let probes: Vec<_> =
            query.cursors.iter().map(|cursor| Probe::new(*cursor, query.radius)).collect::<Result<_>>()?;
        let unprojection = query.camera.map(|camera| camera.invert(size)).transpose()?;
        let roles: Vec<_> = layers.iter().map(|layer| layer.role).collect();
        let (background_id, reversed_z, tag) = (targets.background_id, targets.reversed_z, query.tag.clone());

        let is_object = move |hit: &Hit| match hit.id {
            Some(id) => Some(id) != background_id,
            None => hit.depth != Some(f32::from(!reversed_z)),
        };
        let behind = move |hit: &Hit| hit.depth.map_or(0.0, |depth| if reversed_z { -depth } else { depth });
        let sources: Vec<_> = layers.iter().map(|layer| Source::new(&layer.framebuffer)).collect();
        let reads_of = |probe: &Probe| {
            let rect = probe.rect();
            sources
                .iter()
                .zip(&layers)
                .map(move |(source, layer)| (source, layer.request_for(rect, self.route)))
        };
        let reads: Vec<_> = probes.iter().flat_map(reads_of).collect();
        batch::record(&self.readback.engine, encoder, &reads, move |reads| {
            let hits = probes.iter().zip(reads.chunks(roles.len())).map(|(probe, reads)| {
                let objects = probe.candidates(&roles, reads).filter(|(_, hit)| is_object(hit));
                let (_, hit) =
                    objects.min_by(|a, b| a.0.cmp(&b.0).then(behind(&a.1).total_cmp(&behind(&b.1))))?;
                let position =
                    unprojection.zip(hit.depth).and_then(|(back, depth)| back.position(hit.pixel, depth));
                Some(Hit { position, ..hit })
            });
            Answer { hits: hits.collect(), tag }
        })
    }

    /// Records a count of the IDs in a rectangle. It gives them in ascending order, without the
    /// background. They are counted on the device, if it has compute shaders.
    pub fn marquee(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        marquee: &Marquee,
    ) -> Result<Pending<Vec<IdCount>>> {
        let Some(ids) = &targets.ids else {
            bail!(InvalidOperation, "a marquee counts IDs; give Targets an ID texture");
        };
        let layer = Layer::new(Role::Id, ids)?;
        let (from, to) = (marquee.corners[0].pixel()?, marquee.corners[1].pixel()?);
        let [[x, width], [y, height]] = [0, 1].map(|axis| {
            let inside = |edge: i32| edge.clamp(0, layer.size[axis].cast_signed());
            let start = inside(from[axis].min(to[axis]));
            [start, inside(from[axis].max(to[axis]) + 1) - start]
        });
        let background_id = targets.background_id;
        batch::record_tally(
            &self.readback.engine,
            encoder,
            (&Source::new(&layer.framebuffer), &layer.request_for([x, y, width, height], self.route)),
            marquee.max_ids,
            move |counts| {
                let counts = counts
                    .iter()
                    .map(|(words, pixels)| IdCount { id: Id::from_words(words), pixels: *pixels });
                let mut counts: Vec<_> = counts.filter(|count| Some(count.id) != background_id).collect();
                counts.sort_unstable_by_key(|count| count.id);
                counts
            },
        )
    }
}
