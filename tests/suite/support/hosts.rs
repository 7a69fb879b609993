//! A process of its own for a test of exits, signals or limits.

use std::io::{BufRead, BufReader, read_to_string};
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
        println!("the host is done");
        exit_without_clean_up();
    }
    let (folder, mut command) = (folder(name), Command::new(std::env::current_exe().unwrap()));
    command
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        .env(FOLDER_VARIABLE, &folder);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    // Our own stderr may be a file that is longer than a host's limit, and then any message would kill the host.
    (command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(), folder)
}

/// A driver's exit handlers would run while the host's threads still use it.
fn exit_without_clean_up() -> ! {
    #[cfg(unix)]
    // SAFETY: it has no precondition.
    unsafe {
        nix::libc::_exit(0)
    }
    #[cfg(not(unix))]
    std::process::exit(0)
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
