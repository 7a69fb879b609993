//! A dataset that goes on after its process has ended, in whatever way.

use std::fs;
use std::time::Duration;

use super::*;

fn resume(folder: &Path) -> Result<Dataset> {
    Dataset::resume(&READBACK, folder, files())
}

/// Resumes, and records up to the set before `end`. Gives the number that it began with.
fn fill_to(folder: &Path, end: u64) -> u64 {
    let mut dataset = resume(folder).unwrap();
    let first = dataset.next_number();
    for number in first..end {
        assert_eq!(record(&mut dataset, &targets(number, 4), ""), Ok(number));
    }
    assert_eq!(dataset.finish().unwrap().written, end - first);
    first
}

#[test]
fn kills_at_random_moments_leave_no_gap_no_stray_file_and_no_listed_set_changed() {
    // Each host runs this test again up to `start_host`, and must find the sets of the hosts before it.
    let folder = if is_host() { Default::default() } else { folder("dataset-killed") };
    let (mut random, mut listed) = (fastrand::Rng::with_seed(1), Vec::new());
    for kill in 0..if is_thorough() { 12 } else { 3 } {
        let (mut host, _) = start_host("dataset-killed-host", |own_folder| {
            let mut dataset = resume(&own_folder.with_file_name("dataset-killed")).unwrap();
            for number in dataset.next_number()..60_000 {
                record(&mut dataset, &targets(number, 100), "").unwrap();
                if dataset.progress().written > 0 {
                    println!("under way");
                }
            }
        });
        await_line(&mut host, "under way");
        std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
        host.kill().unwrap();
        host.wait().unwrap();

        let written_at =
            |number: u64| folder.join(format!("rgb_{number:06}.png")).metadata().unwrap().modified().unwrap();
        let next_number = resume(&folder).unwrap().next_number();
        let now = Vec::from_iter((0..next_number).map(written_at));
        assert!(now.len() > listed.len() && now.starts_with(&listed), "kill {kill}");
        assert!(names_in(&folder).iter().all(|name| !name.ends_with(".tmp")));
        assert_eq!(whole_sets(&folder), Vec::from_iter(0..next_number));
        listed = now;
    }
}

#[test]
fn a_line_that_was_cut_off_anywhere_is_dropped_and_its_files_are_replaced() {
    let folder = folder("dataset-cut").join("new");
    assert_eq!(fill_to(&folder, 3), 0);
    let (path, whole) = (folder.join("index.jsonl"), fs::read(folder.join("index.jsonl")).unwrap());
    let last_line = whole[..whole.len() - 1].iter().rposition(|byte| *byte == b'\n').unwrap() + 1;
    for length in (last_line..whole.len()).step_by(sample_step()).chain([whole.len() - 1]) {
        let zeros = vec![0; if length % 2 == 0 && length < whole.len() - 1 { 100 } else { 0 }];
        fs::write(&path, [&whole[..length], &zeros].concat()).unwrap();
        let lacks_only_its_newline = length == whole.len() - 1;
        if !lacks_only_its_newline {
            fs::write(folder.join("rgb_000002.png"), "half").unwrap();
        }
        assert_eq!(fill_to(&folder, 3), if lacks_only_its_newline { 3 } else { 2 });
        assert!(fs::read(&path).unwrap() == whole && whole_sets(&folder) == [0, 1, 2], "cut to {length}");
    }
}

#[test]
fn only_drafts_that_nobody_is_writing_are_removed() {
    let folder = folder("dataset-drafts");
    fs::create_dir(folder.join("left")).unwrap();
    let kept = [".readback-1-2.tmp.png", ".readback-notes.tmp", "a.tmp", "b_000009.png"];
    for name in kept.into_iter().chain([".readback-1-7.tmp"]) {
        fs::write(folder.join("left").join(name), "").unwrap();
    }
    let (path, tiling) = (folder.join("left/poster.png"), capture::Tiling::new(4, 4));
    let mut poster =
        capture::Poster::create(&READBACK, path, tiling, Request::rgb8(), SaveOptions::new()).unwrap();

    drop(Dataset::resume(&READBACK, &folder, [("left/b.png", Request::rgb8())]).unwrap());
    let mut encoder = GPU.encoder();
    poster.record(&mut encoder, &noisy(&GPU, 0, poster.target_size()).0).unwrap();
    GPU.submit(encoder);
    poster.finish().unwrap();
    assert_eq!(names_in(&folder.join("left")), [&kept[..], &["poster.png"]].concat());
}

#[test]
fn a_released_index_goes_on_also_as_an_editor_saves_it() {
    let released = include_str!("index-v1.jsonl");
    let edited = format!("\u{feff}{}", released.replace('\n', "\r\n\r\n").trim_end());
    for earlier in [released, &edited] {
        let folder = folder("dataset-released");
        fs::write(folder.join("index.jsonl"), earlier).unwrap();
        // The earlier dataset's set 2 has failed, and stays a gap.
        assert_eq!(fill_to(&folder, 5), 4);
        let now = fs::read_to_string(folder.join("index.jsonl")).unwrap();
        let added: Value = serde_json::from_str(now.strip_prefix(earlier).unwrap()).unwrap();
        assert_eq!(
            (&added["files"]["rgb.png"], now.lines().count()),
            (&json!("rgb_000004.png"), earlier.lines().count() + 1)
        );
    }
}

#[test]
fn a_new_line_is_the_released_one_with_images_added() {
    let folder = folder("dataset-as-released");
    let view = glam::Mat4::from_translation(glam::vec3(0.5, -2.0, 1e-7)).to_cols_array_2d();
    let mut dataset = create(&READBACK, &folder).unwrap();
    record(&mut dataset, &targets(0, 4), SetInfo::new("caf\u{e9} \"1\"").camera("main", view, lens(0.5)))
        .unwrap();
    dataset.finish().unwrap();
    let released = include_str!("index-v1.jsonl").lines().next().unwrap().strip_suffix('}').unwrap();
    let line = fs::read_to_string(folder.join("index.jsonl")).unwrap();
    assert!(line.starts_with(&format!("{released}, \"images\": ")), "{line}");
}

#[test]
fn an_index_that_cannot_go_on_is_named_and_left_as_it_is() {
    use ErrorKind::InvalidOperation;
    let folder = folder("dataset-not-resumed");
    let dataset = resume(&folder).unwrap();
    assert_fails(resume(&folder), InvalidOperation, "still writing");
    drop(dataset);

    let released = include_str!("index-v1.jsonl");
    let in_utf16 = "\u{feff}{\"number\": 0}".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let indices: [(Vec<u8>, _); 6] = [
        (format!("{}{{\"numb", released.replace("rgb.png", "rgb.jpg")).into(), r#"{"mask.png", "rgb.jpg"}"#),
        (released.replacen("\"number\": 1", "\"number\": -1", 1).into(), "line 2 of"),
        (released.replacen("}}\n", "\n", 1).into(), "line 1 of"),
        ("my notes".into(), "line 1 of"),
        ("[".repeat(100_000).into(), "line 1 of"),
        (in_utf16, "UTF-8"),
    ];
    for (contents, remedy) in indices {
        fs::write(folder.join("index.jsonl"), &contents).unwrap();
        assert_fails(resume(&folder), InvalidOperation, remedy);
        assert!(fs::read(folder.join("index.jsonl")).unwrap() == contents && names_in(&folder).len() == 1);
    }
}
