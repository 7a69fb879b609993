//! Which encoder is chosen, from an ffmpeg that lacks some.

use std::path::PathBuf;

use super::*;

/// In the order of their trials.
const HARDWARE: &str = if cfg!(target_vendor = "apple") {
    "h264_videotoolbox"
} else {
    "h264_nvenc h264_amf h264_qsv h264_vaapi"
};

/// An ffmpeg of this folder's own, and a call that gives the encoders that it has been run with since the last.
fn ffmpeg_without(folder: &Path, encoders: &str) -> (PathBuf, impl Fn() -> String + use<>) {
    std::os::unix::fs::symlink(fake_ffmpeg("lacking"), folder.join("ffmpeg")).unwrap();
    std::fs::write(folder.join("lacks"), encoders).unwrap();
    let runs = folder.join("runs");
    (folder.join("ffmpeg"), move || {
        let listed = std::fs::read_to_string(&runs).unwrap();
        std::fs::remove_file(&runs).unwrap();
        Vec::from_iter(listed.split_whitespace()).join(" ")
    })
}

#[test]
fn encoders_are_tried_in_order_and_once_for_the_process() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("fallback"), Vec::from_iter((0..5).map(counter)));
    let (ffmpeg, runs) = ffmpeg_without(&folder, &format!("libx264 libopenh264 {HARDWARE}"));
    let video = video().fps(25).ffmpeg(ffmpeg);
    let missing = format!("libx264 libx264 libopenh264 libopenh264 {HARDWARE}");
    for (name, encoder, chosen, wanted_runs) in [
        ("a.mp4", Encoder::Auto, "OpenH264", &missing[..]),
        ("b.mp4", Encoder::Ffmpeg, "libvpx-vp9", "libvpx-vp9 libvpx-vp9"),
        ("c.mp4", Encoder::Ffmpeg, "libvpx-vp9", "libvpx-vp9"),
        ("a.mov", Encoder::Auto, "mpeg4", &format!("libx264 libopenh264 {HARDWARE} mpeg4 mpeg4")),
    ] {
        let path = folder.join(name);
        assert_eq!(record_all(&path, video.clone().encoder(encoder), &frames), chosen);
        assert_eq!(counters_shown(&path, 25), [0, 1, 2, 3, 4], "{name}");
        // An old ffmpeg needs a second trial, with other words.
        let runs = runs();
        assert!(runs == wanted_runs || FFMPEG_VERSION.starts_with("ffmpeg version 4."), "{name}: {runs}");
    }
}

#[test]
fn where_no_encoder_works_the_error_lists_them_and_the_earlier_file_stays() {
    needs!(Ffmpeg);
    let folder = folder("no-encoder");
    let (path, (ffmpeg, _)) = (folder.join("a.webm"), ffmpeg_without(&folder, "libvpx-vp9 libvpx"));
    std::fs::write(&path, "earlier").unwrap();
    let refused = Recorder::create(&READBACK, &path, video().ffmpeg(ffmpeg));
    assert_fails(refused, ErrorKind::Io, "encoders libvpx-vp9, libvpx works here");
    assert_eq!(std::fs::read(&path).unwrap(), b"earlier");
}

#[test]
fn hardware_is_tried_first_if_preferred_and_software_stands_in() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("hardware"), [frame(0, [320, 180]), frame(1, [320, 180])]);
    let (path, (ffmpeg, runs)) = (folder.join("a.mp4"), ffmpeg_without(&folder, ""));
    let chosen = record_all(&path, Video::new(320, 180).encoder(Encoder::Hardware).ffmpeg(ffmpeg), &frames);
    let runs = runs();
    assert!(runs.split(' ').next() == HARDWARE.split(' ').next() && runs.ends_with(&chosen), "{runs}");
    assert!(HARDWARE.contains(&chosen) || runs.contains(HARDWARE.rsplit(' ').next().unwrap()), "{runs}");
    let facts = probe(&path).unwrap();
    assert_eq!(["codec_name", "nb_read_frames"].map(|name| facts[name].as_str()), ["h264", "2"]);
}

#[test]
#[cfg(target_os = "linux")]
fn hardware_that_is_busy_hung_or_too_shallow_is_passed_over_and_tried_again_once_it_is_free() {
    needs!(Ffmpeg);
    let (folder, frames) = (folder("moody-hardware"), [frame(0, [320, 180])]);
    std::os::unix::fs::symlink(fake_ffmpeg("nvenc"), folder.join("ffmpeg")).unwrap();
    let (path, video) =
        (folder.join("a.mkv"), Video::new(320, 180).encoder(Encoder::Hardware).ffmpeg(folder.join("ffmpeg")));
    let hdr = video.clone().output_space(ColorSpace::Bt2100Pq);
    for (state, video, takes_nvenc, pixel_format) in [
        ("busy", video.clone(), false, "yuv420p"),
        ("free", video.clone(), true, "yuv420p"),
        ("free", hdr, false, "yuv420p10le"),
        ("hung", video.stall_limit(ms(4000)), false, "yuv420p"),
    ] {
        std::fs::write(folder.join("state"), state).unwrap();
        assert_eq!(record_all(&path, video, &frames).ends_with("nvenc"), takes_nvenc, "{state}");
        assert_eq!(
            ["pix_fmt", "nb_read_frames"].map(|name| probe(&path).unwrap()[name].clone()),
            [pixel_format, "1"]
        );
    }
}

#[test]
fn a_replay_is_refused_by_an_ffmpeg_that_has_only_mpeg4() {
    needs!(Ffmpeg);
    let (ffmpeg, _) =
        ffmpeg_without(&folder("only-mpeg4"), &format!("libx264 libopenh264 libvpx-vp9 {HARDWARE}"));
    let refused =
        Recorder::replay(&READBACK, video().encoder(Encoder::Ffmpeg).ffmpeg(ffmpeg), ms(5000), 1 << 20);
    assert_fails(refused, ErrorKind::Io, "install an ffmpeg that has one");
}
