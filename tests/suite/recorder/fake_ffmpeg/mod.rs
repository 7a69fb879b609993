//! The shell scripts in this folder stand in for an ffmpeg that misbehaves. Most of them wrap the real one.

use std::path::{Path, PathBuf};

use crate::support::*;

pub fn fake_ffmpeg(name: &str) -> PathBuf {
    in_repository("tests/suite/recorder/fake_ffmpeg").join(name)
}

/// The process ID that a script has left beside the output.
pub fn pid_beside(path: &Path, extension: &str) -> i32 {
    let read = || std::fs::read_to_string(format!("{}.{extension}", path.display())).unwrap_or_default();
    assert!(eventually(|| read().ends_with('\n')));
    read().trim().parse().unwrap()
}
