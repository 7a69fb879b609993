//! Numbered files for every frame, and their index.

mod images;
mod masks;
mod resuming;

use std::path::Path;

use serde_json::{Value, json};
use wgpu::TextureFormat::{Depth32Float, R32Uint};
use wgpu_readback::capture::{Budget, Dataset, SetInfo};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::saving::decode;
use crate::support::*;

/// A projection in which distance is `near` / depth.
fn lens(near: f32) -> [[f32; 4]; 4] {
    [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, -1.0], [0.0, 0.0, near, 0.0]]
}

fn files() -> [(&'static str, Request); 2] {
    [("mask.png", Request::top_down(Format::RedInteger, Type::UnsignedShort)), ("rgb.png", Request::rgba8())]
}

fn create(readback: &Readback, folder: &Path) -> Result<Dataset> {
    Dataset::create(readback, folder, files())
}

/// Targets for [`create`] that tell the set's number.
fn targets(number: u64, side: u32) -> [wgpu::Texture; 2] {
    [texture(R32Uint, [1, 1], &[number as u32]), noisy(&GPU, number, [side, side]).0]
}

fn record(dataset: &mut Dataset, targets: &[wgpu::Texture], info: impl Into<SetInfo>) -> Result<u64> {
    let mut encoder = GPU.encoder();
    let recorded = dataset.record(&mut encoder, targets, info);
    GPU.submit(encoder);
    recorded
}

fn index(folder: &Path) -> Vec<Value> {
    let text = std::fs::read_to_string(folder.join("index.jsonl")).unwrap();
    assert!(text.is_ascii() && (text.is_empty() || text.ends_with('\n')));
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The numbers that the index lists. Each must have its own [`targets`] in whole files.
fn whole_sets(folder: &Path) -> Vec<u64> {
    let check = |line: Value| {
        let number = line["number"].as_u64().unwrap();
        let [mask, rgb] = ["mask.png", "rgb.png"].map(|name| {
            decode(&std::fs::read(folder.join(line["files"][name].as_str().unwrap())).unwrap()).2
        });
        assert!(mask == (number as u16).to_be_bytes() && rgb == noise(number, rgb.len()), "set {number}");
        number
    };
    index(folder).into_iter().map(check).collect()
}

#[test]
fn every_set_is_saved_and_listed_in_order_within_the_budget() {
    let (folder, readback) = (folder("dataset"), readback_with(Config::new()));
    let mut dataset = create(&readback, &folder).unwrap();
    dataset.set_budget(Budget::new().frames(3));
    for number in 0..40 {
        // A large set takes longer than those after it.
        let side = if number % 8 == 0 { 200 } else { 4 };
        assert_eq!(record(&mut dataset, &targets(number, side), ""), Ok(number));
        assert!(readback.counters().reads_in_flight <= 2 * 3);
    }
    let progress = dataset.finish().unwrap();
    assert_eq!((progress.recorded, progress.written, names_in(&folder).len()), (40, 40, 81));
    assert_eq!((whole_sets(&folder), readback.counters().bytes_in_use), (Vec::from_iter(0..40), 0));
}

#[test]
fn the_index_has_the_tag_the_files_and_each_frames_cameras() {
    let (folder, tag) = (folder("dataset-index"), "a \"tag\"\n\\ é 🎥");
    let distances = |near| Request::depth().view_depth(lens(near)).reversed_z(true);
    let depth = [GPU.depth_stencil_texture(Depth32Float, [1, 1], READABLE, &[0.5], &[])];
    let mut dataset = Dataset::create(&READBACK, &folder, [("left/z.npy", distances(1.0))]).unwrap();
    let view = glam::Mat4::from_translation(glam::vec3(1e-7, 2.0, 3e20)).to_cols_array_2d();
    record(&mut dataset, &depth, SetInfo::new(tag).camera("main", view, lens(1.0))).unwrap();
    dataset.set_request("left/z.npy", distances(4.0)).unwrap();
    record(&mut dataset, &depth, "").unwrap();
    // Dropping it waits too.
    drop(dataset);

    let rows = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 4.0], [0.0, 0.0, -1.0, 0.0]];
    let second = json!({
        "number": 1,
        "tag": "",
        "files": {"left/z.npy": "left/z_000001.npy"},
        "cameras": {"left/z.npy": {"projection": rows}},
        "images": {"left/z.npy": {"size": [1, 1], "holds": "distance", "scale": 1.0, "K": [[0.5, 0.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 1.0]]}},
    });
    assert_eq!((&index(&folder)[0]["tag"], &index(&folder)[1]), (&json!(tag), &second));
    let script = "import json, numpy
sets = [json.loads(line) for line in open('index.jsonl')]
print([numpy.load(it['files']['left/z.npy']).item() for it in sets])
print(*numpy.float32(sets[0]['cameras']['main']['view']) @ numpy.float32([0, 0, 0, 1]))";
    if Need::Python("numpy").lets_part_run() {
        assert_eq!(python(&folder, script), ["[2.0, 8.0]", "1e-07 2.0 3e+20 1.0"]);
    }
}

