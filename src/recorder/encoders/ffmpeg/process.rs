//! One run of ffmpeg: starts the process, writes its input, collects its messages, and makes sure that it ends.
//!
//! We keep both ends of both pipes open. So a write to an ffmpeg that has died raises no SIGPIPE, and we can always
//! unblock our own threads, even if a stray child of a wrapper script still holds a pipe.

use std::ffi::OsString;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use super::messages::{END_OF_MESSAGES, Printed, listen};
use crate::capture::queue::stall::StallWatch;
use crate::capture::queue::threads::spawn;
use crate::error::error;
use crate::{Error, Result};

/// How often the monitor checks on the child: slowly while we feed it, and quickly once we wait for its end.
const SLOW_POLL: Duration = Duration::from_millis(50);
const QUICK_POLL: Duration = Duration::from_millis(2);

/// A running ffmpeg. Dropping this kills and reaps the child, if it still runs.
pub(super) struct Process {
    input: Option<PipeWriter>,
    bytes_written: u64,
    flags: Arc<Flags>,
    monitor: Option<JoinHandle<Result<Printed>>>,
    /// How the run has ended. It is set when the monitor is joined.
    outcome: Result<Printed>,
}

#[derive(Default)]
struct Flags {
    is_awaited: AtomicBool,
    must_stop: AtomicBool,
    has_ended: AtomicBool,
    /// The bytes of input that the child never read.
    bytes_unread: AtomicU64,
    /// How long the whole run may take.
    time_limit: OnceLock<Duration>,
}

impl Process {
    /// Starts `program`. A change to the file `output` counts as progress for the stall watch.
    pub fn start(
        program: &Path,
        arguments: &[OsString],
        output: &Path,
        stdout: Stdio,
        watch: &Arc<StallWatch>,
    ) -> Result<Self> {
        watch.leave_stalls_to_sink();
        watch.note_progress();
        let not_started = |cause: io::Error| {
            let remedy = "install ffmpeg, give its path to Video::ffmpeg, or record to .gif, .y4m or .png, which need none";
            error!(Io, "cannot start {}: {cause}; {remedy}", program.display()).caused_by(cause)
        };
        let (unread_input, input) = io::pipe().map_err(not_started)?;
        widen(&input);
        let (messages, message_input) = io::pipe().map_err(not_started)?;
        let mut command = command(program);
        command.args(arguments).stdout(stdout).stdin(unread_input.try_clone().map_err(not_started)?);
        command.stderr(message_input.try_clone().map_err(not_started)?);
        let child = RunningChild(Some(command.spawn().map_err(not_started)?));

        let flags = Arc::<Flags>::default();
        let listener = spawn("wgpu-readback ffmpeg listener", {
            let flags = flags.clone();
            move || listen(messages, &flags.has_ended)
        })?;
        let (output, watch) = (output.to_owned(), watch.clone());
        let monitor =
            Monitor { child, output, watch, flags: flags.clone(), unread_input, message_input, listener };
        let monitor = Some(spawn("wgpu-readback ffmpeg monitor", || monitor.run())?);
        Ok(Self { input: Some(input), bytes_written: 0, flags, monitor, outcome: Ok(Printed::default()) })
    }

    /// Has the monitor kill the child as stalled, once it has run for `limit`.
    pub fn limit_time(&self, limit: Duration) {
        self.flags.time_limit.get_or_init(|| limit);
    }

    /// Writes to the child's standard input. This fails if the child has ended, even with success.
    pub fn write_input(&mut self, parts: &[&[u8]]) -> Result<()> {
        self.bytes_written += parts.iter().map(|part| part.len() as u64).sum::<u64>();
        let is_written =
            self.input.as_mut().is_some_and(|input| parts.iter().all(|part| input.write_all(part).is_ok()));
        if is_written && !self.flags.has_ended.load(SeqCst) {
            return Ok(());
        }
        self.finish()?;
        Err(error!(
            Io,
            "ffmpeg ended without completing the video; check that no encoder argument limits its length"
        ))
    }

    /// Closes the child's input, waits for the child to end, and gives what it has printed.
    pub fn finish(&mut self) -> Result<Printed> {
        self.input = None;
        if let Some(monitor) = self.monitor.take() {
            self.flags.is_awaited.store(true, SeqCst);
            monitor.thread().unpark();
            self.outcome = monitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.outcome.clone()
    }

    /// Whether the child has read none of its input. This is known only after [`finish`](Self::finish).
    pub fn has_ignored_its_input(&self) -> bool {
        self.flags.bytes_unread.load(SeqCst) == self.bytes_written
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.flags.must_stop.store(true, SeqCst);
        drop(self.finish());
    }
}

/// Enlarges the pipe to 1 MiB, the most that Linux allows by default. With the usual 64 KiB, the two processes take
/// some fifty turns to pass one frame.
fn widen(_pipe: &PipeWriter) {
    #[cfg(target_os = "linux")]
    let _ = nix::fcntl::fcntl(_pipe, nix::fcntl::FcntlArg::F_SETPIPE_SZ(1 << 20));
}

fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.stdout(Stdio::null());
    // In a process group of its own, ffmpeg outlives a Ctrl-C to the host, sees its input end, and completes the file.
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
    command
}

