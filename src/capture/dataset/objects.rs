//! Lists the objects of a mask, with the same count of IDs that picks use.

use super::json;
use super::mask::MaskFile;
use crate::cpu::tally::{TallyInput, tally};
use crate::format::layout::Rect;
use crate::plan::tally::{IdTotals, Tally};
use crate::{Pixels, RowOrder};

#[derive(Clone, Copy, Debug)]
pub(super) struct ObjectListing {
    pub background_id: i64,
    /// The part of the file that shows the image. The zeros around it belong to no object.
    pub picture: Rect,
}

impl ObjectListing {
    /// A JSON array of each layer's objects, in the order of their IDs. `wide` is the mask as it was read, in 32 bits.
    pub fn json(&self, mask: &MaskFile, wide: &Pixels) -> String {
        let (layers, mut objects) = (wide.layout().layers(), Vec::new());
        for layer in 0..layers {
            let mut found = Vec::from_iter(
                self.count(wide, layer).into_iter().map(|totals| (mask.id_of(totals.id[0]), totals)),
            );
            found.retain(|(id, _)| ![*id, mask.as_saved(*id)].contains(&self.background_id));
            found.sort_unstable_by_key(|(id, _)| *id);
            for (id, IdTotals { pixels, extent, .. }) in found {
                let ([left, top, _], [right, bottom, _]) = (extent.min, extent.max);
                let bounds =
                    [self.picture.x + left, self.picture.y + top, right - left + 1, bottom - top + 1];
                let members = [
                    ("id", mask.as_saved(id).to_string()),
                    ("pixels", pixels.to_string()),
                    ("bounds", format!("{bounds:?}")),
                ];
                objects.push(json::object(
                    members.into_iter().chain((layers > 1).then(|| ("layer", layer.to_string()))),
                ));
            }
        }
        format!("[{}]", objects.join(", "))
    }

    fn count(&self, wide: &Pixels, layer: u32) -> Vec<IdTotals> {
        let mut rows: Vec<_> = wide.layer_rows(layer).collect();
        if wide.layout().row_order() == RowOrder::BottomUp {
            rows.reverse();
        }
        let [x, y, width, height] = [self.picture.x, self.picture.y, self.picture.width, self.picture.height]
            .map(|count| count as usize);
        let ids = [Vec::from_iter(rows[y..y + height].iter().map(|row| &row[4 * x..][..4 * width])).concat()];
        let every_id = Tally { max_ids: u32::MAX, mask: None, samples: 1, wants_extents: true };
        tally(&every_id, &TallyInput { width: self.picture.width, id_bytes: 4, ids: &ids, depths: &[] })
            .unwrap_or_default()
    }
}
