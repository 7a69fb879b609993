//! The `wgpu-readback` binary, run as a user would.

use std::env;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use wgpu_readback::harness::checks::CHECKS;
use wgpu_readback::harness::conformance::{BUILT_IN, reader};
use wgpu_readback::harness::scene::Scene;
use wgpu_readback::{Readback, Request};

use crate::support::*;

/// The exit code, and all that was printed.
fn run(folder: &Path, arguments: &str) -> (i32, String) {
    outcome_of(Command::new(binary()).current_dir(folder).args(arguments.split(' ')))
}

fn outcome_of(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stderr, output.stdout].concat()).unwrap())
}

/// A case that reads one texel, with some fields changed.
fn case(changes: Value) -> String {
    let mut case = json!({
        "id": "one", "width": 1, "height": 1, "rect": [0, 0, 1, 1], "format": "GL_BGR", "type": 5121,
        "color": {"format": "rgba8unorm", "data": "01020304"}, "destination": {"size": 5, "offset": 1},
        "expect": {"bytes": "0b0302019f"},
    });
    changes.as_object().unwrap().iter().for_each(|(name, value)| case[name] = value.clone());
    case.to_string()
}

#[test]
fn verify_counts_and_writes_a_line_for_each_case() {
    let folder = folder("verify");
    let cases = [
        json!({}),
        json!({"id": "wrong", "expect": {"bytes": "0b0302029f"}}),
        json!({"id": "only run", "expect": null, "imaging": {"histogram": {"width": 1, "sink": true}}}),
        json!({"id": "error", "rect": [0, 0, -1, 1], "expect": {"error": "GL_INVALID_VALUE"}}),
        json!({"id": "skip", "samples": 16}),
        json!({"id": "split", "expect": null, "destination": {"size": 5, "offset": 1, "mapped": true}}),
    ];
    std::fs::write(folder.join("cases.jsonl"), cases.map(case).join("\n")).unwrap();
    let (code, printed) = run(&folder, "verify cases.jsonl --route gpu --results results.jsonl");
    assert!(
        code == 1
            && printed.ends_with("3 passed, 2 failed, 1 skipped\n")
            && printed.contains("FAILED wrong: from byte 3"),
        "{printed}"
    );
    let results: Vec<Value> = std::fs::read_to_string(folder.join("results.jsonl"))
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    assert_eq!(results[0], json!({"id": "one", "bytes": "0b0302019f"}));
    assert_eq!(results[2], json!({"id": "only run", "bytes": "0b30557a9f", "histogram": [[1, 1, 1, 1]]}));
    assert_eq!(results[3], json!({"id": "error", "error": "GL_INVALID_VALUE"}));
    assert!(results[4]["skipped"].is_string() && results[5]["error"].as_str().unwrap().contains("disagree"));
}

#[test]
fn verify_has_cases_and_checks_of_its_own_and_ends_with_a_report() {
    let has_features = !Readback::recommended_features(&GPU.adapter).is_empty();
    // This is the longest test. Its sample is the run with features, since most other tests go without them.
    let (command, runs) = match (has_features, is_thorough()) {
        (false, _) => ("verify", &[""][..]),
        (true, true) => ("verify", &["", " with the recommended features"][..]),
        (true, false) => ("verify --features recommended", &[" with the recommended features"][..]),
    };
    let (code, printed) = run(&folder("built-in"), command);
    // The GL backend reads no multisampled texture.
    let skipped = if is_gl() { 3 } else { 0 };
    let each = BUILT_IN.lines().count() + CHECKS.len() - skipped;
    let (mut end, mut total) = (String::new(), [0, 0]);
    for features in runs {
        // The GPU route also compares a large image with the CPU's.
        for (route, passed) in [("auto", each), ("gpu", each + 1), ("cpu", each)] {
            end += &format!("route {route}{features} gave {passed} passed, 0 failed, {skipped} skipped\n");
            total = [total[0] + passed, total[1] + skipped];
        }
    }
    end += &format!("{} passed, 0 failed, {} skipped\n", total[0], total[1]);
    assert!(code == 0 && printed.ends_with(&end), "{printed}");
    assert!(
        printed.contains("\nversions: wgpu-readback 0.")
            && printed.contains(&format!("\nadapter: {}\ndriver: ", *GPU))
    );
}

