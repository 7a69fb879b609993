//! Counts the distinct IDs in a run of pixels. Twin: `shaders/tally.wgsl`.

use std::collections::HashMap;

use crate::format::mask::Mask;

/// Each ID of `id_bytes` bytes with its count, or `None` if there are more than `most_ids`.
pub(crate) fn tally(
    pixels: &[u8],
    id_bytes: usize,
    mask: Option<&Mask>,
    most_ids: u32,
) -> Option<Vec<(Vec<u32>, u32)>> {
    let mut counts = HashMap::new();
    let chosen = |(pixel, id)| mask.is_none_or(|mask| mask.has(pixel)).then_some(id);
    let mut ids = pixels.chunks_exact(id_bytes).enumerate().filter_map(chosen).peekable();
    while let Some(id) = ids.next() {
        let count = counts.entry(id).or_insert(0);
        *count += 1;
        // Neighbours mostly share an ID, and are counted with one look-up.
        while ids.next_if_eq(&id).is_some() {
            *count += 1;
        }
        if counts.len() > most_ids as usize {
            return None;
        }
    }
    Some(counts.into_iter().map(|(id, count)| (bytemuck::pod_collect_to_vec(id), count)).collect())
}
