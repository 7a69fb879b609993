//! Results that their picture's file cannot hold.

use std::sync::LazyLock;

use super::*;

fn signed(values: [i8; 4]) -> Pixels {
    pixels(Request::top_down(Format::Red, Type::Byte), [4, 1], &values)
}

fn depth_and_stencil(stencil: u32) -> Pixels {
    pixels(Request::top_down(Format::DepthStencil, Type::UnsignedInt248), [1, 1], &[0x8000_0000 | stencil])
}

/// Each is a file's name, a result, another that the file would not tell from it, and what is said of that one.
fn hidden_changes() -> [(&'static str, Pixels, Pixels, &'static str); 5] {
    [
        ("bright.png", floats([0.5, 3.0, 0.0, 0.0]), floats([0.5, 500.0, 0.0, 0.0]), "500 at (1, 0)"),
        ("normal.png", floats([0.5, 0.0, -0.2, 0.0]), floats([0.5, 0.0, -0.75, 0.0]), "-0.75 at (2, 0)"),
        ("signed.png", signed([9, 0, 0, -5]), signed([9, 0, 0, -127]), "-1 at (3, 0)"),
        ("both.png", depth_and_stencil(1), depth_and_stencil(2), "holds only the depth"),
        ("both.exr", depth_and_stencil(1), depth_and_stencil(2), "holds only the depth"),
    ]
}

#[test]
fn nan_never_matches_a_png() {
    let path = folder("golden-nan").join("a.png");
    floats([0.0; 4]).save(&path).unwrap();
    let (broken, lenient) = (floats([0.0, 7.0, f32::NAN, 0.0]), EXACT.per_channel(1e6).outliers(9));
    assert_fails(broken.check_golden(&path, lenient), ErrorKind::Mismatch, "NaN at (2, 0)");
    assert_fails(broken.compare_golden(&path, lenient), ErrorKind::Mismatch, "NaN at (2, 0)");
}

#[test]
fn a_picture_that_is_stored_already_is_compared_with_a_warning() {
    let folder = folder("golden-lossy");
    // Opening the adapter starts the watch on the log.
    LazyLock::force(&GPU);
    for (name, stored, changed, loss) in hidden_changes() {
        stored.save(folder.join(name)).unwrap();
        let warnings = warnings_of(|| changed.check_golden(folder.join(name), EXACT).unwrap());
        assert!(warnings.len() == 1 && warnings[0].contains(loss), "{name}: {warnings:?}");
    }
    let (held, path) = (floats([0.0, 0.5, 1.0, -0.0]), folder.join("held.png"));
    held.save(&path).unwrap();
    assert_eq!(warnings_of(|| held.check_golden(&path, EXACT).unwrap()), [""; 0]);
}

#[test]
fn such_a_result_is_never_accepted() {
    run_host("golden-refused", |folder| {
        // SAFETY: this process runs no other test, and has started no thread.
        unsafe { std::env::set_var("READBACK_ACCEPT", "1") };
        let nan = ("nan.png", floats([0.0; 4]), floats([f32::NAN; 4]), "NaN");
        for (name, _, result, loss) in hidden_changes().into_iter().chain([nan]) {
            for part in [loss, "cannot be accepted", ".exr", "Request::inspect"] {
                assert_fails(result.check_golden(folder.join(name), EXACT), ErrorKind::Mismatch, part);
            }
            assert!(!folder.join(name).exists());
        }
        floats([0.5, 500.0, -1.0, f32::NAN]).check_golden(folder.join("a.exr"), EXACT).unwrap();
    });
}