#[test]
fn bad_files_are_refused_before_anything_is_written() {
    use ErrorKind::{InvalidOperation, InvalidValue};
    let (folder, ids) = (folder("dataset-refused").join("new"), Request::new(Format::RedInteger, Type::Int));
    for (files, kind, remedy) in [
        (vec![], InvalidValue, "no files"),
        (vec![("../a.png", Request::rgb8())], InvalidValue, "within the dataset's folder"),
        (vec![("a.png", Request::rgb8()), ("A.PNG", Request::rgb8())], InvalidValue, "twice"),
        (vec![("a.png", Request::rgb8()), ("b.tif", Request::rgb8())], InvalidValue, "the file b.tif"),
        (vec![("a.jpg", ids)], InvalidOperation, "would change IDs"),
        (vec![("a.png", Request::nv12())], InvalidOperation, "read RGB"),
        (vec![("a.png", Request::depth().view_depth(lens(1.0)))], InvalidOperation, ".exr"),
        (vec![("a.ply", Request::rgb8())], InvalidOperation, "Request::positions"),
    ] {
        assert_fails(Dataset::create(&READBACK, &folder, files), kind, remedy);
        assert!(!folder.exists());
    }
}

#[test]
fn a_bad_call_leaves_the_dataset_going_and_no_other_takes_its_folder() {
    use ErrorKind::{InvalidOperation, InvalidValue};
    let (folder, targets) = (folder("dataset-calls"), targets(0, 4));
    let mut dataset = create(&READBACK, &folder).unwrap();
    assert_fails(create(&READBACK, &folder), InvalidOperation, "holds a dataset");
    assert_fails(dataset.set_request("rgb", Request::rgb8()), InvalidValue, "mask.png, rgb.png");
    assert_fails(dataset.set_request("rgb.png", Request::nv12()), InvalidOperation, "read RGB");
    assert_fails(record(&mut dataset, &targets[..1], ""), InvalidOperation, "one for each");
    let broken = SetInfo::new("").camera("main", lens(f32::NAN), lens(1.0));
    assert_fails(record(&mut dataset, &targets, broken), InvalidValue, "not finite");
    assert_eq!(record(&mut dataset, &targets, ""), Ok(0));
    dataset.finish().unwrap();
    assert_fails(create(&READBACK, &folder), InvalidOperation, "holds a dataset");
    assert_eq!(whole_sets(&folder), [0]);
}

#[test]
fn a_source_that_cannot_be_read_is_named_by_its_file() {
    let files = [("ids.png", Request::inspect()), ("depth.npy", Request::depth())];
    let mut dataset = Dataset::create(&READBACK, folder("dataset-samples"), files).unwrap();
    if !is_gl() {
        let [ids, depth] = solids::multisampled_quads(&[[glam::DVec4::W; 4]], [4, 4]);
        let refusal = record(&mut dataset, &[ids, depth], "");
        assert_fails(
            refusal,
            ErrorKind::InvalidOperation,
            "such as Samples::One(0). That is the file depth.npy",
        );
    }
    assert_fails(
        record(&mut dataset, &targets(0, 4), ""),
        ErrorKind::InvalidOperation,
        "That is the file depth.npy",
    );
}

