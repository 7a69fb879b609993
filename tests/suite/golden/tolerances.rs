//! Tolerances that tell another driver's picture from a changed one, and the figures to tune them with.

use super::workbench::{Fault, draw};
use super::*;

/// Lavapipe has drawn one stored picture and SwiftShader the other, so on any adapter at least one is another driver's.
#[test]
fn the_preset_passes_another_drivers_edges_and_notices_small_changes() {
    let (folder, preset) = (folder("golden-drivers"), Tolerance::across_drivers());
    let stored = ["workbench-lavapipe.png", "workbench-swiftshader.png"].map(|name| {
        std::fs::copy(in_repository("tests/suite/golden").join(name), folder.join(name)).unwrap();
        folder.join(name)
    });
    let unchanged = draw(None);
    let comparisons = stored.each_ref().map(|path| unchanged.compare_golden(path, preset).unwrap());
    println!("{}\n{}", comparisons[0], comparisons[1]);
    assert!(
        comparisons.iter().all(Comparison::passes) && comparisons.iter().any(|it| it.edge_pixels() > 100)
    );
    for path in &stored {
        unchanged.check_golden(path, preset).unwrap();
    }
    for (fault, complaint) in [
        (Fault::MissingBolt, "than an edge explains"),
        (Fault::MissingRod, "than an edge explains"),
        (Fault::NarrowerHighlight, "than an edge explains"),
        (Fault::TwoPercentBrighter, "the mean shift"),
    ] {
        let changed = draw(Some(fault));
        for path in &stored {
            println!("{fault:?}: {}", changed.compare_golden(path, preset).unwrap());
            assert_fails(changed.check_golden(path, preset), ErrorKind::Mismatch, complaint);
        }
    }
}

fn greys(codes: [u8; 8]) -> Pixels {
    pixels(Request::top_down(Format::Red, Type::UnsignedByte), [8, 1], &codes)
}

#[test]
fn a_comparison_has_the_figures_and_touches_no_file() {
    let folder = folder("golden-figures");
    let (path, tolerance) = (folder.join("a.png"), EXACT.per_channel(2.0).edges(true));
    greys([10, 10, 10, 10, 50, 90, 91, 92]).save(&path).unwrap();
    // A speck, a flat area that is rounded the other way, an edge, and a slope that is brighter.
    let new = greys([40, 11, 11, 11, 80, 92, 93, 93]);
    let figures = new.compare_golden(&path, tolerance).unwrap();
    assert_eq!((figures.different_pixels(), figures.edge_pixels(), figures.outliers()), (8, 1, 1));
    assert_eq!((figures.max_difference(), figures.mean_shift()), (30.0, [1.5, 1.5, 1.5, 0.0]));
    assert_eq!(
        figures.to_string(),
        "8 pixels differ, by up to 30; 1 lie on edges and 1 are outliers; the mean shift of RGBA is (1.50, 1.50, 1.50, 0)"
    );
    assert!(!figures.passes() && names_in(&folder) == ["a.png"]);

    let passes = |tolerance| new.compare_golden(&path, tolerance).unwrap().passes();
    assert!(passes(tolerance.outliers(1)) && passes(tolerance.outliers(1).mean_shift(1.5)));
    assert!(!passes(tolerance.outliers(1).mean_shift(1.4)) && !passes(tolerance.outliers(1).edges(false)));
    assert_fails(
        new.compare_golden(&path, EXACT.mean_shift(-1.0)),
        ErrorKind::InvalidValue,
        "the mean shift",
    );
}

#[test]
fn no_edge_excuses_a_value_that_is_not_finite() {
    let path = folder("golden-edges").join("a.exr");
    floats([0.0, f32::INFINITY, 5.0, 9.0]).save(&path).unwrap();
    let figures =
        floats([1.0, f32::INFINITY, f32::NAN, 9.0]).compare_golden(&path, EXACT.edges(true)).unwrap();
    assert_eq!((figures.outliers(), figures.mean_shift()), (2, [0.0; 4]));
}
