//! The reader of `verify`'s files, and the judging of what it accepts.
#![no_main]

use wgpu_readback::harness::conformance;
use wgpu_readback::harness::conformance::case::{Hex, Outcome};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let cases = conformance::reader::read("file", file);
    assert!(cases.as_ref().err().is_none_or(|error| error.to_string().starts_with("file")));
    for case in cases.into_iter().flatten() {
        let Some(expect) = &case.expect else { continue };
        let Some(Hex(bytes)) = &expect.outcome.bytes else {
            assert!(case.judge(&Outcome::default()).is_err(), "a success passed for an error");
            continue;
        };
        let judge = |bytes| case.judge(&Outcome { bytes: Some(Hex(bytes)), ..expect.outcome.clone() });
        assert!(judge([bytes, &[0][..]].concat()).is_err(), "a byte too many passed");

        // A tolerance forgives only what the read wrote, and that starts at the offset.
        for at in [0, bytes.len() / 2].into_iter().filter(|at| *at < bytes.len()) {
            let mut wrong = bytes.clone();
            wrong[at] ^= 0x80;
            let may_pass = expect.tolerance.is_some() && at as u64 >= case.destination.offset;
            assert!(judge(wrong).is_err() || may_pass, "a wrong byte at {at} passed");
        }
    }
});
