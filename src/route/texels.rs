//! How raw texels get to a buffer, and how they lie there.

use super::access::{BindKind, CopyKind};
use super::caps::Caps;
use crate::format::layout::Rect;
use crate::format::plane::Plane;
use crate::plan::Plan;
use crate::plan::description::Image;
use crate::plan::layer_run::LayerRun;

/// One D3D12 driver loses the device on a depth copy to any other offset.
pub(crate) const COPY_ALIGNMENT: u64 = 512;

/// The size of a texel of the texture that a draw fills.
pub(crate) const DRAWN_TEXEL_BYTES: u64 = 16;

/// What moves texels from a texture to a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extraction {
    Copy(CopyKind),
    /// A compute shader.
    Dispatch,
    /// A fragment shader, into a texture that every device can copy.
    Draw(BindKind),
}

impl Extraction {
    /// A copy where that takes just the wanted texels, else a shader, else a copy that takes more. The
    /// image must be readable.
    pub fn choose(caps: &Caps, image: &Image, area: Rect) -> Self {
        match (caps.copy_kind(image), caps.bind_kind(image)) {
            (Ok(CopyKind::Direct), _) => Self::Copy(CopyKind::Direct),
            (Ok(CopyKind::Whole), _) if image.is_all(area) => Self::Copy(CopyKind::Whole),
            (Ok(roundabout), Err(_)) => Self::Copy(roundabout),
            (_, Ok(kind)) if !caps.can_compute => Self::Draw(kind),
            _ => Self::Dispatch,
        }
    }

    pub fn is_copy(self) -> bool {
        matches!(self, Self::Copy(_))
    }
}

/// One sample of a rectangle of an image, and its place in a buffer, top row first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Texels {
    pub image: Image,
    pub area: Rect,
    pub sample: u32,
    pub extraction: Extraction,
    /// The layers of the texture, from the image's on, which lie one below another. Only a direct copy takes several.
    pub texture_layers: u32,
    pub plane: Plane,
}

/// The most bytes from one row to the next that any extraction needs.
pub(crate) fn widest_stride(caps: &Caps, image: &Image, area: Rect) -> u64 {
    let copied_whole = Extraction::choose(caps, image, area) == Extraction::Copy(CopyKind::Whole);
    let width = if copied_whole { image.size[0] } else { area.width };
    caps.copy_stride(u64::from(width) * u64::from(image.texel.bytes()))
}

/// Bytes of raw texels that a plan fetches for so many `rows` of each layer of a run.
pub(crate) fn fetched_bytes(caps: &Caps, plan: &Plan, run: LayerRun, rows: u32) -> u64 {
    let area = run.covering(Rect { height: rows, ..plan.layout.area });
    let row_bytes: u64 = plan.images().map(|image| widest_stride(caps, image, area)).sum();
    row_bytes * u64::from(area.height) * u64::from(run.texture_layers()) * plan.samples().len() as u64
}

/// The same for all rows of all layers.
pub(crate) fn all_fetched_bytes(caps: &Caps, plan: &Plan) -> u64 {
    let (layers, rows) = (plan.layout.layers(), plan.layout.area.height);
    let run = plan.run_of(plan.image.tiles.map_or(1, |tiles| tiles.count()));
    fetched_bytes(caps, plan, run, rows) * u64::from(layers / run.length)
}

/// Whether one extraction gives the texels of a whole run.
pub(crate) fn can_extract_run(caps: &Caps, plan: &Plan, run: LayerRun) -> bool {
    run.texture_layers() == 1 || caps.copy_kind(&plan.image) == Ok(CopyKind::Direct)
}

