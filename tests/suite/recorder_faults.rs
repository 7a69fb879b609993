//! Whatever goes wrong with a recording, the error says what, nothing hangs, and no child is left.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use wgpu_readback::capture::{Recorder, Video};
use wgpu_readback::*;

use crate::recorder::{fake_ffmpeg, frame, offer};
use crate::support::*;

/// Records until that fails, and then finishes. Both must give the same error.
fn failure_of(path: &Path, video: Video) -> Result<()> {
    let (mut recorder, texture) = (Recorder::create(&READBACK, path, video)?, frame(1, [320, 180]));
    let offered = (0..100)
        .try_for_each(|nth| offer(&mut recorder, &texture, Duration::from_millis(17 * nth)).map(drop));
    let finished = recorder.finish().map(drop);
    assert!(offered.is_ok() || offered == finished, "{offered:?}, and then {finished:?}");
    finished
}

fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    (0..1200).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        holds()
    })
}

#[test]
fn an_ffmpeg_that_dies_or_stalls_is_quoted_and_reaped() {
    let path = folder("bad-ffmpeg").join("a.mp4");
    for (name, kind, quote) in [
        ("dying", ErrorKind::Io, "exit status: 7"),
        ("dying", ErrorKind::Io, "caught fire"),
        ("stalling", ErrorKind::TimedOut, "thinking hard"),
    ] {
        for has_fixed_step in [false, true] {
            let limit = if name == "stalling" { Duration::from_secs(2) } else { LONG };
            let video =
                Video::new(320, 180).fixed_step(has_fixed_step).ffmpeg(fake_ffmpeg(name)).stall_limit(limit);
            assert_fails(failure_of(&path, video), kind, quote);
            let pid = std::fs::read_to_string(path.with_extension("mp4.pid")).unwrap();
            assert!(!Path::new("/proc").join(pid.trim()).exists(), "{name} is left behind");
        }
    }
}

#[test]
fn a_full_disk_and_a_wrong_argument_are_named() {
    let folder = folder("full-disk");
    for name in ["a.mp4", "a.mkv", "a.webm", "a.gif", "a.y4m", "b_000000.png"] {
        std::os::unix::fs::symlink("/dev/full", folder.join(name)).unwrap();
        assert_fails(
            failure_of(&folder.join(name.replace("_000000", "")), Video::new(32, 18)),
            ErrorKind::Io,
            "No space left on device",
        );
    }
    let video = Video::new(32, 18).encoder_arguments(["-c:v", "no-such-codec"]);
    assert_fails(failure_of(&folder.join("c.mp4"), video), ErrorKind::Io, "Unknown encoder 'no-such-codec'");
}

#[test]
fn what_cannot_start_is_refused_at_once_and_spares_an_earlier_file() {
    let (folder, video) = (folder("refused-recordings"), || Video::new(32, 18));
    std::fs::write(folder.join("a.mp4"), "earlier").unwrap();
    for (name, video, kind, remedy) in [
        ("a.mp4", video().ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("b.mp4", video().ffmpeg("no-such-ffmpeg"), ErrorKind::Io, "install ffmpeg"),
        ("missing/a.mp4", video(), ErrorKind::Io, "a folder that exists"),
        ("missing/a.png", video(), ErrorKind::Io, "a folder that exists"),
        ("a.avi", video(), ErrorKind::InvalidValue, "end it in .mp4"),
        ("a.mp4", video().fps(0), ErrorKind::InvalidValue, "more than 0"),
        ("a.mp4", Video::new(0, 9), ErrorKind::InvalidValue, "2×2 or more"),
        ("a.mp4", Video::new(u32::MAX, 9), ErrorKind::InvalidValue, "at most 32768"),
        ("a.gif", video().output_space(ColorSpace::Bt2100Pq), ErrorKind::InvalidOperation, "record to .mp4"),
    ] {
        assert_fails(Recorder::create(&READBACK, folder.join(name), video), kind, remedy);
    }
    assert_fails(
        Recorder::create(&READBACK, folder.join("a.mp4"), video()).unwrap().finish(),
        ErrorKind::InvalidOperation,
        "record one",
    );
    assert_eq!(
        (std::fs::read(folder.join("a.mp4")).unwrap(), std::fs::read_dir(&folder).unwrap().count()),
        (b"earlier".into(), 1)
    );
}

#[test]
fn in_real_time_a_dropped_encoder_or_a_bad_call_is_only_a_gap() {
    let (path, texture) = (folder("gaps").join("a.y4m"), frame(1, [8, 8]));
    let mut recorder = Recorder::create(&READBACK, &path, Video::new(8, 8).fps(1)).unwrap();
    recorder.record(&mut GPU.encoder(), &texture, Duration::ZERO).unwrap();
    assert_fails(
        recorder.record(&mut GPU.encoder(), Framebuffer::new(), Duration::from_secs(1)),
        ErrorKind::InvalidFramebufferOperation,
        "attach",
    );
    assert_fails(offer(&mut recorder, &texture, Duration::MAX), ErrorKind::InvalidValue, "under an hour");
    offer(&mut recorder, &texture, Duration::from_secs(2)).unwrap();
    let done = recorder.finish().unwrap();
    assert_eq!((done.written, done.dropped, probe(&path).unwrap()["nb_read_frames"].as_str()), (3, 1, "3"));
}

#[test]
fn a_process_that_is_killed_leaves_a_file_that_plays() {
    let folder = folder("killed");
    let mut demo = Command::new(env!("CARGO_BIN_EXE_wgpu-readback"));
    // The colon and the dash are part of the name.
    demo.current_dir(&folder).args("demo --out . --size 161x91 --frames 1000000 --video=-a:b.mp4".split(' '));
    let (mut demo, path) =
        (demo.process_group(0).stdout(Stdio::null()).spawn().unwrap(), folder.join("-a:b.mp4"));
    let has_begun = eventually(|| path.metadata().is_ok_and(|file| file.len() > 0));
    assert!(
        Command::new("sh").args(["-c", &format!("kill -KILL -{}", demo.id())]).status().unwrap().success()
    );
    demo.wait().unwrap();
    assert!(
        has_begun
            && eventually(|| probe(&path)
                .is_some_and(|facts| facts["width"] == "160" && facts["nb_read_frames"] != "0"))
    );
}
