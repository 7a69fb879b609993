//! Carries a track's sample description through unchanged. `mp4-atom` would drop the boxes in a description that it
//! does not know, such as those of HDR metadata.

/// The nested boxes that lead from the top of a file to a sample description.
const CONTAINERS: [&[u8; 4]; 5] = [b"moov", b"trak", b"mdia", b"minf", b"stbl"];

/// Copies `boxes`, and passes the contents of each `stsd` box through `replace`. Gives `None` if a box has a wrong
/// size.
pub(super) fn with_descriptions(
    mut boxes: &[u8],
    replace: &mut impl FnMut(&[u8]) -> Vec<u8>,
) -> Option<Vec<u8>> {
    let mut copy = Vec::with_capacity(boxes.len());
    while let Some((size, rest)) = boxes.split_first_chunk() {
        let (kind, rest) = rest.split_first_chunk()?;
        let (contents, rest) = rest.split_at_checked((u32::from_be_bytes(*size) as usize).checked_sub(8)?)?;
        let contents = match kind {
            b"stsd" => replace(contents),
            _ if CONTAINERS.contains(&kind) => with_descriptions(contents, replace)?,
            _ => contents.to_vec(),
        };
        copy.extend(u32::try_from(contents.len() + 8).ok()?.to_be_bytes());
        copy.extend(kind);
        copy.extend(contents);
        boxes = rest;
    }
    Some(copy)
}
