//! What needs a host of its own: exits, signals, and what is left in the process.

use std::io::Read;

use nix::sys::signal::{SigHandler, Signal, signal};

use super::*;

#[test]
fn a_host_that_ends_before_its_first_frame_spares_the_earlier_files() {
    needs!(Ffmpeg);
    let names = ["a.mp4", "a.mkv", "in-process.mp4", "a.gif", "a.y4m", "a_000000.png"];
    let folder = run_host("early-exit", |folder| {
        for path in names.map(|name| folder.join(name)) {
            std::fs::write(&path, "earlier").unwrap();
            let video = video_for(&path).ffmpeg(fake_ffmpeg("traced"));
            std::mem::forget(
                Recorder::create(&READBACK, path.to_str().unwrap().replace("_000000", ""), video).unwrap(),
            );
        }
    });
    for name in &names[..2] {
        assert!(eventually(|| !is_running(pid_beside(&folder.join(name), "pid"))));
    }
    assert_eq!(names.map(|name| std::fs::read_to_string(folder.join(name)).unwrap()), ["earlier"; 6]);
}

#[test]
fn a_host_that_is_killed_leaves_every_written_frame_and_meanwhile_keeps_its_paths() {
    needs!(Ffmpeg);
    let names = ["-a:b.mp4", "a.webm", "in-process.mp4", "a.y4m"];
    let (mut host, folder) = start_host("killed-host", |folder| {
        let _recorders = names.map(|name| {
            let video = video_for(Path::new(name)).fps(25).ffmpeg(fake_ffmpeg("traced"));
            // The colon and the dash are part of the name.
            std::env::set_current_dir(folder).unwrap();
            let mut recorder = Recorder::create(&READBACK, name, video).unwrap();
            (0..10).for_each(|nth| assert_eq!(offer(&mut recorder, &counter(nth), ms(40) * nth), Ok(true)));
            await_writer(&recorder);
            recorder
        });
        println!("recorded");
        std::thread::sleep(LONG);
    });
    await_line(&mut host, "recorded");
    let refusals = names.map(|name| Recorder::create(&READBACK, folder.join(name), video()));
    send_signal(Signal::SIGKILL, -(host.id() as i32));
    host.wait().unwrap();
    for (path, refusal) in names.map(|name| folder.join(name)).into_iter().zip(refusals) {
        assert_fails(refusal, ErrorKind::InvalidOperation, "another recorder");
        let has_no_ffmpeg = path.ends_with("a.y4m") || path.ends_with("in-process.mp4");
        assert!(has_no_ffmpeg || eventually(|| !is_running(pid_beside(&path, "pid"))));
        assert_eq!(counters_shown(&path, 25), Vec::from_iter(0..10), "{path:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_host_that_is_stopped_for_longer_than_the_stall_limit_goes_on() {
    needs!(Ffmpeg);
    let (mut host, folder) = start_host("breakpoint", |folder| {
        let path = folder.join("a.mp4");
        let video = video().fps(25).fixed_step(true).ffmpeg(fake_ffmpeg("slow")).stall_limit(ms(5000));
        let mut recorder = Recorder::create(&READBACK, &path, video).unwrap();
        for nth in 0..40 {
            offer(&mut recorder, &counter(nth), ms(0)).unwrap();
            // Linux's pipe holds no more than this, so the writer is in the middle of a write.
            if nth == 16 {
                assert!(eventually(|| recorder.progress().written >= 8));
                println!("backed up");
            }
        }
        recorder.finish().unwrap();
    });
    await_line(&mut host, "backed up");
    send_signal(Signal::SIGSTOP, host.id() as i32);
    std::fs::write(folder.join("go"), []).unwrap();
    std::thread::sleep(ms(5500));
    send_signal(Signal::SIGCONT, host.id() as i32);
    await_success(host);
    assert_eq!(counters_shown(&folder.join("a.mp4"), 25), Vec::from_iter(0..40));
}

/// Records large frames until that fails.
fn failure_of(path: &Path, video: Video) -> Result<()> {
    let (mut recorder, texture) =
        (Recorder::create(&READBACK, path, video.fixed_step(true))?, frame(1, [320, 180]));
    (0..100).try_for_each(|_| offer(&mut recorder, &texture, ms(0)).map(drop))
}

#[test]
fn a_reader_that_dies_does_not_take_a_host_with_the_default_sigpipe_along() {
    needs!(Ffmpeg);
    run_host("sigpipe", |folder| {
        // SAFETY: the default is no handler of ours, and this process runs no other test.
        unsafe { signal(Signal::SIGPIPE, SigHandler::SigDfl) }.unwrap();
        let video = Video::new(320, 180).ffmpeg(fake_ffmpeg("dying"));
        assert_fails(failure_of(&folder.join("a.webm"), video.clone()), ErrorKind::Io, "caught fire");

        let pipe = folder.join("a.y4m");
        make_pipe(&pipe);
        std::thread::scope(|scope| {
            scope.spawn(|| std::fs::File::open(&pipe).unwrap().read_exact(&mut [0; 1000]).unwrap());
            assert_fails(failure_of(&pipe, video), ErrorKind::Io, "Broken pipe");
        });
    });
}

#[test]
fn in_process_a_recording_that_fills_the_disk_plays_as_far_as_it_got() {
    needs!(Ffmpeg);
    let folder = run_host("small-disk-in-process", |folder| {
        let frames = Vec::from_iter((0..200).map(counter));
        // The driver may write its caches with the first work.
        record_all(&folder.join("a.mp4"), video().encoder(Encoder::InProcess), &frames[..1]);
        record_all(&folder.join("a.gif"), video(), &frames[..1]);
        limit_file_size(40_000);
        for name in ["a.mp4", "a.gif"] {
            let video = video().fps(25).fixed_step(true).encoder(Encoder::InProcess);
            let mut recorder = Recorder::create(&READBACK, folder.join(name), video).unwrap();
            drop(frames.iter().try_for_each(|frame| offer(&mut recorder, frame, ms(0)).map(drop)));
            assert_fails(recorder.finish(), ErrorKind::Io, "File too large");
        }
    });
    assert!(plays_at_least(&folder.join("a.mp4"), 25, 20) && plays_at_least(&folder.join("a.gif"), 25, 15));
}

#[test]
#[cfg(target_os = "linux")]
fn a_stuck_encoder_behind_a_wrapper_leaves_nothing_behind() {
    needs!(Ffmpeg);
    run_host("stuck-wrapper", |folder| {
        let path = folder.join("a.webm");
        let descriptors = || std::fs::read_dir("/proc/self/fd").unwrap().count();
        let is_ours = |thread: std::fs::DirEntry| {
            std::fs::read_to_string(thread.path().join("comm"))
                .is_ok_and(|name| name.starts_with("wgpu-readback"))
        };
        // The driver opens its own files with the first work.
        failure_of(&folder.join("a.y4m"), Video::new(320, 180)).unwrap();
        let before = descriptors();

        let video = Video::new(320, 180).ffmpeg(fake_ffmpeg("stalling")).stall_limit(ms(3000));
        assert_fails(failure_of(&path, video), ErrorKind::TimedOut, "thinking hard");
        assert!(eventually(|| !is_running(pid_beside(&path, "pid"))));
        assert!(eventually(|| !std::fs::read_dir("/proc/self/task").unwrap().flatten().any(is_ours)));
        GPU.finish().unwrap();
        assert_eq!((descriptors(), READBACK.counters().bytes_in_use), (before, 0));
        send_signal(Signal::SIGKILL, pid_beside(&path, "stray"));
    });
}
