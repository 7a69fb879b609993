//! The reader of `verify`'s files, and the making and judging of what it accepts.
#![no_main]

use wgpu_readback::harness::conformance;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let cases = conformance::reader::read("file", file);
    assert!(cases.as_ref().err().is_none_or(|error| error.to_string().starts_with("file")));
    for case in cases.into_iter().flatten() {
        // A wrong outcome takes the judge through the case's layout.
        let mut outcome = case.expect.clone().map(|expect| expect.outcome).unwrap_or_default();
        assert!(case.expect.is_none() || case.judge(&outcome).is_ok());
        outcome.bytes.iter_mut().flat_map(|bytes| &mut bytes.0).for_each(|byte| *byte ^= 1);
        drop(case.judge(&outcome));
    }
});