#[test]
fn a_name_that_no_adapter_has_gets_the_list_of_adapters() {
    for command in ["verify", "bench"] {
        let (code, printed) =
            outcome_of(Command::new(binary()).arg(command).env("WGPU_ADAPTER_NAME", "Voodoo"));
        let listed = format!("\n  {} on ", GPU.adapter.get_info().name);
        assert!(
            code == 3 && printed.contains("no adapter has `Voodoo`") && printed.contains(&listed),
            "{printed}"
        );
    }
}

#[test]
fn the_binary_prints_the_librarys_warnings() {
    // Such a matrix has a translation, which no projection has.
    let moved = [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -1.0, -1.0, 3.0, 2.0, 4.0, 5.0];
    let changes = json!({
        "depth_stencil": {"format": "depth32float", "depth": [0.5]}, "format": "GL_DEPTH_COMPONENT", "type": "GL_FLOAT",
        "view_depth": {"projection": moved}, "destination": {"size": 4}, "expect": null,
    });
    let folder = folder("warnings-printed");
    std::fs::write(folder.join("cases.jsonl"), case(changes)).unwrap();
    let (_, printed) = run(&folder, "verify cases.jsonl");
    assert!(printed.contains("warning from wgpu_readback") && printed.contains("projection"), "{printed}");
}

#[test]
fn a_run_in_which_nothing_passed_fails() {
    let folder = folder("nothing");
    std::fs::write(folder.join("cases.jsonl"), case(json!({"samples": 16}))).unwrap();
    let (code, printed) = run(&folder, "verify cases.jsonl");
    assert!(
        code == 1 && printed.ends_with("nothing is verified\n0 passed, 0 failed, 1 skipped\n"),
        "{printed}"
    );
}

#[test]
fn the_reader_takes_an_array_and_whole_numbers_with_a_point() {
    let pointed = case(
        json!({"width": 1.0, "rect": [0.0, -0.0, 1.0, 1.0], "type": 5121.0, "destination": {"size": 5.0}}),
    );
    let file = format!("\n[\n{pointed},\n{:#}\n]\n", pointed.parse::<Value>().unwrap());
    let cases = reader::read("cases", file.as_bytes()).unwrap();
    assert!(
        cases.len() == 2 && cases.iter().all(|case| (case.rect, case.destination.size) == ([0, 0, 1, 1], 5))
    );

    let error = |file: String| format!("{:#}", reader::read("cases", file.as_bytes()).unwrap_err());
    assert!(
        error(format!("[\n{pointed},\n{}]", case(json!({"width": 1.5}))))
            .starts_with("cases:3: width: invalid type")
    );
    assert!(error(format!("[\n{pointed}\n{pointed}]")).starts_with("cases:3: expected `,` or `]`"));
}

#[test]
fn the_reader_takes_files_as_editors_save_them() {
    let text = format!("\u{feff}{0}\r\n\r\n  \r\n\u{feff}{0}", case(json!({})));
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let utf16_be: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for file in [text.as_bytes(), &utf16, &utf16_be] {
        assert_eq!(reader::read("cases", file).unwrap().len(), 2);
    }
    let latin_1 = reader::read("cases", b"\n{\"id\": \"caf\xe9\"}").unwrap_err();
    assert_eq!(latin_1.to_string(), "cases:2: this line is not valid UTF-8; save the file as UTF-8");
}

#[test]
fn verify_names_the_file_and_line_of_a_bad_case() {
    let folder = folder("bad-cases");
    for (bad, cause) in [
        ("{\"id\": ".into(), "at column 6"),
        (case(json!({"width": 4_000_000_000u32, "height": 4_000_000_000u32})), "16384 a side"),
        (case(json!({"destination": {"size": u64::MAX}})), "use at most"),
        (case(json!({"width": 2})), "`data` has 4 values"),
        (case(json!({"format": "RGBA"})), "GL_RGBA"),
        (case(json!({"store": {"aligment": 1}})), "unknown field `aligment`"),
        (case(json!({"color": {"format": "bc1-rgba-unorm"}})), "no readable texture format"),
        (case(json!({"expect": {"bytes": "00"}})), "5 bytes"),
    ] {
        std::fs::write(folder.join("bad.jsonl"), format!("{}\n\n{bad}\n", case(json!({})))).unwrap();
        let (code, printed) = run(&folder, "verify bad.jsonl");
        assert!(
            code == 2 && printed.starts_with("error: bad.jsonl:3: ") && printed.contains(cause),
            "{printed}"
        );
    }
}

