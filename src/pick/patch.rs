//! The pixels around one cursor: which are read, and what each holds.

use super::cursor::Cursor;
use super::depth::DepthCoding;
use super::hit::{Hit, Id};
use super::target::Role;
use crate::error::ensure;
use crate::{Layout, Result};

const MAX_RADIUS: f64 = 256.0;

/// The pixels that a cursor may hit.
#[derive(Clone, Copy)]
pub(super) struct Disc {
    centre: [i32; 2],
    /// In physical pixels.
    radius: f64,
    /// The whole pixels from the centre to its edge.
    reach: i32,
}

impl Disc {
    #[expect(clippy::cast_possible_truncation, reason = "the radius is checked first")]
    pub fn new(cursor: Cursor, logical_radius: f64) -> Result<Self> {
        let (centre, radius) = (cursor.pixel()?, cursor.scale(logical_radius));
        ensure!(
            (0.0..=MAX_RADIUS).contains(&radius),
            InvalidValue,
            "the radius comes to {radius} physical pixels; use 0 to {MAX_RADIUS}"
        );
        Ok(Self { centre, radius, reach: radius as i32 })
    }

    /// The x, y, width and height of the square around it and a margin.
    pub fn square(&self, margin: i32) -> [i32; 4] {
        let reach = self.reach + margin;
        [self.centre[0] - reach, self.centre[1] - reach, 2 * reach + 1, 2 * reach + 1]
    }

    pub fn squared_distance(&self, hit: &Hit) -> i32 {
        [0, 1].map(|axis| (hit.pixel[axis].cast_signed() - self.centre[axis]).pow(2)).iter().sum()
    }

    pub fn contains(&self, hit: &Hit) -> bool {
        f64::from(self.squared_distance(hit)) <= self.radius * self.radius
    }
}

pub(super) struct Patch<'a> {
    pub disc: Disc,
    /// What each read holds. No read covers more pixels than the first.
    pub roles: &'a [Role],
    pub reads: &'a [(Layout, Vec<u8>)],
    pub background_id: Option<Id>,
    /// `None` without a depth target.
    pub depth: Option<DepthCoding>,
}

impl Patch<'_> {
    /// The pixels of the disc that show an object, row by row.
    pub fn candidates(&self) -> impl Iterator<Item = Hit> {
        let [left, top, width, height] = self.disc.square(0);
        let pixels = (top..top + height).flat_map(move |y| (left..left + width).map(move |x| [x, y]));
        pixels.filter_map(|pixel| self.object_at(pixel)).filter(|hit| self.disc.contains(hit))
    }

    /// The object's pixel that lies so many pixels from a hit, along its row for axis 0 and its column for axis 1.
    pub fn neighbour(&self, hit: &Hit, axis: usize, pixels: i32) -> Option<Hit> {
        let mut pixel = hit.pixel.map(u32::cast_signed);
        pixel[axis] += pixels;
        self.object_at(pixel)
    }

    /// Grows with a hit's distance from the camera. Without a depth target it is 0.
    pub fn farness(&self, hit: &Hit) -> f64 {
        self.depth.zip(hit.depth).map_or(0.0, |(coding, depth)| coding.farness(depth))
    }

    pub fn has_background_depth(&self, hit: &Hit) -> bool {
        self.depth.zip(hit.depth).is_some_and(|(coding, depth)| coding.is_background(depth))
    }

    /// `None` for the background, and for a pixel that was not read.
    fn object_at(&self, [x, y]: [i32; 2]) -> Option<Hit> {
        let pixel = [u32::try_from(x).ok()?, u32::try_from(y).ok()?];
        words_at(&self.reads[0], pixel)?;
        let mut hit =
            Hit { pixel, id: None, depth: None, stencil: None, color: None, position: None, normal: None };
        for (role, read) in self.roles.iter().zip(self.reads) {
            let words = words_at(read, pixel);
            match role {
                Role::Id(encoding) => hit.id = words.map(|words| encoding.decode(&words)),
                Role::Depth => hit.depth = words.map(|words| f32::from_bits(words[0])),
                Role::Stencil => hit.stencil = words.map(|words| words[0].to_le_bytes()[0]),
                Role::Color => hit.color = words.map(|words| words.map(f32::from_bits)),
            }
        }
        let is_background =
            if hit.id.is_some() { hit.id == self.background_id } else { self.has_background_depth(&hit) };
        (!is_background).then_some(hit)
    }
}

/// The bytes of a pixel and then zeros, if the read has that pixel.
fn words_at((layout, bytes): &(Layout, Vec<u8>), [x, y]: [u32; 2]) -> Option<[u32; 4]> {
    let (clipped, written) = (layout.clipped(), layout.written());
    let column = x.checked_sub(clipped.x).filter(|column| *column < written.width)?;
    let row = y.checked_sub(clipped.y).filter(|row| *row < written.height)?;
    let size = layout.bits_per_pixel() as usize / 8;
    let start = ((written.y + row) * layout.width() + written.x + column) as usize * size;
    let mut words = [0; 4];
    bytemuck::bytes_of_mut(&mut words)[..size].copy_from_slice(&bytes[start..][..size]);
    Some(words)
}
