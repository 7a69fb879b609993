//! The kernel from four bytes a texel to a plane for each channel, as a tensor has.

use crate::cpu::encode::RowEncoder;
use crate::cpu::transfer;
use crate::format::encoding::Encoding;
use crate::format::texel::Texel;
use crate::plan::stage::Stage;

use super::RowFunction;

/// A function for the rows of each plane. Each sends one byte of the texel through a table, so that any chain of
/// per-channel stages costs the same.
pub(super) fn look_up_planes(
    texel: Texel,
    places: [usize; 4],
    stages: &[&Stage],
    encoding: &Encoding,
) -> Option<Vec<RowFunction>> {
    if !stages.iter().all(|stage| stage.is_per_channel()) {
        return None;
    }
    let strip = transfer::apply_to_every_byte(stages.iter().copied(), texel);
    let row_function = |(component, channel): (Encoding, &usize)| {
        let mut encoder = RowEncoder::new(component, texel);
        let words = &encoder.words(&strip, None)[0];
        let table = std::array::from_fn(|code| words.0[code]);
        match encoding.ty.size() {
            1 => look_up::<1>(table, places[*channel]),
            2 => look_up::<2>(table, places[*channel]),
            _ => look_up::<4>(table, places[*channel]),
        }
    };
    Some(encoding.components().zip(encoding.format.channels()).map(row_function).collect())
}

/// `BYTES` are those of a component, and `place` is the byte of the texel that it comes from.
fn look_up<const BYTES: usize>(table: [u32; 256], place: usize) -> RowFunction {
    let table = table.map(|word| std::array::from_fn::<_, BYTES, _>(|nth| word.to_le_bytes()[nth]));
    Box::new(move |texels, components| {
        for (texel, component) in texels.as_chunks::<4>().0.iter().zip(components.as_chunks_mut().0) {
            *component = table[usize::from(texel[place % 4])];
        }
    })
}
