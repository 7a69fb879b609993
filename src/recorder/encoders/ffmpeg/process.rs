//! A run of ffmpeg: starting it, writing to it, listening to it, and seeing it gone.
//!
//! This side keeps both ends of both pipes open. So a write to an ffmpeg that has died raises no SIGPIPE, and no thread
//! stays blocked on a pipe that some stray child of a wrapper script holds.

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

/// How often the child is looked at: while it is fed, and once its end is awaited.
const SLOW_LOOK: Duration = Duration::from_millis(50);
const QUICK_LOOK: Duration = Duration::from_millis(2);

/// Dropping it kills and reaps the child, if that still runs.
pub(super) struct Process {
    input: Option<PipeWriter>,
    bytes_written: u64,
    flags: Arc<Flags>,
    monitor: Option<JoinHandle<Result<Printed>>>,
    /// How it has ended, once the monitor has been joined.
    outcome: Result<Printed>,
}

#[derive(Default)]
struct Flags {
    is_awaited: AtomicBool,
    must_stop: AtomicBool,
    has_ended: AtomicBool,
    /// What was left in the pipe when the child had ended, or was written to it later.
    bytes_unread: AtomicU64,
    /// How long the whole run may take.
    time_limit: OnceLock<Duration>,
}

impl Process {
    /// A change to the file `output` counts as progress.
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

    /// Has it killed as stalled once it has run for so long.
    pub fn limit_time(&self, limit: Duration) {
        self.flags.time_limit.get_or_init(|| limit);
    }

    /// Fails if it has ended, whether well or not.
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

    /// Ends its input, and waits for it to end. Gives what it has printed.
    pub fn finish(&mut self) -> Result<Printed> {
        self.input = None;
        if let Some(monitor) = self.monitor.take() {
            self.flags.is_awaited.store(true, SeqCst);
            monitor.thread().unpark();
            self.outcome = monitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.outcome.clone()
    }

    /// Ask after [`finish`](Self::finish).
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

/// With Linux's 64 KiB, the two processes take some fifty turns over one frame. This is the most that it allows by default.
fn widen(_pipe: &PipeWriter) {
    #[cfg(target_os = "linux")]
    let _ = nix::fcntl::fcntl(_pipe, nix::fcntl::FcntlArg::F_SETPIPE_SZ(1 << 20));
}

fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.stdout(Stdio::null());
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
    command
}

/// Dropping it kills the child with all that it has started, since it may be a wrapper script. `None` spares them.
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
    /// With no status if the host has reaped it, or ignores its children.
    Exited(Option<ExitStatus>),
    /// After so long.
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
        // This lets a write that is under way return.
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
                QUICK_LOOK
            } else {
                SLOW_LOOK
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
    // Some releases report these and then exit with success.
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
