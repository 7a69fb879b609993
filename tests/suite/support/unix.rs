//! Signals, named pipes and limits, for the tests that only Unix can run.

use std::path::Path;

use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{Signal, kill};
use nix::sys::stat::Mode;
use nix::unistd::{Pid, mkfifo};
use wgpu_readback::wgpu;

use super::GPU;

/// A negative `pid` means that process group.
pub fn send_signal(signal: Signal, pid: i32) {
    kill(Pid::from_raw(pid), signal).unwrap();
}

/// Whether the process runs, or has ended and is not yet reaped.
pub fn process_exists(pid: i32) -> bool {
    kill(Pid::from_raw(pid), None).is_ok()
}

pub fn is_running(pid: i32) -> bool {
    // A container may have no process that reaps orphans.
    let is_zombie = cfg!(target_os = "linux")
        && std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| stat.contains(") Z "));
    process_exists(pid) && !is_zombie
}

#[test]
fn a_process_is_seen_to_run_and_to_end() {
    let (mut host, _) = super::start_host("seen-to-end", |_| std::thread::sleep(super::LONG));
    let pid = host.id() as i32;
    assert!(is_running(pid));
    send_signal(Signal::SIGKILL, pid);
    host.wait().unwrap();
    assert!(!is_running(pid) && !process_exists(pid));
}

pub fn make_pipe(path: &Path) {
    mkfifo(path, Mode::S_IRWXU).unwrap();
}

/// Stands in for a full disk, in a host, which a write past it kills unless the library prevents that.
/// Drivers write files too, so the device's first work must come before.
pub fn limit_file_size(bytes: u64) {
    // Newer releases of lavapipe keep the device's memory in a file that only grows. This makes it large enough.
    let (size, usage) = (GPU.device.limits().max_buffer_size, wgpu::BufferUsages::COPY_DST);
    GPU.device
        .create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
        .destroy();
    GPU.finish().unwrap();
    setrlimit(Resource::RLIMIT_FSIZE, bytes, bytes).unwrap();
}