#[test]
fn the_demo_makes_an_mp4_where_there_is_no_ffmpeg() {
    let folder = folder("demo-without-ffmpeg");
    // The rest of the path stays, since Windows looks there for libraries too.
    let (path, ffmpeg) =
        (env::var_os("PATH").unwrap_or_default(), format!("ffmpeg{}", env::consts::EXE_SUFFIX));
    let path =
        env::join_paths(env::split_paths(&path).filter(|folder| !folder.join(&ffmpeg).exists())).unwrap();
    let mut demo = Command::new(binary());
    demo.current_dir(&folder).env("PATH", path).args("demo --size 64x36 --frames 3 --video a.mp4".split(' '));
    assert!(String::from_utf8(demo.output().unwrap().stdout).unwrap().contains("by OpenH264"));
    if Need::Ffmpeg.lets_part_run() {
        assert_eq!(probe(&folder.join("a.mp4")).unwrap()["nb_read_frames"], "3");
    }
}

#[test]
fn the_demo_saves_pictures_and_a_video_that_ffmpeg_decodes_to_the_same_frames() {
    needs!(Ffmpeg);
    let folder = folder("demo");
    let (code, printed) = run(&folder, "demo --out pictures --frames 12 --size 322x181");
    assert!(
        code == 0 && printed.matches("the same bytes").count() == 3 && printed.contains("pick torus: pixel"),
        "{printed}"
    );
    let picture =
        |name: &str| crate::saving::decode(&std::fs::read(folder.join("pictures").join(name)).unwrap()).2;
    assert_eq!(std::collections::BTreeSet::from_iter(picture("stencil.png")), [0, 60, 120, 180, 240].into());
    assert_eq!(picture("depth.png").len(), 2 * 322 * 181);

    let video = std::fs::read(folder.join("pictures/video.y4m")).unwrap();
    let decoded = ffmpeg(
        "-i - -vf scale=in_color_matrix=bt709:flags=accurate_rnd+full_chroma_int -pix_fmt rgb24 -f rawvideo -",
        &video,
    );
    assert_eq!(decoded.len(), 12 * 3 * 322 * 181);
    let scene = Scene::new(&GPU, [322, 181]);
    let captures = (0..12).map(|frame| {
        let mut encoder = GPU.encoder();
        scene.draw(&mut encoder, frame as f32 / 30.0);
        GPU.submit(encoder);
        read(&scene.color, &Request::rgb8())
    });
    let (_, depth_bits, millimetres) =
        crate::saving::decode(&std::fs::read(folder.join("pictures/depth_mm.png")).unwrap());
    let millimetres: Vec<_> =
        millimetres.as_chunks().0.iter().map(|bytes| u16::from_be_bytes(*bytes)).collect();
    assert_eq!(depth_bits, 16);
    crate::distance::assert_distances_lie_on_the_scene(&scene, &millimetres, &picture("stencil.png"));
    let captures: Vec<_> = captures.collect();
    assert!(picture("color.png") == captures[0].bytes());
    for (nth, frame) in decoded.chunks(3 * 322 * 181).enumerate() {
        let error = |capture: &wgpu_readback::Pixels| {
            frame.iter().zip(capture.bytes()).map(|(a, b)| u32::from(a.abs_diff(*b))).sum::<u32>()
        };
        // Halved chroma blurs the edges.
        assert!(
            f64::from(error(&captures[nth])) < 1.5 * frame.len() as f64,
            "frame {nth} is off by {}",
            error(&captures[nth])
        );
        assert_eq!((0..12).min_by_key(|other| error(&captures[*other])), Some(nth));
    }
}

fn bench(name: &str, arguments: &str) -> (i32, String, Vec<Value>) {
    let folder = folder(name);
    let (code, printed) = run(&folder, &format!("bench --json rows.json {arguments}"));
    (code, printed, serde_json::from_slice(&std::fs::read(folder.join("rows.json")).unwrap()).unwrap())
}

