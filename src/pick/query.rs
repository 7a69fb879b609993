//! What a pick reads, and where.

use super::cursor::Cursor;
use super::hit::Id;
use crate::{Attachment, Camera};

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
    /// What the caller has said, if anything.
    pub(super) reversed_z: Option<bool>,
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
            reversed_z: None,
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

    /// Says that nearer is greater, so that the background has depth 0. Without this call the matrix of a query's
    /// perspective camera decides, and otherwise Z is not reversed.
    pub fn reversed_z(self, reversed_z: bool) -> Self {
        Self { reversed_z: Some(reversed_z), ..self }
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
    pub(super) wants_normals: bool,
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
            wants_normals: false,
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

    /// Within the [radius](Self::radius), takes what is in front, so that a thin rod beside the cursor wins against the
    /// floor that it stands on. It needs depth.
    ///
    /// Of two objects that share a border, the one that is nearer to the camera along most of that border is in front.
    /// Where they only meet, as a box meets the floor, the one nearer to the cursor is. Among the others, and without
    /// IDs, the pixel nearest to the camera decides. With IDs, the hit is the winner's pixel nearest to the cursor.
    pub fn prefer_front(self, prefers_front: bool) -> Self {
        Self { prefers_front, ..self }
    }

    /// Gives hits their [normal](super::Hit::normal). It needs depth and a [camera](Self::camera), and reads the depth
    /// and IDs of two more pixels on each side.
    pub fn normals(self, wants_normals: bool) -> Self {
        Self { wants_normals, ..self }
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
            wants_normals: self.wants_normals,
            camera: self.camera,
            tag,
        }
    }
}
