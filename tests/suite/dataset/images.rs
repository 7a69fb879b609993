//! What the index says that each file means, and the example that goes by it.

use glam::{DMat3, DMat4, DVec3, DVec4, dvec3};
use wgpu::TextureFormat::Rgba32Float;

use super::*;
use crate::support::solids::{Lens, multisampled_quads};

const SIZE: [u32; 2] = [720, 540];

fn view(yaw: f64) -> DMat4 {
    DMat4::from_translation(-6.0 * DVec3::Z) * DMat4::from_rotation_x(0.5) * DMat4::from_rotation_y(yaw)
}

/// Part of the floor y = −1 with the ID 1, and of the wall z = −1 with the ID 2.
fn floor_and_wall(to_clip: DMat4) -> [wgpu::Texture; 2] {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    let quads = [corners.map(|[x, z]| dvec3(x, -1.0, z)), corners.map(|[x, y]| dvec3(x, y, -1.0))];
    multisampled_quads(&quads.map(|quad| quad.map(|corner| to_clip * corner.extend(1.0))), SIZE)
}

const CHECK_EXAMPLE: &str = "
import contextlib, io, pathlib, runpy, sys
import meshio, numpy
from pycocotools import mask
from pycocotools.coco import COCO
for folder in sorted(pathlib.Path().iterdir()):
    sys.argv = ['dataset.py', str(folder)]
    with contextlib.redirect_stdout(io.StringIO()):
        runpy.run_path(EXAMPLE, run_name='__main__')
        coco = COCO(folder / 'coco.json')
    cloud = meshio.read(folder / 'cloud.ply')
    off_floor, off_wall = abs(cloud.points[:, 1] + 1), abs(cloud.points[:, 2] + 1)
    error = max(numpy.minimum(off_floor, off_wall).max(), abs(cloud.points).max() - 1)
    floor_reds = cloud.point_data['red'][abs(cloud.points[:, ::2]).max(axis=1) < 0.9]
    assert len(set(floor_reds)) == 1, folder
    for found in coco.anns.values():
        runs = coco.annToRLE(found)
        assert (mask.area(runs), list(mask.toBbox(runs))) == (found['area'], found['bbox']), folder
    print(folder, len(cloud.points), error, len(coco.anns), coco.imgs[1]['file_name'])
";

#[test]
fn the_examples_cloud_is_within_a_tenth_of_a_millimetre_and_pycocotools_loads_its_objects() {
    needs!(Checkout, Python("meshio, PIL, pycocotools"));
    if !can_test_multisampling() {
        return;
    }
    let whole = [0.0, 0.0, SIZE[0] as f32, SIZE[1] as f32];
    type Framed = fn(Request) -> Request;
    let cases: [(&str, [f32; 4], Framed); 5] = [
        ("a-samples", whole, |request| request),
        ("b-rect", whole, |request| {
            request.rect(250, -20, 500, 400).origin(Origin::LowerLeft).along_ray(true)
        }),
        ("c-fit-halved", whole, |request| {
            request.fit(360, 333).resampling(Resampling::Nearest).row_order(RowOrder::BottomUp)
        }),
        ("d-fit-of-rect", whole, |request| {
            request.rect(90, 30, 540, 480).fit(211, 160).resampling(Resampling::Nearest)
        }),
        ("e-viewport", [130.0, 40.0, 560.0, 490.0], |request| request.distance_scale(100.0)),
    ];
    let (folder, projection) = (folder("dataset-cloud"), Lens::InfiniteReversed.matrix());
    for (sample, (name, viewport @ [x, y, width, height], framed)) in (0..4).cycle().zip(cases) {
        let camera = Camera::new(projection.to_cols_array_2d()).viewport(x, y, width, height);
        let mask = framed(Request::top_down(Format::RedInteger, Type::UnsignedByte))
            .along_ray(false)
            .distance_scale(1.0);
        let files = [
            ("distance.npy", framed(Request::depth().view_depth(camera)).samples(Samples::One(sample))),
            ("mask.png", mask.samples(Samples::One(sample))),
            ("small.png", Request::inspect().resize(480, 300)),
        ];
        let mut dataset = Dataset::create(&READBACK, folder.join(name), files).unwrap();
        dataset.list_objects("mask.png", 0).unwrap();
        let [x, y, width, height] =
            [0, 1, 2, 3].map(|nth| f64::from(viewport[nth]) / f64::from(SIZE[nth % 2]));
        let to_viewport = DMat4::from_translation(dvec3(2.0 * x + width - 1.0, 1.0 - 2.0 * y - height, 0.0))
            * DMat4::from_scale(dvec3(width, height, 1.0));
        for view in [-0.7, 0.4].map(view) {
            let [ids, depth] = floor_and_wall(to_viewport * projection * view);
            let info =
                SetInfo::new("").camera("main", view.to_cols_array_2d(), projection.to_cols_array_2d());
            record(&mut dataset, &[depth, ids.clone(), ids], info).unwrap();
        }
        dataset.finish().unwrap();
        let images = &index(&folder.join(name))[1]["images"];
        assert_eq!(images["mask.png"]["K"], images["distance.npy"]["K"], "{name}");
    }
    let lines =
        python(&folder, &format!("EXAMPLE = {:?}{CHECK_EXAMPLE}", in_repository("examples/dataset.py")));
    assert_eq!(lines.len(), cases.len());
    for line in lines {
        println!("{line}");
        let [_, points, metres, objects, shown] = Vec::from_iter(line.split(' '))[..] else {
            panic!("{line}")
        };
        assert!(points.parse::<u32>().unwrap() > 10_000 && metres.parse::<f64>().unwrap() < 1e-4, "{line}");
        assert_eq!((objects, shown), ("4", "mask_000000.png"));
    }
}

