//! The contents of a table, as the packers and the device take them.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

/// Immutable words that know their hash, so that finding their copy on the device is quick.
#[derive(Clone)]
pub(crate) struct TableData {
    words: Arc<[u32]>,
    hash: u64,
}

impl TableData {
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
        static UNSET: LazyLock<TableData> = LazyLock::new(|| TableData::new([0]));
        UNSET.clone()
    }

    pub fn size(&self) -> u32 {
        u32::try_from(self.len()).unwrap_or(u32::MAX)
    }

    pub fn floats(&self) -> &[f32] {
        bytemuck::cast_slice(&self.words)
    }
}

impl std::ops::Deref for TableData {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.words
    }
}

impl PartialEq for TableData {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.words, &other.words) || (self.hash == other.hash && self.words == other.words)
    }
}

impl Eq for TableData {}

impl Hash for TableData {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl fmt::Debug for TableData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{} entries]", self.len())
    }
}