/// Dropping this kills the child and every process that the child has started, since it may be a wrapper script.
/// Setting the field to `None` spares them all.
struct RunningChild(Option<Child>);

impl Drop for RunningChild {
    fn drop(&mut self) {
        let Some(child) = &mut self.0 else { return };
        #[cfg(unix)]
        {
            use nix::sys::signal::{Signal, killpg};
            _ = killpg(nix::unistd::Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
        }
        #[cfg(windows)]
        drop(
            command(Path::new("taskkill"))
                .args(["/T", "/F", "/PID", &child.id().to_string()])
                .stderr(Stdio::null())
                .status(),
        );
        drop(child.kill().and_then(|()| child.wait()));
    }
}

/// The thread that waits for the child.
struct Monitor {
    child: RunningChild,
    output: PathBuf,
    watch: Arc<StallWatch>,
    flags: Arc<Flags>,
    unread_input: PipeReader,
    message_input: PipeWriter,
    listener: JoinHandle<Printed>,
}

enum Ending {
    /// The status is `None` if the host has reaped the child itself, or ignores `SIGCHLD`.
    Exited(Option<ExitStatus>),
    /// The child made no progress for this long.
    Stalled(Duration),
    Stopped,
}

impl Monitor {
    fn run(mut self) -> Result<Printed> {
        let ending = self.wait();
        if matches!(ending, Ending::Exited(status) if status.is_none_or(|status| status.success())) {
            self.child.0 = None;
        }
        drop(self.child);
        self.flags.has_ended.store(true, SeqCst);
        drop(self.message_input.write_all(&[END_OF_MESSAGES]));
        let printed = self.listener.join().unwrap_or_default();
        // Draining the pipe lets a blocked write return.
        self.flags.bytes_unread.store(io::copy(&mut self.unread_input, &mut io::sink()).unwrap_or(0), SeqCst);
        judge(ending, &printed.messages).map(|()| printed)
    }

    fn wait(&mut self) -> Ending {
        let (start, mut output_state) = (Instant::now(), None);
        loop {
            if let Some(exited) = self.child.0.as_mut().and_then(|child| child.try_wait().transpose()) {
                return Ending::Exited(exited.ok());
            } else if self.flags.must_stop.load(SeqCst) {
                return Ending::Stopped;
            } else if self.watch.is_stalled() {
                return Ending::Stalled(self.watch.limit);
            } else if let Some(limit) = self.flags.time_limit.get().filter(|limit| start.elapsed() > **limit)
            {
                return Ending::Stalled(*limit);
            }
            let now = state_of(&self.output);
            if std::mem::replace(&mut output_state, now) != now {
                self.watch.note_progress();
            }
            std::thread::park_timeout(if self.flags.is_awaited.load(SeqCst) {
                QUICK_POLL
            } else {
                SLOW_POLL
            });
        }
    }
}

fn state_of(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    std::fs::metadata(path)
        .ok()
        .filter(|found| found.is_file())
        .map(|file| (file.len(), file.modified().ok()))
}

fn judge(ending: Ending, printed: &str) -> Result<()> {
    let quote =
        if printed.is_empty() { "It printed nothing".into() } else { format!("It printed: {printed}") };
    let failure = |what: &str| -> Error {
        let remedy =
            "check the disk's room, and that ffmpeg has the codec and takes the size and the arguments";
        error!(Io, "ffmpeg {what}; {remedy}. {quote}")
    };
    // Some releases of ffmpeg print these errors and then exit with success.
    let admits_failure =
        ["Error writing trailer", "Error closing file"].iter().any(|words| printed.contains(words));
    match ending {
        Ending::Exited(Some(status)) if !status.success() => Err(failure(&format!("failed ({status})"))),
        Ending::Exited(_) if admits_failure => Err(failure("ended without completing the video")),
        Ending::Exited(_) | Ending::Stopped => Ok(()),
        Ending::Stalled(stall_limit) => Err(error!(
            TimedOut,
            "ffmpeg made no progress for {stall_limit:?}, and was killed; check the disk, or raise Video::stall_limit. {quote}"
        )),
    }
}
