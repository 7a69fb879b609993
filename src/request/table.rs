//! Look-up tables, shared cheaply between requests and frames.

use crate::Result;
use crate::error::ensure;
use crate::format::table_data::TableData;

/// The most entries in a pixel map or a colour table.
pub const MAX_TABLE_SIZE: usize = 65_536;

/// One channel's colour values: a pixel map, or a column of a colour table.
///
/// Clones share their entries, and the device keeps its copy from frame to frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table(pub(crate) TableData);

impl Table {
    /// Takes 1 to [`MAX_TABLE_SIZE`] finite entries, and clamps them to \[0, 1\].
    pub fn new(entries: &[f32]) -> Result<Self> {
        check_size(entries.len())?;
        check_finite("a table", entries)?;
        // Adding zero turns −0 into +0.
        Ok(Self(TableData::from_floats(entries.iter().map(|entry| entry.clamp(0.0, 1.0) + 0.0))))
    }

    /// The entries, as clamped.
    pub fn entries(&self) -> &[f32] {
        self.0.floats()
    }
}

/// A map from index to index, shared like a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IndexTable(pub(crate) TableData);

impl IndexTable {
    /// Takes a power of two of entries, up to [`MAX_TABLE_SIZE`].
    pub fn new(entries: &[u32]) -> Result<Self> {
        check_size(entries.len())?;
        check_power_of_two("an index map", entries.len())?;
        Ok(Self(TableData::new(entries.iter().copied())))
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
