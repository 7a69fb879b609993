//! The library removes or replaces only what it wrote, or what the caller named. These are all the places that do either.
//!
//! | Place | Removes or replaces |
//! |---|---|
//! | `save/file.rs`, for every save, a poster and a replay | the named file; its own draft |
//! | `save/claim.rs` | the named file; its own probe; its own fragmented MP4, if that is still at its path |
//! | `recorder/files/picture_files.rs` | the numbered names that it records to; the rest of an unbroken run from frame 0 |
//! | `capture/dataset` | the numbered names that it records to; its own files of a set that has failed; its own cut-off line; as it resumes, the library's abandoned drafts |
//! | `golden` | the named picture, when it accepts; the `.new` and `.diff` files of that name |

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Duration;

use wgpu_readback::capture::{Dataset, Encoder, Poster, Recorder, Tiling, Video};
use wgpu_readback::*;

use crate::support::*;

fn video() -> Video {
    Video::new(16, 16).fps(25).fixed_step(true).encoder(Encoder::InProcess)
}

/// Calls `record` for each of so many frames, and submits them.
fn record_frames(count: u64, mut record: impl FnMut(&mut wgpu::CommandEncoder, &wgpu::Texture)) {
    for nth in 0..count {
        let mut encoder = GPU.encoder();
        record(&mut encoder, &noisy(&GPU, nth, [16, 16]).0);
        GPU.submit(encoder);
    }
}

fn begin(path: &Path, video: Video, frames: u64) -> Recorder {
    let mut recorder = Recorder::create(&READBACK, path, video).unwrap();
    record_frames(frames, |encoder, frame| {
        assert_eq!(recorder.record(encoder, frame, Duration::ZERO), Ok(true))
    });
    recorder
}

fn begin_dataset(folder: &Path, names: &[&str], sets: u64) -> Dataset {
    let mut dataset =
        Dataset::create(&READBACK, folder, names.iter().map(|name| (*name, Request::rgb8()))).unwrap();
    record_frames(sets, |encoder, frame| _ = dataset.record(encoder, vec![frame; names.len()], "").unwrap());
    dataset
}

fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    names_in(folder)
        .into_iter()
        .filter_map(|name| Some((name.clone(), fs::read(folder.join(name)).ok()?)))
        .collect()
}

#[test]
fn no_writer_touches_files_whose_names_only_look_like_its_own() {
    let folder = folder("other-files");
    let drafts = (0..300).map(|nth| format!(".readback-{}-{nth}.tmp", std::process::id()));
    let lookalikes = "a.tmp a.png.tmp a.mp4.tmp a.new.png a_101500.png a_174502.png a_000002.png a_7.png b_000003.png b_000000.jpg \
                      c.new.exr c.png.new index.json";
    for name in lookalikes.split_whitespace().map(String::from).chain(drafts) {
        fs::write(folder.join(&name), name).unwrap();
    }
    let before = contents(&folder);

    let pixels = read(&noisy(&GPU, 0, [16, 16]).0, &Request::rgb8());
    pixels.save(folder.join("c.png")).unwrap();
    pixels.check_golden(folder.join("c.png"), Tolerance::default()).unwrap();
    for name in ["a.png", "a.mp4", "a.gif", "a.y4m"] {
        begin(&folder.join(name), video(), 1).finish().unwrap();
    }
    begin_dataset(&folder, &["b.png"], 2).finish().unwrap();
    for tiles in [0, 1] {
        let (path, tiling) = (folder.join("d.png"), Tiling::new(16, 16));
        let mut poster =
            Poster::create(&READBACK, path, tiling, Request::rgb8(), SaveOptions::new()).unwrap();
        record_frames(tiles, |encoder, tile| poster.record(encoder, tile).unwrap());
        assert_eq!(poster.finish().is_ok(), tiles == 1);
    }

    let mut after = contents(&folder);
    for name in "a.gif a.mp4 a.y4m a_000000.png b_000000.png b_000001.png c.png d.png index.jsonl".split(' ')
    {
        assert!(after.remove(name).is_some(), "{name} is missing");
    }
    assert!(after == before);
}

#[test]
fn only_an_unbroken_run_from_frame_0_is_an_earlier_recording() {
    for (earlier, left) in [
        (&[101_500, 174_502][..], &[0, 101_500, 174_502][..]),
        (&[1, 2, 3], &[0, 1, 2, 3]),
        (&[0, 1, 2, 4, 5, 101_500], &[0, 4, 5, 101_500]),
    ] {
        let (folder, name_of) = (folder("earlier-pictures"), |number: &u32| format!("shot_{number:06}.png"));
        earlier.iter().for_each(|number| fs::write(folder.join(name_of(number)), "earlier").unwrap());
        begin(&folder.join("shot.png"), video(), 1).finish().unwrap();
        assert_eq!(names_in(&folder), Vec::from_iter(left.iter().map(name_of)));
    }
}