impl Texels {
    /// Lays the texels out from byte `free` on.
    pub fn new(caps: &Caps, image: &Image, area: Rect, sample: u32, free: u64) -> Self {
        let texel_bytes = u64::from(image.texel.bytes());
        let extraction = Extraction::choose(caps, image, area);
        let mut plane =
            Plane::compact(free.next_multiple_of(16), 8 * u64::from(area.width) * texel_bytes, area.height);
        if extraction.is_copy() {
            plane.stride = widest_stride(caps, image, area);
        }
        match extraction {
            Extraction::Copy(CopyKind::Whole) if image.is_all(area) => {
                plane.offset = free.next_multiple_of(COPY_ALIGNMENT)
            }
            // The wanted texels are cut out of the whole copy in words.
            Extraction::Copy(CopyKind::Whole) => plane.offset += u64::from(area.x) * texel_bytes % 4,
            Extraction::Copy(CopyKind::Direct | CopyKind::Relayed)
            | Extraction::Dispatch
            | Extraction::Draw(_) => {}
        }
        Self { image: *image, area, sample, extraction, texture_layers: 1, plane }
    }

    /// The same for `area` in each layer of a run, which one extraction [can give](can_extract_run).
    pub fn of_run(caps: &Caps, image: &Image, (run, area): (LayerRun, Rect), sample: u32, free: u64) -> Self {
        let (first, texture_layers) =
            (Self::new(caps, image, run.covering(area), sample, free), run.texture_layers());
        Self {
            texture_layers,
            plane: Plane { rows: first.plane.rows * texture_layers, ..first.plane },
            ..first
        }
    }

    /// The part of the plane that holds one layer of the run that it was made [of](Self::of_run).
    pub fn plane_of_layer(&self, (run, area): (LayerRun, Rect), nth: u32) -> Plane {
        let ([across, down], texel_bytes) = (run.steps_in_copy(area), u64::from(self.image.texel.bytes()));
        let offset = self.plane.row(nth / run.columns * down).start
            + u64::from(nth % run.columns * across) * texel_bytes;
        Plane { offset, row_bits: 8 * u64::from(area.width) * texel_bytes, rows: area.height, ..self.plane }
    }

    /// The same texels further on, by a multiple of [`COPY_ALIGNMENT`].
    pub fn moved_by(self, bytes: u64) -> Self {
        Self { plane: self.plane.moved_by(bytes), ..self }
    }

    /// The same texels with no padding between their rows, where a copy for each row can do that.
    pub fn unpadded(mut self) -> Self {
        if !(self.extraction == Extraction::Copy(CopyKind::Whole) && self.image.is_all(self.area)) {
            self.plane.stride = (self.plane.offset % 4 + self.plane.row_bytes()).next_multiple_of(4);
        }
        self
    }

    /// The byte after the last one that their extraction writes. A draw adds a word that proves that it
    /// ran, and writes whole texels of its target.
    pub fn end(&self) -> u64 {
        match self.extraction {
            Extraction::Draw(_) => {
                (self.plane.end().next_multiple_of(4) + 4).next_multiple_of(DRAWN_TEXEL_BYTES)
            }
            Extraction::Copy(_) | Extraction::Dispatch => self.plane.end(),
        }
    }

    /// The copy that puts a layer's texels where its pixels belong, in a destination that starts at
    /// `offset`, if there is one.
    pub fn in_place(caps: &Caps, plan: &Plan, layer: u32, offset: u64) -> Option<Self> {
        let [plane] = plan.layout.planes_of(layer, offset)[..] else { return None };
        let (image, area) = (plan.image.in_layer(layer), plan.area_in_layer(layer, plan.layout.area));
        let extraction = Extraction::choose(caps, &image, area);
        let writes_just_the_area =
            extraction.is_copy() && (extraction != Extraction::Copy(CopyKind::Whole) || image.is_all(area));
        let stride_fits =
            plane.stride == caps.copy_stride(plane.stride) && i32::try_from(plane.stride).is_ok();
        let rows_fit = plane.rows == 1 || (stride_fits && !plan.is_bottom_up());
        (writes_just_the_area && rows_fit && plane.offset.is_multiple_of(COPY_ALIGNMENT)).then_some(Self {
            image,
            area,
            sample: 0,
            extraction,
            texture_layers: 1,
            plane,
        })
    }
}
