//! What a pick finds.

use crate::format::texel::low_bits;

/// The channels of an ID target at one pixel: its integers, or the stored codes of its colour.
///
/// A channel that the attachment lacks is 0, and a signed one is in two's complement. For the usual
/// single channel, compare with a `u32` or call [`get`](Self::get).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id([u32; 4]);

impl Id {
    /// The first channel.
    pub fn get(self) -> u32 {
        self.0[0]
    }

    /// R, G, B and A.
    pub fn channels(self) -> [u32; 4] {
        self.0
    }

    /// One number made of the low `bits` of each channel, with red lowest. It holds 64 bits in all.
    ///
    /// ```
    /// let id = wgpu_readback::pick::Id::from([0x56, 0x34, 0x12, 0xff]);
    /// assert_eq!(id.packed([8, 8, 8, 0]), 0x12_3456);
    /// assert_eq!(id.packed([8; 4]), 0xff12_3456);
    /// ```
    pub fn packed(self, bits: [u32; 4]) -> u64 {
        self.0.into_iter().zip(bits).rev().fold(0, |higher: u64, (channel, bits)| {
            higher.unbounded_shl(bits) | u64::from(channel & low_bits(bits.min(32)))
        })
    }
}

impl From<u32> for Id {
    fn from(id: u32) -> Self {
        Self([id, 0, 0, 0])
    }
}

impl From<[u32; 4]> for Id {
    fn from(channels: [u32; 4]) -> Self {
        Self(channels)
    }
}

impl PartialEq<u32> for Id {
    fn eq(&self, id: &u32) -> bool {
        *self == Self::from(*id)
    }
}

/// What lies at one pixel. Each value is there if its target was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    pub(super) pixel: [u32; 2],
    pub(super) id: Option<Id>,
    pub(super) depth: Option<f32>,
    pub(super) stencil: Option<u8>,
    pub(super) color: Option<[f32; 4]>,
    pub(super) position: Option<[f64; 3]>,
    pub(super) normal: Option<[f64; 3]>,
}

impl Hit {
    /// The physical pixel, from the top left.
    pub fn pixel(&self) -> [u32; 2] {
        self.pixel
    }

    /// The object's ID.
    pub fn id(&self) -> Option<Id> {
        self.id
    }

    /// The depth, as stored.
    pub fn depth(&self) -> Option<f32> {
        self.depth
    }

    /// The stencil value.
    pub fn stencil(&self) -> Option<u8> {
        self.stencil
    }

    /// RGBA as stored: an sRGB target's is not decoded.
    pub fn color(&self) -> Option<[f32; 4]> {
        self.color
    }

    /// The point of the world at the pixel's centre or, for multisampled depth, at its sample 0. It needs depth
    /// and a camera, and there is none at infinite distance.
    pub fn position(&self) -> Option<[f64; 3]> {
        self.position
    }

    /// The unit normal of the drawn surface, in the world of [`position`](Self::position), on the side that faces the camera.
    /// Ask for it with [`Query::normals`](super::Query::normals).
    ///
    /// The normal comes from the depths of neighbouring pixels that continue the surface. There is none if the row or
    /// the column has no such neighbour, as on a line one pixel wide.
    pub fn normal(&self) -> Option<[f64; 3]> {
        self.normal
    }
}

/// The answer to a [`Query`](super::Query).
#[derive(Clone, Debug, PartialEq)]
pub struct Answer<T = ()> {
    pub(super) hits: Vec<Option<Hit>>,
    pub(super) tag: T,
}

impl<T> Answer<T> {
    /// What is at the first cursor. `None` is outside the target, or background.
    pub fn hit(&self) -> Option<&Hit> {
        self.hits.first()?.as_ref()
    }

    /// What is at each cursor, in order.
    pub fn hits(&self) -> &[Option<Hit>] {
        &self.hits
    }

    /// The query's tag.
    pub fn tag(&self) -> &T {
        &self.tag
    }
}

/// An ID within a [`Marquee`](super::Marquee) or a [`Lasso`](super::Lasso).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct IdCount {
    /// The ID.
    pub id: Id,
    /// The pixels that have it.
    pub pixels: u32,
}
