//! Generates the part of `shaders/video.wgsl` that puts Y, U and V in a format's order.

use crate::format::{PlaneFormat, U, V, Y};

/// The WGSL function that writes one block of `width` by `height` pixels to each plane, four samples a call.
pub(super) fn write_planes(planes: &[PlaneFormat], [width, height]: [u32; 2]) -> String {
    let mut text = String::from("fn write_planes(block: vec2<u32>, left: Codes, right: Codes) {\n");
    for (nth, plane) in planes.iter().enumerate() {
        let rows = height / plane.subsampling[1];
        for row in 0..rows {
            let samples = samples_of_row(plane, width, row);
            let calls = samples.len() / 4;
            for (call, codes) in samples.chunks(4).enumerate() {
                let (y, codes) = (format!("{rows}u * block.y + {row}u"), codes.join(", "));
                let write =
                    format!("write_samples({nth}u, {y}, {calls}u * block.x + {call}u, vec4({codes}));");
                // An image of odd height has no second row in its last blocks.
                text += &match row {
                    0 => format!("    {write}\n"),
                    _ => format!("    if {y} < params.size.y {{ {write} }}\n"),
                };
            }
        }
    }
    text + "}\n"
}

/// The expression for each sample of a row of a block, in the order of memory.
fn samples_of_row(plane: &PlaneFormat, width: u32, row: u32) -> Vec<String> {
    let mut samples = Vec::new();
    for first_column in (0..width as usize).step_by(plane.subsampling[0] as usize) {
        for (place, &component) in plane.components.iter().enumerate() {
            let column = first_column + plane.column_of(place);
            let member = match component {
                Y => ["upper", "lower"][row as usize],
                U => "u",
                V => "v",
                _ => unreachable!("a plane holds Y, U or V"),
            };
            samples.push(format!(
                "{}.{member}.{}",
                ["left", "right"][column / 4],
                ["x", "y", "z", "w"][column % 4]
            ));
        }
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_follow_the_order_of_a_row_that_no_format_has_yet() {
        let row = |components, subsampling| {
            samples_of_row(&PlaneFormat { components, bits: 8, subsampling }, 4, 0)
                .join(" ")
                .replace("left.", "")
        };
        assert_eq!(row(&[V, U], [2, 2]), "v.x u.x v.z u.z");
        assert_eq!(row(&[Y, U, Y, V], [2, 1]), "upper.x u.x upper.y v.x upper.z u.z upper.w v.z");
    }
}
