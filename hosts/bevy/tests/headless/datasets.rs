//! Datasets.

use std::path::Path;

use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_wgpu_readback::prelude::*;
use serde_json::{Value, json};

use crate::app::{CUBE, MIDDLE, Pace, SIZE, Stage, camera_on, fresh_path, target};

/// The middle pixel's values, each of four bytes.
pub fn middle<const N: usize>(npy: &Path) -> [[u8; 4]; N] {
    let bytes = std::fs::read(npy).unwrap();
    let values = &bytes[bytes.len() - 4 * N * SIZE.element_product() as usize..];
    values.as_chunks().0.as_chunks().0[MIDDLE]
}

#[test]
fn each_step_of_time_gives_a_whole_set_from_all_cameras() {
    let mut stage = Stage::before_its_first_update(Pace::Overlapped, |_| {});
    let (front, cube, folder) = (stage.camera, stage.cube, fresh_path("dataset"));
    let image = stage.world().add_asset(target(TextureFormat::Rgba8UnormSrgb));
    let side = stage.spawn(camera_on(&image));
    stage.entity(side).insert(Transform::from_xyz(6.0, 0.0, 0.0).looking_at(Vec3::ZERO, Vec3::Y));
    stage.entity(cube).insert(Name::new("crate"));
    let grow = |time: Res<Time>, mut cube: Single<&mut Transform, With<Mesh3d>>| {
        cube.scale = Vec3::splat(1.0 + time.elapsed_secs())
    };
    stage.world().resource_mut::<Schedules>().add_systems(Update, grow);

    let mut dataset = RecordDataset::new(&folder).fps(10).sets(12);
    for (name, camera) in [("front", front), ("side", side)] {
        dataset = dataset
            .file(format!("{name}/rgb.npy"), ReadPixels::screenshot(PixelSource::Camera(camera)))
            .file(format!("{name}/distance.npy"), ReadPixels::distances(camera))
            .file(format!("{name}/normals.npy"), ReadPixels::normals(camera))
            .file(format!("{name}/mask.npy"), ReadPixels::instances(camera));
    }
    stage.spawn(dataset.clone());
    assert_eq!(stage.message::<DatasetFinished>().progress.recorded, 12);

    let index = std::fs::read_to_string(folder.join("index.jsonl")).unwrap();
    assert_eq!(index.lines().count(), 12);
    for (number, line) in index.lines().enumerate() {
        let (line, time) = (serde_json::from_str::<Value>(line).unwrap(), number as f32 / 10.0);
        let tag: Value = serde_json::from_str(line["tag"].as_str().unwrap()).unwrap();
        assert!((tag["time"].as_f64().unwrap() as f32 - time).abs() < 1e-6, "{tag}");
        for (name, distance, normal) in [("front", 4.0, Vec3::Z), ("side", 6.0, Vec3::X)] {
            let file = |kind| folder.join(format!("{name}/{kind}_{number:06}.npy"));
            assert_eq!(middle(&file("rgb")), [CUBE]);
            assert!(
                (f32::from_le_bytes(middle::<1>(&file("distance"))[0]) - distance + (1.0 + time) / 2.0).abs()
                    < 1e-3
            );
            assert!(Vec3::from(middle(&file("normals")).map(f32::from_le_bytes)).distance(normal) < 0.01);
            let instance = &tag["instances"][u32::from_le_bytes(middle::<1>(&file("mask"))[0]).to_string()];
            assert!(instance["name"] == "crate" && instance["entity"] == cube.to_string(), "{tag}");
            let view = &line["cameras"][format!("{name}/distance.npy")]["view"];
            assert!((view[2][3].as_f64().unwrap() as f32 + distance).abs() < 1e-5, "{line}");
        }
    }

    assert!(stage.failure(dataset).contains("already"));
    let over = stage.spawn((camera_on(&image), Camera { order: 1, ..default() }));
    let of_shared = RecordDataset::new(fresh_path("unused")).file("depth.npy", ReadPixels::distances(over));
    assert!(stage.failure(of_shared).contains("an image of its own"));
    assert!(stage.failure(RecordDataset::new(fresh_path("unused"))).contains("file"));
}

