//! Finds the object that is in front, for [`Query::prefer_front`](super::Query::prefer_front).
//!
//! The pixel nearest to the camera would not do. A floor comes towards the camera, so within any radius it has a pixel that is
//! nearer than the foot of what stands on it. Objects are therefore compared where they border on each other.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::hit::{Hit, Id};
use super::patch::Patch;

/// The pixels that are read beyond the radius, for the slope of a surface that only just reaches into it.
pub(super) const MARGIN: i32 = 1;

/// The pairs of neighbouring pixels between two objects, the one with the lower ID first.
#[derive(Default)]
struct Border {
    /// The pairs in which the first object is nearer, less those in which the second is.
    lead: i32,
    /// The pairs between which the two surfaces meet.
    joints: i32,
}

/// A pixel of the object in front.
pub(super) fn front(patch: &Patch<'_>) -> Option<Hit> {
    let behind = objects_behind_others(patch);
    // Objects may overlap in a ring, so that each is behind another.
    let is_behind = |hit: &Hit| hit.id.is_some_and(|id| behind.contains(&id));
    patch.candidates().min_by(|a, b| {
        let by_depth = patch.farness(a).total_cmp(&patch.farness(b));
        let by_distance = patch.disc.squared_distance(a).cmp(&patch.disc.squared_distance(b));
        is_behind(a).cmp(&is_behind(b)).then(by_depth).then(by_distance)
    })
}

fn objects_behind_others(patch: &Patch<'_>) -> HashSet<Id> {
    let (mut borders, mut distances) = (HashMap::<[Id; 2], Border>::new(), HashMap::new());
    for hit in patch.candidates() {
        let Some(id) = hit.id else { break };
        let distance = distances.entry(id).or_insert(i32::MAX);
        *distance = patch.disc.squared_distance(&hit).min(*distance);
        for (axis, direction) in [(0, -1), (0, 1), (1, -1), (1, 1)] {
            if let Some(other @ Hit { id: Some(other_id), .. }) = patch.neighbour(&hit, axis, direction)
                && id < other_id
                && patch.disc.contains(&other)
            {
                let border = borders.entry([id, other_id]).or_default();
                match compare_at_border(patch, [&hit, &other], axis, direction) {
                    Ordering::Less => border.lead += 1,
                    Ordering::Greater => border.lead -= 1,
                    Ordering::Equal => border.joints += 1,
                }
            }
        }
    }
    let loser = |([first, second], border): ([Id; 2], Border)| {
        // A joint counts half, for the object that is nearer to the cursor.
        let for_first = (distances[&second] - distances[&first]).signum();
        match (2 * border.lead + for_first * border.joints).cmp(&0) {
            Ordering::Greater => Some(second),
            Ordering::Less => Some(first),
            Ordering::Equal => None,
        }
    };
    borders.into_iter().filter_map(loser).collect()
}

/// How far the first pixel's surface is beside the second's, once both are continued to the edge between them. They are equal if
/// they cross within a pixel of that edge. The second pixel is the next one from the first in `direction`.
fn compare_at_border(patch: &Patch<'_>, [first, second]: [&Hit; 2], axis: usize, direction: i32) -> Ordering {
    let step_to_edge = |hit: &Hit, backwards: i32| {
        let before = patch.neighbour(hit, axis, backwards).filter(|before| before.id == hit.id);
        before.map_or(0.0, |before| patch.farness(hit) - patch.farness(&before))
    };
    let steps = [step_to_edge(first, -direction), step_to_edge(second, direction)];
    let gap = (patch.farness(first) + steps[0] / 2.0) - (patch.farness(second) + steps[1] / 2.0);
    let noise = patch.depth.zip(first.depth).map_or(0.0, |(coding, depth)| coding.noise(depth));
    // The two steps run in opposite directions, so their sum is how much the gap changes in a pixel.
    if gap.abs() <= (steps[0] + steps[1]).abs() + noise { Ordering::Equal } else { gap.total_cmp(&0.0) }
}