#[test]
fn pictures_are_not_recorded_over_a_datasets_files() {
    let (folder, names) = (folder("pictures-over-dataset"), ["rgb.png", "left/é.png"]);
    let refusals =
        || names.map(|name| Recorder::create(&READBACK, folder.join("left/..").join(name), video()));
    let unlisted = begin_dataset(&folder, &names, 0);
    refusals()
        .into_iter()
        .for_each(|refusal| assert_fails(refusal, ErrorKind::InvalidOperation, "still writing"));
    drop(unlisted);
    begin_dataset(&folder, &names, 3).finish().unwrap();
    let before = [contents(&folder), contents(&folder.join("left"))];
    refusals()
        .into_iter()
        .for_each(|refusal| assert_fails(refusal, ErrorKind::InvalidOperation, "holds a dataset"));
    assert!([contents(&folder), contents(&folder.join("left"))] == before && before[1].len() == 3);
    begin(&folder.join("left/rgb.png"), video(), 1).finish().unwrap();
}

#[test]
#[cfg(unix)]
fn a_set_that_fails_removes_its_files_and_no_link_of_the_callers() {
    let folder = folder("failed-set");
    let mut dataset = begin_dataset(&folder, &["a.png", "b.png", "c.png"], 0);
    std::os::unix::fs::symlink("/dev/null", folder.join("a_000000.png")).unwrap();
    fs::create_dir(folder.join("c_000000.png")).unwrap();
    record_frames(1, |encoder, frame| _ = dataset.record(encoder, [frame; 3], "").unwrap());
    assert_fails(dataset.finish(), ErrorKind::Io, "c_000000.png");
    assert_eq!(names_in(&folder), ["a_000000.png", "c_000000.png", "index.jsonl"]);
}

fn assert_taking_away_is_noticed(name: &str, video: &Video, folder_name: &str, can_probe: bool) {
    // Windows may refuse to remove a folder while a file in it is open.
    let ways: &[bool] = if cfg!(windows) { &[true] } else { &[false, true] };
    for &is_moved in ways {
        let folder = folder(folder_name);
        let (path, recorder) = (folder.join(name), begin(&folder.join(name), video.clone(), 70));
        assert!(eventually(|| path.metadata().is_ok_and(|file| file.len() > 0)));
        if is_moved {
            fs::rename(&path, folder.join("moved")).unwrap();
            fs::write(&path, "another").unwrap();
        } else {
            fs::remove_dir_all(&folder).unwrap();
        }
        assert_fails(recorder.finish(), ErrorKind::Io, "was removed, moved or replaced");
        assert_eq!(fs::read(&path).ok(), is_moved.then(|| b"another".into()), "{name}");
        if is_moved && can_probe {
            assert_eq!(probe(&folder.join("moved")).unwrap()["nb_read_frames"], "70", "{name}");
        }
    }
}

#[test]
fn a_file_that_is_removed_or_moved_away_is_an_error_and_whatever_takes_its_path_stays() {
    let can_probe = Need::Ffmpeg.lets_part_run();
    for name in ["a.mp4", "a.gif", "a.y4m"] {
        assert_taking_away_is_noticed(name, &video(), "taken-away", can_probe);
    }
}

/// Windows lets nobody take away a file that ffmpeg has open.
#[test]
#[cfg(unix)]
fn so_is_a_file_that_is_taken_away_from_ffmpeg() {
    needs!(Ffmpeg);
    for name in ["a.mp4", "a.mkv"] {
        assert_taking_away_is_noticed(name, &video().encoder(Encoder::Ffmpeg), "taken-from-ffmpeg", true);
    }
}

#[test]
#[cfg(unix)]
fn so_is_a_folder_of_numbered_files_that_is_removed_after_the_last_one() {
    let folder = folder("folder-taken-away");
    let (dataset, recorder) =
        (begin_dataset(&folder, &["a.png"], 1), begin(&folder.join("b.png"), video(), 1));
    assert!(eventually(|| dataset.progress().written == 1 && recorder.progress().waiting == 0));
    fs::remove_dir_all(&folder).unwrap();
    fs::create_dir(&folder).unwrap();
    assert_fails(dataset.finish(), ErrorKind::Io, "index.jsonl was removed");
    assert_fails(recorder.finish(), ErrorKind::Io, "folder-taken-away was removed");
}