#[test]
fn the_index_tells_objects_apart_and_a_dataset_can_be_resumed() {
    let mut stage = Stage::new();
    let (camera, cube, folder) = (stage.camera, stage.cube, fresh_path("chairs"));
    let parts = stage.entity(cube).take::<(Mesh3d, MeshMaterial3d<StandardMaterial>)>().unwrap();
    // As a glTF scene is spawned: a root, an unnamed entity, a node, and its primitive.
    for (name, x) in [("left chair", -1.0), ("right chair", 1.0)] {
        let primitive = (Name::new("Cube.001.Paint"), parts.clone());
        let node = (Name::new("Seat"), Transform::default(), Visibility::default(), children![primitive]);
        let scene = (Transform::default(), Visibility::default(), children![node]);
        stage.spawn((
            Name::new(name),
            ClassLabel("chair".into()),
            Transform::from_xyz(x, 0.0, 0.0),
            Visibility::default(),
            children![scene],
        ));
    }
    let dataset = RecordDataset::new(&folder)
        .file("mask.png", ReadPixels::instances(camera))
        .file("depth.npy", ReadPixels::distances(camera));
    for (sets, recorded, user) in [(2, 2, "first run"), (5, 3, "second run"), (5, 0, "nothing left")] {
        stage.spawn((dataset.clone().sets(sets).resume(), DatasetTag(user.into())));
        assert_eq!(stage.message::<DatasetFinished>().progress.recorded, recorded);
    }

    let index = std::fs::read_to_string(folder.join("index.jsonl")).unwrap();
    let lines = Vec::from_iter(index.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let tags = Vec::from_iter(
        lines.iter().map(|line| serde_json::from_str::<Value>(line["tag"].as_str().unwrap()).unwrap()),
    );
    assert!(
        tags.iter().map(|tag| &tag["user"]).eq([
            "first run",
            "first run",
            "second run",
            "second run",
            "second run"
        ]
        .iter())
    );
    let (line, tag) = (&lines[4], &tags[4]);
    let [mask, depth] = ["mask.png", "depth.npy"].map(|name| &line["images"][name]);
    assert!(
        mask["camera_to_world"][2][3] == 4.0 && mask["camera_to_world"] == depth["camera_to_world"],
        "{line}"
    );
    // With MSAA, both are of sample 0.
    let [of_mask, of_depth] = [mask, depth]
        .map(|image| Mat3::from_cols_array_2d(&serde_json::from_value(image["K"].clone()).unwrap()));
    assert!(of_mask.abs_diff_eq(of_depth, 1e-4) && of_mask.x_axis.z == 80.125, "{of_mask} {of_depth}");
    let objects = mask["objects"].as_array().unwrap();
    assert_eq!(objects.len(), 2, "{line}");
    for object in objects {
        let (name, x) = if object["bounds"][0].as_u64().unwrap() < 80 {
            ("left chair", -1.0)
        } else {
            ("right chair", 1.0)
        };
        let instance = &tag["instances"][object["id"].to_string()];
        assert!(instance["name"] == "Cube.001.Paint" && instance["class"] == "chair", "{instance}");
        let ancestors = instance["ancestors"].as_array().unwrap();
        assert!(ancestors.iter().map(|it| &it["name"]).eq(["Seat", name].iter()), "{instance}");
        assert_eq!(instance["class_entity"], ancestors[1]["entity"]);
        assert_eq!(instance["object_to_world"][0], json!([1.0, 0.0, 0.0, x]));
        assert_eq!(instance["box"], json!({"center": [0.0, 0.0, 0.0], "half_extents": [0.5, 0.5, 0.5]}));
    }
}