#[test]
fn bench_reports_every_route_beside_its_peers_and_the_limits() {
    let (code, printed, rows) = bench("bench", "--size 70x30 --only rgba8-rgb8 latency");
    assert!(code == 0 && printed.contains("verdict: ") && printed.contains(&GPU.to_string()), "{printed}");
    let routes = Vec::from_iter(rows.iter().map(|row| row["route"].as_str().unwrap())).join(" ");
    // A machine may lack OpenGL on this adapter, as on SwiftShader, and `bench` then says so.
    let driver = if printed.contains("no rows for the driver: ") { "" } else { "driver " };
    assert_eq!(
        routes,
        format!("auto gpu cpu recipe {driver}bus copy-out memcpy wait wait+work await await+old")
    );
    if GPU.adapter.get_info().name.contains("llvmpipe") && Need::Llvmpipe.lets_part_run() {
        assert!(!driver.is_empty(), "{printed}");
    }
    let ms = |row: &Value, field: &str| row[field].as_f64().unwrap();
    for row in &rows {
        let [lower, median, upper] = ["lower_ms", "median_ms", "upper_ms"].map(|field| ms(row, field));
        assert!(0.0 < lower && lower <= median && median <= upper, "{row}");
    }
    assert!(
        rows[..3]
            .iter()
            .all(|row| ["read_ms", "stream_ms", "bus_share"].iter().all(|field| ms(row, field) > 0.0))
    );
    assert_eq!(rows[1]["bytes_mapped"], 6300);
    assert_eq!([&rows[2]["bytes_read_on_device"], &rows[2]["bytes_written_on_device"]], [8400, 0]);

    // The row of `auto` is that of the route that it took.
    let (took, row) = if GPU.is_software() { ("cpu", &rows[2]) } else { ("gpu", &rows[1]) };
    assert_eq!((&rows[0]["took"], &rows[0]["median_ms"]), (&took.into(), &row["median_ms"]));
    assert!(printed.contains(&format!(" auto={took} ")), "{printed}");

    let released = "workload route median_ms bytes_mapped bytes_read_on_device bytes_written_on_device record_ms device_ms \
                    map_ms pack_ms compile_ms adapter software size source_size";
    assert!(rows.iter().all(|row| released.split(' ').all(|field| row.get(field).is_some())));
    assert!(run(&folder("bench"), "bench --only nothing").1.contains("choose from rgba8-bgra8"));
}

#[test]
fn bench_ends_with_a_verdict_on_reads_and_jobs() {
    let reads = "4k-1080p-nv12 hdr-screenshot hdr-p010 view-depth lasso objects-1 objects-10000";
    let (code, printed, rows) =
        bench("bench-jobs", &format!("--size 48x24 --only {reads} dataset render-thread video-sizes"));
    assert!(code == 0 && reads.split(' ').all(|read| printed.contains(read)), "{printed}");
    let verdicts =
        ["\n- video frames: ", "\n- picks: ", "\n- datasets: ", "costs the render thread", "frames a second"];
    assert!(verdicts.iter().all(|words| printed.contains(words)), "{printed}");
    assert!(rows.iter().all(|row| row.as_object().unwrap().keys().eq(rows[0].as_object().unwrap().keys())));
    let dataset = rows.iter().find(|row| row["workload"] == "dataset" && row["route"] == "gpu").unwrap();
    // The dataset's 16-bit mask is read as 32 bits, so that no ID is lost unnoticed.
    assert_eq!(dataset["bytes_mapped"], 48 * 24 * 9);
}

#[test]
fn an_error_costs_bench_only_its_rows() {
    let folder = folder("bench-error");
    // A dataset needs a temporary folder.
    let mut command = Command::new(binary());
    command.current_dir(&folder).env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, folder.join("missing"));
    let (code, printed) = outcome_of(command.args("bench --size 48x24 --only pick dataset".split(' ')));
    assert!(
        code == 1 && printed.contains("FAILED: cannot make ") && printed.contains("\n- picks: "),
        "{printed}"
    );
    assert!(printed.ends_with("These rows have failed: dataset\n"), "{printed}");
}
