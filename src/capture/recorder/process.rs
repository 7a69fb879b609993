//! The ffmpeg child: starting it, listening to it, and seeing it gone.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::error::error;
use crate::sync::lock;
use crate::{Error, ErrorKind, Result};

const PAUSE: Duration = Duration::from_millis(5);

/// How long it gets to end by itself, and to say why, once it has stopped reading.
const GRACE: Duration = Duration::from_secs(2);

/// Of what it prints, this much of the start is kept and as much of the end.
const QUOTED_BYTES: usize = 1000;

/// Dropping it kills and reaps the child, if that still runs.
#[derive(Debug)]
pub(super) struct Process {
    child: Mutex<Child>,
    printed: Arc<Mutex<Vec<u8>>>,
    listener: Option<JoinHandle<()>>,
}

impl Process {
    /// Gives its input too.
    pub fn start(program: &Path, arguments: &[OsString]) -> Result<(Self, ChildStdin)> {
        let not_started = |cause: io::Error| {
            let remedy =
                "install ffmpeg, give its path to Video::ffmpeg, or record to .y4m or .png, which need none";
            error!(Io, "cannot start {}: {cause}; {remedy}", program.display()).caused_by(cause)
        };
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        // In a group of its own it outlives a signal to the host's, sees its input end, and completes the file.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        {
            const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
            const CREATE_NO_WINDOW: u32 = 0x800_0000;
            std::os::windows::process::CommandExt::creation_flags(
                &mut command,
                CREATE_NEW_PROCESS_GROUP | CREATE_NO_WINDOW,
            );
        }
        let mut child = command.spawn().map_err(not_started)?;
        let pipes = child.stdin.take().zip(child.stderr.take());
        let mut process = Process { child: Mutex::new(child), printed: Arc::default(), listener: None };
        let (input, messages) = pipes.ok_or_else(|| not_started(io::ErrorKind::BrokenPipe.into()))?;
        let printed = process.printed.clone();
        let listener = std::thread::Builder::new()
            .name("wgpu-readback ffmpeg listener".into())
            .spawn(move || listen(messages, &printed));
        process.listener = Some(listener.map_err(not_started)?);
        Ok((process, input))
    }

    /// `Err` means that the host has reaped it, or ignores its children.
    fn status(&self) -> Option<io::Result<ExitStatus>> {
        lock(&self.child).try_wait().transpose()
    }

    pub fn kill(&self) {
        let mut child = lock(&self.child);
        drop(child.kill().and_then(|()| child.wait()));
    }

    /// Waits until all that it printed is read. It has ended.
    fn hear_out(&self) {
        wait_for(GRACE, || self.listener.as_ref().is_none_or(JoinHandle::is_finished).then_some(()));
    }

    fn printed(&self) -> String {
        String::from_utf8_lossy(&lock(&self.printed)).lines().map(str::trim).collect::<Vec<_>>().join(" / ")
    }

    /// An error that quotes it.
    pub fn error(&self, kind: ErrorKind, what: &str, remedy: &str) -> Error {
        let printed = self.printed();
        let quote =
            if printed.is_empty() { "It printed nothing".into() } else { format!("It printed: {printed}") };
        Error::new(kind, format!("ffmpeg {what}; {remedy}. {quote}"))
    }

    /// The error, once it takes no more input.
    pub fn why_it_stopped(&self) -> Error {
        let status = wait_for(GRACE, || self.status());
        self.kill();
        self.hear_out();
        self.failure(status)
    }

    /// Waits for it to end, once its input has. Meanwhile it calls `watch` again and again.
    pub fn wait(&self, mut watch: impl FnMut()) -> Result<()> {
        let status = wait_for(Duration::MAX, || {
            watch();
            self.status()
        });
        self.hear_out();
        // Some releases report these and then exit with success.
        let printed = self.printed();
        let admits_failure =
            ["Error writing trailer", "Error closing file"].iter().any(|words| printed.contains(words));
        let has_failed = matches!(status, Some(Ok(status)) if !status.success());
        if has_failed || admits_failure { Err(self.failure(status)) } else { Ok(()) }
    }

    fn failure(&self, status: Option<io::Result<ExitStatus>>) -> Error {
        let what = match status {
            Some(Ok(status)) if !status.success() => format!("failed ({status})"),
            Some(_) => "ended without completing the video".into(),
            None => "stopped reading, and was killed".into(),
        };
        self.error(
            ErrorKind::Io,
            &what,
            "check the disk's room, and that ffmpeg has the codec and takes the arguments",
        )
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Reads all the time, or ffmpeg would block once the pipe is full.
fn listen(mut messages: impl Read, printed: &Mutex<Vec<u8>>) {
    let mut chunk = [0; 4096];
    loop {
        let length = match messages.read(&mut chunk) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(length) => length,
        };
        let mut printed = lock(printed);
        printed.extend(&chunk[..length]);
        let excess = printed.len().saturating_sub(2 * QUOTED_BYTES);
        if excess > 0 {
            printed.drain(QUOTED_BYTES..QUOTED_BYTES + excess);
        }
    }
}

fn wait_for<T>(limit: Duration, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match look() {
            None if start.elapsed() < limit => std::thread::sleep(PAUSE),
            found => return found,
        }
    }
}
