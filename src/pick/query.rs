//! What a pick reads, and where.

use super::hit::Id;
use crate::error::ensure;
use crate::{Attachment, Camera, Result};

/// Physical pixels from the corner of a target, past which no target reaches.
pub(super) const FAR_OUTSIDE: f64 = (1 << 29) as f64;

pub(super) const DEFAULT_MAX_IDS: u32 = 1024;

/// A place in the window, from its top left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor {
    position: [f64; 2],
    scale_factor: f64,
}

impl Cursor {
    /// In logical pixels, each of which is `scale_factor` pixels of the target. For a target that is
    /// stretched over the window, that is the target's width over the window's logical width.
    pub fn logical(x: f64, y: f64, scale_factor: f64) -> Self {
        Self { position: [x, y], scale_factor }
    }

    /// In pixels of the target.
    pub fn physical(x: f64, y: f64) -> Self {
        Self::logical(x, y, 1.0)
    }

    /// The one mapping from logical to physical.
    pub(super) fn place(self) -> Result<[f64; 2]> {
        let Self { position: [x, y], scale_factor } = self;
        ensure!(
            x.is_finite() && y.is_finite() && scale_factor.is_finite() && scale_factor > 0.0,
            InvalidValue,
            "the cursor is ({x}, {y}) at a scale factor of {scale_factor}; use finite numbers and a factor above 0"
        );
        Ok([x, y].map(|logical| logical * scale_factor))
    }

    /// The pixel that the place lies in, which may be far outside any target.
    #[expect(clippy::cast_possible_truncation, reason = "the value is clamped first")]
    pub(super) fn pixel(self) -> Result<[i32; 2]> {
        Ok(self.place()?.map(|physical| physical.floor().clamp(-FAR_OUTSIDE, FAR_OUTSIDE) as i32))
    }

    pub(super) fn scale_factor(self) -> f64 {
        self.scale_factor
    }
}

/// The textures that a pick reads, all of one size. Any may be left out. Of a multisampled one,
/// sample 0 is read.
///
/// A pixel is background if its ID is the background's or, without IDs, if its depth is.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Targets {
    pub(super) ids: Option<Attachment>,
    pub(super) depth: Option<Attachment>,
    pub(super) stencil: Option<Attachment>,
    pub(super) color: Option<Attachment>,
    background_id: Option<Id>,
    pub(super) id_mask: Option<Id>,
    pub(super) reversed_z: bool,
}

impl Default for Targets {
    fn default() -> Self {
        Self::new()
    }
}

impl Targets {
    /// No textures yet. The background has ID 0 and depth 1.
    pub fn new() -> Self {
        Self {
            ids: None,
            depth: None,
            stencil: None,
            color: None,
            background_id: Some(0.into()),
            id_mask: None,
            reversed_z: false,
        }
    }

    /// A texture of IDs: integers, or colours in a unorm format. A colour's ID is its stored codes in RGBA
    /// order, also for BGRA and sRGB, and [`Id::packed`] makes one number of them.
    pub fn ids(self, attachment: impl Into<Attachment>) -> Self {
        Self { ids: Some(attachment.into()), ..self }
    }

    /// A colour texture.
    pub fn color(self, attachment: impl Into<Attachment>) -> Self {
        Self { color: Some(attachment.into()), ..self }
    }

    /// A texture's depth.
    pub fn depth(self, attachment: impl Into<Attachment>) -> Self {
        Self { depth: Some(attachment.into()), ..self }
    }

    /// A texture's stencil.
    pub fn stencil(self, attachment: impl Into<Attachment>) -> Self {
        Self { stencil: Some(attachment.into()), ..self }
    }

    /// Whichever of depth and stencil the texture has.
    pub fn depth_stencil(self, attachment: impl Into<Attachment>) -> Self {
        let (depth, stencil) = attachment.into().into_aspects();
        Self { depth: depth.or(self.depth), stencil: stencil.or(self.stencil), ..self }
    }

    /// What the ID texture was cleared to, in every channel: opaque black is `[0, 0, 0, 255]`. With `None`,
    /// every ID is an object's.
    pub fn background_id(self, id: Option<Id>) -> Self {
        Self { background_id: id, ..self }
    }

    /// The bits of each channel that belong to an ID, for a target that shares its pixels with other fields. The others
    /// read as 0, in the background's ID too. A `u32` masks the first channel and leaves the rest out.
    pub fn id_mask(self, mask: impl Into<Id>) -> Self {
        Self { id_mask: Some(mask.into()), ..self }
    }

    pub(super) fn masked_background_id(&self) -> Option<Id> {
        let mask = self.id_mask.map_or([u32::MAX; 4], Id::channels);
        self.background_id
            .map(|id| std::array::from_fn::<_, 4, _>(|nth| id.channels()[nth] & mask[nth]).into())
    }

    /// Says that nearer is greater, so that the background has depth 0.
    pub fn reversed_z(self, reversed_z: bool) -> Self {
        Self { reversed_z, ..self }
    }
}

/// Where to pick. The camera and the tag `T` travel with it, so that the answer belongs to the
/// frame that was read, however late it comes.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Query<T = ()> {
    pub(super) cursors: Vec<Cursor>,
    pub(super) radius: f64,
    pub(super) prefers_front: bool,
    pub(super) camera: Option<Camera>,
    pub(super) tag: T,
}

impl Query {
    /// One place.
    pub fn at(cursor: Cursor) -> Self {
        Self::at_each([cursor])
    }

    /// Many places, answered together.
    pub fn at_each(cursors: impl IntoIterator<Item = Cursor>) -> Self {
        Self {
            cursors: cursors.into_iter().collect(),
            radius: 0.0,
            prefers_front: false,
            camera: None,
            tag: (),
        }
    }
}

impl<T> Query<T> {
    /// Takes the hit that is nearest to each cursor's pixel within this many logical pixels; of
    /// equally near ones, that nearest to the camera. It may come to at most 256 physical pixels.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }

    /// Within the [radius](Self::radius), takes what is nearest to the camera, so that a thin rod beside the cursor wins
    /// against the floor behind it. With IDs, the hit is that object's pixel nearest to the cursor. It needs depth.
    pub fn prefer_front(self, prefers_front: bool) -> Self {
        Self { prefers_front, ..self }
    }

    /// Gives hits their place in the world.
    pub fn camera(self, camera: Camera) -> Self {
        Self { camera: Some(camera), ..self }
    }

    /// Anything that should come back with the answer, such as the frame's number.
    pub fn tag<U>(self, tag: U) -> Query<U> {
        Query {
            cursors: self.cursors,
            radius: self.radius,
            prefers_front: self.prefers_front,
            camera: self.camera,
            tag,
        }
    }
}

/// A rectangle whose distinct IDs are wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Marquee {
    pub(super) corners: [Cursor; 2],
    pub(super) max_ids: u32,
}

impl Marquee {
    /// Between two opposite corners, in either order, with both of their pixels.
    pub fn new(from: Cursor, to: Cursor) -> Self {
        Self { corners: [from, to], max_ids: DEFAULT_MAX_IDS }
    }

    /// The most distinct IDs, the background's included; more are an error. The bytes mapped grow
    /// with it. Default: 1,024.
    pub fn max_ids(self, max_ids: u32) -> Self {
        Self { max_ids, ..self }
    }
}