fn entries(rows: &Value) -> Vec<f64> {
    serde_json::from_value::<Vec<Vec<f64>>>(rows.clone()).unwrap().concat()
}

/// Each texel holds its own place, so a file shows which place each of its pixels has come from.
#[test]
fn k_and_the_pose_lead_from_any_files_pixel_to_where_it_was_drawn_with_any_lens() {
    let [width, height] = [24, 18];
    let places = Vec::from_iter(
        (0..width * height).map(|nth| [(nth % width) as f32 + 0.5, (nth / width) as f32 + 0.5, 0.0, 1.0]),
    );
    let source = [texture(Rgba32Float, [width, height], &places)];
    let mean = Filter::new(BaseFormat::Intensity, 2, 3, &[1.0 / 6.0; 6]).unwrap();
    let stored = Request::top_down(Format::Rg, Type::Float);
    let requests = [
        stored.clone(),
        stored.clone().rect(-3, 4, 20, 20).origin(Origin::LowerLeft).row_order(RowOrder::BottomUp),
        stored.clone().rect(5, -2, 12, 11),
        stored.clone().resize(8, 9),
        stored.clone().resize(6, 6).resampling(Resampling::Nearest).row_order(RowOrder::BottomUp),
        stored.clone().rect(2, 1, 20, 12).fit(10, 9).row_order(RowOrder::BottomUp),
        stored.resize(12, 9).imaging(Imaging::new().convolution(mean.border(Border::Reduce))),
    ];
    let mut off_centre = Lens::Standard.matrix();
    off_centre.z_axis += DVec4::new(0.2, -0.3, 0.0, 0.0);
    let [left_handed, flipped] = [dvec3(1.0, 1.0, -1.0), dvec3(1.0, -1.0, 1.0)].map(DMat4::from_scale);
    let cameras = [
        (view(1.0), off_centre),
        (left_handed * view(2.0), off_centre * left_handed),
        (view(3.0), flipped * Lens::Reversed.matrix()),
    ];

    for (nth, request) in requests.into_iter().enumerate() {
        let folder = folder("dataset-pinhole");
        let mut dataset = Dataset::create(&READBACK, &folder, [("places.npy", request.clone())]).unwrap();
        for (view, projection) in cameras {
            record(
                &mut dataset,
                &source,
                SetInfo::new("").camera("main", view.to_cols_array_2d(), projection.to_cols_array_2d()),
            )
            .unwrap();
        }
        dataset.finish().unwrap();
        let file = std::fs::read(folder.join("places_000000.npy")).unwrap();
        for (line, (view, projection)) in index(&folder).iter().zip(cameras) {
            let image = &line["images"]["places.npy"];
            let [columns, rows]: [usize; 2] = serde_json::from_value(image["size"].clone()).unwrap();
            let shown: Vec<[f32; 2]> = bytemuck::pod_collect_to_vec(&file[file.len() - 8 * columns * rows..]);
            let k = DMat3::from_cols_slice(&entries(&image["K"])).transpose();
            let pose = DMat4::from_cols_slice(&entries(&image["camera_to_world"])).transpose();
            assert!(k.x_axis.x > 0.0 && k.y_axis.y > 0.0 && image["holds"] == "values");
            for (pixel, [x, y]) in shown.into_iter().enumerate().filter(|(_, place)| *place != [0.0; 2]) {
                let ray = k.inverse() * dvec3((pixel % columns) as f64, (pixel / columns) as f64, 1.0);
                let clip = projection * view * pose * (5.0 * ray).extend(1.0);
                let drawn_at = [
                    (1.0 + clip.x / clip.w) * f64::from(width / 2),
                    (1.0 - clip.y / clip.w) * f64::from(height / 2),
                ];
                let errors = [drawn_at[0] - f64::from(x), drawn_at[1] - f64::from(y), clip.w - 5.0];
                assert!(
                    errors.iter().all(|error| error.abs() < 1e-4),
                    "request {nth}, pixel {pixel}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn each_file_says_what_it_holds_and_has_a_camera_only_where_that_is_known() {
    let depth = GPU.depth_stencil_texture(Depth32Float, [2, 2], READABLE, &[0.5; 4], &[]);
    let [ids, color] = targets(0, 2);
    let millimetres = Request::depth().view_depth(lens(1.0)).along_ray(true).distance_scale(1000.0);
    let files = [
        ("left.png", Request::screenshot(), &color, "color"),
        ("right.png", Request::rgb8(), &color, "color"),
        ("sheet.png", Request::inspect_sheet(), &color, "color"),
        ("tensor.npy", Request::tensor(3, 3).normalize([0.5; 3], [0.5; 3]), &color, "values"),
        ("ids.png", Request::top_down(Format::RedInteger, Type::UnsignedInt), &ids, "integers"),
        ("depth.npy", Request::depth(), &depth, "depth"),
        ("ray.npy", millimetres, &depth, "ray_length"),
        ("points.ply", Request::positions(lens(1.0)), &depth, "position"),
    ];
    let folder = folder("dataset-holds");
    let mut dataset =
        Dataset::create(&READBACK, &folder, files.clone().map(|(name, request, ..)| (name, request)))
            .unwrap();
    let sources = files.clone().map(|(_, _, source, _)| source.clone());
    let at = |x: f32| glam::Mat4::from_translation(-x * glam::Vec3::X).to_cols_array_2d();
    let flat = Lens::Orthographic.matrix().as_mat4().to_cols_array_2d();
    dataset.set_camera("right.png", "second").unwrap();
    assert_fails(record(&mut dataset, &sources, ""), ErrorKind::InvalidValue, "no camera second");
    record(
        &mut dataset,
        &sources,
        SetInfo::new("").camera("left.png", at(1.0), lens(1.0)).camera("second", at(2.0), flat),
    )
    .unwrap();
    dataset.finish().unwrap();

    let images = &index(&folder)[0]["images"];
    files.iter().for_each(|(name, .., holds)| assert_eq!(images[name]["holds"], *holds, "{name}"));
    let having = |field: &str| {
        Vec::from_iter(files.iter().map(|file| file.0).filter(|name| !images[name][field].is_null()))
    };
    assert_eq!(
        [having("K"), having("camera_to_world")],
        [["left.png", "ray.npy"], ["left.png", "right.png"]]
    );
    assert_eq!((having("scale"), &images["ray.npy"]["scale"]), (vec!["ray.npy"], &json!(1000.0)));
    let pose =
        json!([[1.0, 0.0, 0.0, 2.0], [0.0, -1.0, 0.0, 0.0], [0.0, 0.0, -1.0, 0.0], [0.0, 0.0, 0.0, 1.0]]);
    assert_eq!(
        (&images["right.png"]["camera_to_world"], &images["tensor.npy"]["size"]),
        (&pose, &json!([3, 3]))
    );
}
