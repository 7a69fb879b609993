//! A file of IDs. The IDs are read as 32 bits, and narrowed to the file's type on a writer's thread.
//!
//! A read in the file's own type would clamp any ID that does not fit, as GL does, and so merge objects without an
//! error.

use std::ops::RangeInclusive;
use std::sync::Once;

use crate::error::error;
use crate::format::texel::{Domain, Field, fields, low_bits};
use crate::format::{Class, Storage};
use crate::plan::Plan;
use crate::plan::description::Description;
use crate::{Error, Layout, PackStore, Pixels, Profile, Request, Result, Type};

#[derive(Debug)]
pub(super) struct MaskFile {
    /// The file's layout, without padding.
    layout: Layout,
    is_signed: bool,
    /// One entry for each component of a pixel.
    components: Vec<Component>,
}

#[derive(Debug)]
struct Component {
    field: Field,
    /// The range of IDs that the file can hold.
    held: RangeInclusive<i64>,
    /// The range of IDs that the texture can hold.
    stored: RangeInclusive<i64>,
    /// The ID whose bits are all set in the texture. It is a common background, so it alone may be clamped.
    all_ones: i64,
}

fn range_of(bits: u32, is_signed: bool) -> RangeInclusive<i64> {
    if is_signed { -(1 << (bits - 1))..=(1 << (bits - 1)) - 1 } else { 0..=low_bits(bits).into() }
}

impl Component {
    fn clamp(&self, id: i64) -> i64 {
        id.clamp(*self.held.start(), *self.held.end())
    }
}

/// Whether the results are whole numbers, which may be IDs.
pub(super) fn holds_ids(layout: &Layout) -> bool {
    matches!(layout.format().class(), Class::Integer | Class::Stencil | Class::ColorIndex)
        && !matches!(layout.ty().storage(), Storage::Float | Storage::Bitmap)
}

impl MaskFile {
    /// Plans the file for a valid request that [holds IDs](holds_ids). Also gives the 32-bit request to read with.
    pub fn new(source: &Description, request: &Request) -> Result<(Self, Request)> {
        let tight = request.clone().store(PackStore::tight());
        let Plan { layout, image, .. } = Plan::new(source, &tight)?;
        let (is_signed, stored_fields) = (image.texel.domain == Domain::Sint, image.texel.fields());
        let component = |field: Field| {
            // A channel that the texture lacks is 0 or 1.
            let stored = range_of(stored_fields[field.channel].map_or(2, |stored| stored.bits), is_signed);
            let all_ones = if is_signed { -1 } else { *stored.end() };
            Component {
                field,
                held: range_of(field.bits, layout.ty().storage() == Storage::Signed),
                stored,
                all_ones,
            }
        };
        let components = fields(layout.format(), layout.ty()).map(component).collect();
        let wide = tight.ty(if is_signed { Type::Int } else { Type::UnsignedInt }).profile(Profile::Full);
        Ok((Self { layout, is_signed, components }, wide))
    }

    /// Whether the texture can hold an ID that the file cannot.
    pub fn may_lose_ids(&self) -> bool {
        self.components
            .iter()
            .any(|it| !it.held.contains(it.stored.start()) || !it.held.contains(it.stored.end()))
    }

    /// The ID in a 32-bit word of the read.
    pub fn id_of(&self, word: u32) -> i64 {
        if self.is_signed { word.cast_signed().into() } else { word.into() }
    }

    /// The value that a file of one component stores for an ID.
    pub fn as_saved(&self, id: i64) -> i64 {
        self.components[0].clamp(id)
    }

    /// Converts the 32-bit read to the file's pixels. Fails if that would change an ID.
    pub fn narrow(&self, wide: &Pixels) -> Result<Pixels> {
        let words: &[[u8; 4]] = wide.bytes().as_chunks().0;
        let mut bytes = vec![0; crate::format::plane::index(self.layout.size())];
        let is_packed = !self.layout.ty().storage().is_scalar();
        let (components, element_bytes) = (&self.components[..], self.layout.ty().size() as usize);
        let plane_words = if self.layout.is_channels_first() {
            words.len() / self.layout.layers() as usize / components.len()
        } else {
            1
        };
        self.check(words, plane_words)?;
        let clamped =
            |component: &Component, word: &[u8; 4]| component.clamp(self.id_of(u32::from_le_bytes(*word)));
        if is_packed {
            for (words, element) in
                words.chunks_exact(components.len()).zip(bytes.chunks_exact_mut(element_bytes))
            {
                let parts = components
                    .iter()
                    .zip(words)
                    .map(|(component, word)| clamped(component, word) << component.field.offset);
                element.copy_from_slice(&parts.sum::<i64>().to_le_bytes()[..element_bytes]);
            }
        } else {
            let ids = words.iter().map(|word| clamped(&components[0], word));
            match element_bytes {
                1 => store::<1>(ids, &mut bytes),
                2 => store::<2>(ids, &mut bytes),
                _ => store::<4>(ids, &mut bytes),
            }
        }
        Pixels::from_bytes(bytes, self.layout.clone())
    }

    /// Checks that every ID fits. `plane_words` is how many words of one component follow one another.
    fn check(&self, words: &[[u8; 4]], plane_words: usize) -> Result<()> {
        for (nth, component) in self.components.iter().enumerate() {
            let (mut has_all_ones, mut has_its_twin) = (false, false);
            let twin = component.clamp(component.all_ones);
            let run = if self.components.len() == 1 { words.len() } else { plane_words };
            for word in words.chunks(run).skip(nth).step_by(self.components.len()).flatten() {
                let id = self.id_of(u32::from_le_bytes(*word));
                if id != component.all_ones && !component.held.contains(&id) {
                    return Err(self.cannot_hold(id));
                }
                has_all_ones |= id == component.all_ones;
                has_its_twin |= id == twin;
            }
            if has_all_ones && has_its_twin && twin < component.all_ones {
                static WARNING: Once = Once::new();
                WARNING.call_once(|| log::warn!("a mask has the ID {twin}, which its background of all ones is saved as too; use a wider type"));
            }
        }
        Ok(())
    }

    fn cannot_hold(&self, id: i64) -> Error {
        let remedy = match id {
            ..0 => "Type::Int, in a .npy file",
            0..=0xffff => "Type::UnsignedShort",
            _ => "Type::UnsignedInt, in a .npy or .exr file",
        };
        error!(
            InvalidOperation,
            "the mask has the ID {id}, which Type::{:?} cannot hold; use {remedy}",
            self.layout.ty()
        )
    }
}

fn store<const BYTES: usize>(ids: impl Iterator<Item = i64>, bytes: &mut [u8]) {
    for (id, element) in ids.zip(bytes.as_chunks_mut::<BYTES>().0) {
        element.copy_from_slice(&id.to_le_bytes()[..BYTES]);
    }
}