#[test]
fn a_set_that_is_not_submitted_is_an_error_and_no_endless_wait() {
    let (rig, folder) = (Rig::new(), folder("dataset-unsubmitted"));
    for keeps_encoder in [false, true] {
        let folder = folder.join(keeps_encoder.to_string());
        let mut dataset = Dataset::create(&rig.readback, &folder, [("a.png", Request::rgb8())]).unwrap();
        let [mut first, mut second] = [(); 2].map(|()| rig.gpu.encoder());
        dataset.record(&mut first, [&rig.texture], "").unwrap();
        rig.gpu.submit(first);
        dataset.record(&mut second, [&rig.texture], "").unwrap();
        let _kept = keeps_encoder.then_some(second);
        assert_fails(dataset.finish(), ErrorKind::NotSubmitted, "submit");
        assert_eq!((index(&folder).len(), names_in(&folder).len()), (1, 2));
    }
    rig.assert_healthy();
}

#[test]
fn one_encoder_takes_a_probes_six_faces_and_past_the_budget_the_error_says_how_to_raise_it() {
    let (rig, folder) = (Rig::new(), folder("dataset-probe"));
    let mut dataset = Dataset::create(&rig.readback, &folder, [("a.png", Request::rgb8())]).unwrap();
    let mut encoder = rig.gpu.encoder();
    (0..6).for_each(|face| assert_eq!(dataset.record(&mut encoder, [&rig.texture], ""), Ok(face)));
    dataset.set_budget(Budget::new().frames(6));
    assert_fails(
        dataset.record(&mut encoder, [&rig.texture], ""),
        ErrorKind::NotSubmitted,
        "Dataset::set_budget",
    );
    rig.gpu.submit(encoder);
    assert_eq!(dataset.finish().unwrap().written, 6);
}

#[test]
#[cfg(unix)]
fn a_writer_that_is_held_up_holds_the_renderer_back_and_the_index_too() {
    let folder = folder("dataset-slow");
    let pipe = folder.join("rgb_000000.png");
    make_pipe(&pipe);
    let mut dataset = create(&READBACK, &folder).unwrap();
    dataset.set_budget(Budget::new().frames(1));
    record(&mut dataset, &targets(0, 4), "").unwrap();
    assert!(eventually(|| folder.join("mask_000000.png").exists()));
    assert!(!dataset.has_room() && index(&folder).is_empty());
    std::thread::scope(|scope| {
        let renderer = scope.spawn(|| record(&mut dataset, &targets(1, 4), ""));
        assert_eq!(decode(&std::fs::read(&pipe).unwrap()).2, noise(0, 64));
        assert_eq!(renderer.join().unwrap(), Ok(1));
    });
    assert_eq!(dataset.finish().unwrap().written, 2);
}

#[test]
#[cfg(unix)]
fn on_a_full_disk_the_host_is_told_and_neither_a_set_nor_a_line_is_left_in_part() {
    let folder = run_host("dataset-full-disk", |folder| {
        let mut datasets =
            ["first", "file", "index"].map(|name| create(&READBACK, &folder.join(name)).unwrap());
        record(&mut datasets[0], &targets(0, 4), "").unwrap();
        let [first, mut file, mut index] = datasets;
        first.finish().unwrap();
        limit_file_size(20_000);

        for (number, side) in [(0, 4), (1, 100)] {
            record(&mut file, &targets(number, side), "").unwrap();
        }
        assert_fails(file.finish(), ErrorKind::Io, "rgb_000001.png: File too large");
        let tag = "x".repeat(6000);
        let failure = (0..).try_for_each(|number| record(&mut index, &targets(number, 4), &tag).map(drop));
        assert_fails(failure, ErrorKind::Io, "index.jsonl: File too large");
        assert_fails(index.finish(), ErrorKind::Io, "index.jsonl: File too large");
    });
    assert_eq!(names_in(&folder.join("file")), ["index.jsonl", "mask_000000.png", "rgb_000000.png"]);
    assert_eq!(names_in(&folder.join("index")).len(), 1 + 2 * 3);
    assert_eq!(
        [whole_sets(&folder.join("file")), whole_sets(&folder.join("index"))],
        [vec![0], vec![0, 1, 2]]
    );
}
