//! Look-up tables, shared cheaply between requests and frames.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use crate::Result;
use crate::error::ensure;

/// The most entries in a pixel map or a colour table.
pub const MAX_TABLE_SIZE: usize = 65_536;

/// Immutable words that know their hash, so that finding their copy on the device is quick.
#[derive(Clone)]
pub(crate) struct Words {
    words: Arc<[u32]>,
    hash: u64,
}

impl Words {
    pub fn new(words: impl IntoIterator<Item = u32>) -> Self {
        let words: Arc<[u32]> = words.into_iter().collect();
        let mut hasher = DefaultHasher::new();
        words.hash(&mut hasher);
        Self { words, hash: hasher.finish() }
    }

    pub fn from_floats(floats: impl IntoIterator<Item = f32>) -> Self {
        Self::new(floats.into_iter().map(f32::to_bits))
    }

    /// A map that was never set: the single entry 0.
    pub fn unset() -> Self {
        static UNSET: LazyLock<Words> = LazyLock::new(|| Words::new([0]));
        UNSET.clone()
    }

    pub fn size(&self) -> u32 {
        u32::try_from(self.len()).unwrap_or(u32::MAX)
    }

    pub fn floats(&self) -> &[f32] {
        bytemuck::cast_slice(&self.words)
    }
}

impl std::ops::Deref for Words {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.words
    }
}

impl PartialEq for Words {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.words, &other.words) || (self.hash == other.hash && self.words == other.words)
    }
}

impl Eq for Words {}

impl Hash for Words {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl fmt::Debug for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{} entries]", self.len())
    }
}

/// One channel's colour values: a pixel map, or a column of a colour table.
///
/// Clones share their entries, and the device keeps its copy from frame to frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table(pub(crate) Words);

impl Table {
    /// Takes 1 to [`MAX_TABLE_SIZE`] finite entries, and clamps them to \[0, 1\].
    pub fn new(entries: &[f32]) -> Result<Self> {
        check_size(entries.len())?;
        check_finite("a table", entries)?;
        // Adding zero turns −0 into +0.
        Ok(Self(Words::from_floats(entries.iter().map(|entry| entry.clamp(0.0, 1.0) + 0.0))))
    }

    /// The entries, as clamped.
    pub fn entries(&self) -> &[f32] {
        self.0.floats()
    }
}

/// A map from index to index, shared like a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexTable(pub(crate) Words);

impl IndexTable {
    /// Takes a power of two of entries, up to [`MAX_TABLE_SIZE`].
    pub fn new(entries: &[u32]) -> Result<Self> {
        check_size(entries.len())?;
        check_power_of_two("an index map", entries.len())?;
        Ok(Self(Words::new(entries.iter().copied())))
    }

    /// The entries.
    pub fn entries(&self) -> &[u32] {
        &self.0
    }
}

fn check_size(size: usize) -> Result<()> {
    ensure!(
        (1..=MAX_TABLE_SIZE).contains(&size),
        InvalidValue,
        "a table has {size} entries; give it 1 to {MAX_TABLE_SIZE}"
    );
    Ok(())
}

pub(crate) fn check_power_of_two(what: &str, size: usize) -> Result<()> {
    ensure!(size.is_power_of_two(), InvalidValue, "{what} has {size} entries; use a power of two");
    Ok(())
}

pub(crate) fn check_finite(what: &str, values: &[f32]) -> Result<()> {
    for (at, value) in values.iter().enumerate() {
        ensure!(value.is_finite(), InvalidValue, "{what} holds {value} at index {at}; use finite numbers");
    }
    Ok(())
}
