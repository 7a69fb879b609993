//! A process of its own for a test of exits, signals or limits.

use std::io::{BufRead, BufReader, read_to_string};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use super::folder;

const FOLDER_VARIABLE: &str = "READBACK_HOST_FOLDER";

pub fn is_host() -> bool {
    std::env::var_os(FOLDER_VARIABLE).is_some()
}

/// Runs the calling test again in a new process, where it does `host` and exits.
pub fn start_host(name: &str, host: impl FnOnce(&Path)) -> (Child, PathBuf) {
    if let Some(folder) = std::env::var_os(FOLDER_VARIABLE) {
        host(Path::new(&folder));
        // It ends with no clean-up of any kind.
        panic!("{}", Command::new("echo").arg("the host is done").exec());
    }
    let (folder, mut command) = (folder(name), Command::new(std::env::current_exe().unwrap()));
    command
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        .env(FOLDER_VARIABLE, &folder);
    // Our own stderr may be a file that is longer than a host's limit, and then any message would kill the host.
    (command.stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0).spawn().unwrap(), folder)
}

pub fn run_host(name: &str, host: impl FnOnce(&Path)) -> PathBuf {
    let (child, folder) = start_host(name, host);
    await_success(child);
    folder
}

pub fn await_success(host: Child) {
    let Output { status, stdout, stderr } = host.wait_with_output().unwrap();
    let messages = String::from_utf8_lossy(&stderr);
    assert!(stdout.ends_with(b"the host is done\n"), "the host has ended with {status}:\n{messages}");
}

pub fn await_line(host: &mut Child, wanted: &str) {
    let mut lines = BufReader::new(host.stdout.as_mut().unwrap()).lines();
    let was_printed = lines.any(|line| line.unwrap().ends_with(wanted));
    assert!(was_printed, "the host has ended:\n{}", read_to_string(host.stderr.as_mut().unwrap()).unwrap());
}

pub fn send_signal(name: &str, pid: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")]).status().unwrap().success());
}

/// Stands in for a full disk, in a host, which a write past it kills unless the library prevents that.
/// Drivers write files too, so the device's first work must come before.
pub fn limit_file_size(bytes: u64) {
    let limit = format!("--pid {} --fsize={bytes}", std::process::id());
    assert!(Command::new("prlimit").args(limit.split(' ')).status().unwrap().success());
}
