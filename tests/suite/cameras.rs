//! The matrices that a camera refuses, warns of, and takes however extreme they are.

use glam::{DMat4, DVec3};
use wgpu_readback::pick::{Cursor, Picker, Query, Targets};
use wgpu_readback::*;

use crate::distance::{depths, lens, random_lens};
use crate::pick::ask;
use crate::support::solids::Lens;
use crate::support::*;

#[test]
fn a_camera_without_an_inverse_is_an_error_however_it_rounds() {
    let rank_two = [[1.0, 2.0, 3.0, 0.0], [4.0, 5.0, 6.0, 0.0], [7.0, 8.0, 9.0, 0.0], [0.0, 0.0, 0.0, 1f32]];
    let mut singular = vec![rank_two, rank_two.map(|column| column.map(|entry| entry * 0.1))];
    singular.push([
        [1.0, 2.0, 3.0, 5.0],
        [4.0, 5.0, 6.0, 1.0],
        [7.0, 3.0, 9.0, 2.0],
        [12.0, 10.0, 18.0, 8.0],
    ]);
    for (entry, value) in (0..16).zip([f32::INFINITY, f32::NEG_INFINITY, f32::NAN].into_iter().cycle()) {
        singular.push(lens(0.0, 1.0));
        singular.last_mut().unwrap()[entry / 4][entry % 4] = value;
    }
    let depth = depths(&[0.5]);
    for matrix in singular {
        for request in [Request::positions(matrix), Request::depth().view_depth(matrix)] {
            assert_fails(READBACK.read(&depth, &request), ErrorKind::InvalidValue, "no inverse");
        }
        let query = Query::at(Cursor::physical(0.0, 0.0)).camera(Camera::new(matrix));
        let picked = ask(&GPU, &Picker::new(&READBACK), &Targets::new().depth(&depth), &query);
        assert_fails(picked, ErrorKind::InvalidValue, "no inverse");
    }
}

fn turned_and_moved(distance: f64) -> DMat4 {
    DMat4::from_rotation_x(0.4)
        * DMat4::from_rotation_y(2.0)
        * DMat4::from_translation(DVec3::splat(distance))
}

#[test]
fn cameras_with_extreme_planes_and_places_still_work() {
    let (depth, picker) = (depths(&[0.5]), Picker::new(&READBACK));
    for (near, far, distance) in
        [(1e-6, 1e12, 0.0), (1e-4, 1e9, 10.0), (1e-3, 1e30, 6.4e6), (1e8, 1e20, 1e11), (1e-12, 1e-9, 0.0)]
    {
        let projections = [
            DMat4::from_cols_array(&[
                1.0,
                0.0,
                0.0,
                0.0,
                0.0,
                1.0,
                0.0,
                0.0,
                0.0,
                0.0,
                far / (near - far),
                -1.0,
                0.0,
                0.0,
                near * far / (near - far),
                0.0,
            ]),
            DMat4::from_cols_array_2d(&lens(0.0, near as f32).map(|column| column.map(f64::from))),
            DMat4::from_translation(DVec3::Z * near / (near - far))
                * DMat4::from_scale(DVec3::new(1.0, 1.0, 1.0 / (near - far))),
        ];
        for projection in projections {
            let view = turned_and_moved(distance);
            let camera = Camera::new((projection * view).to_cols_array_2d());
            let query = Query::at(Cursor::physical(0.0, 0.0)).camera(camera);
            let answer = ask(&GPU, &picker, &Targets::new().depth(&depth), &query).unwrap();
            let wanted = projection.inverse().project_point3(DVec3::Z * 0.5).z;
            let in_view = answer.hit().unwrap().position().map(|point| view.transform_point3(point.into()).z);
            assert!(
                in_view.is_some_and(|z| (z / wanted - 1.0).abs() < 1e-4),
                "{in_view:?} for {wanted}, {near}, {far}"
            );
        }
    }
}

#[test]
fn view_depth_warns_of_projection_times_view_and_of_nothing_else() {
    let (depth, mut random) = (depths(&[0.5]), fastrand::Rng::with_seed(3));
    let warnings = |matrix: DMat4| {
        let request = Request::depth().view_depth(matrix.to_cols_array_2d()).route(Route::Cpu);
        warnings_of(|| readback_with(Config::new()).prepare(&depth, &request).unwrap())
    };
    for _ in 0..40 {
        let (projection, _) = random_lens(&mut random);
        assert_eq!(warnings(projection), [""; 0], "{projection}");
        let is_perspective = projection.w_axis.w == 0.0;
        let backed_off = is_perspective.then(|| DMat4::from_translation(DVec3::Z * -6.0));
        for view in backed_off.into_iter().chain([turned_and_moved(3.0)]) {
            let warned = warnings(projection * view);
            assert!(warned.len() == 1 && warned[0].contains("projection × view"), "{projection}: {warned:?}");
        }
    }
}

/// What a cloud of points and a pick each log, which must be the same, and only once.
fn camera_warnings(depth: impl Into<Attachment>, camera: Camera, reversed_z: Option<bool>) -> Vec<String> {
    let (depth, request) = (depth.into(), Request::positions(camera).route(Route::Cpu));
    let request = reversed_z.into_iter().fold(request, Request::reversed_z);
    let targets = reversed_z.into_iter().fold(Targets::new().depth(&depth), Targets::reversed_z);
    let (readback, picker) = (readback_with(Config::new()), Picker::new(&readback_with(Config::new())));
    let query = Query::at(Cursor::physical(-9.0, 0.0)).camera(camera);
    let of_reads = warnings_of(|| (0..2).for_each(|_| readback.prepare(&depth, &request).unwrap()));
    let of_picks = warnings_of(|| (0..2).for_each(|_| _ = ask(&GPU, &picker, &targets, &query).unwrap()));
    assert_eq!(of_reads, of_picks);
    of_reads
}

fn is_one_about(warnings: &[String], words: &str) -> bool {
    matches!(warnings, [warning] if warning.contains(words))
}

#[test]
fn a_perspective_matrix_tells_whether_z_is_reversed_unless_the_caller_has() {
    let (depth, picker) = (depths(&[0.0, 0.25, 0.75, 1.0]), Picker::new(&READBACK));
    for lens in Lens::ALL {
        let [projection, camera] = [lens.matrix(), lens.matrix() * turned_and_moved(40.0)]
            .map(|it| Camera::new(it.to_cols_array_2d()));
        for said in [None, Some(false), Some(true)] {
            let is_reversed = said.unwrap_or(lens.is_reversed() && lens.is_perspective());
            let (sky, front) = if is_reversed { (0, 3) } else { (3, 0) };
            let with_word = |request| said.into_iter().fold(request, Request::reversed_z);
            let distances =
                read(&depth, &with_word(Request::depth().view_depth(projection).background_distance(-1.0)));
            assert_eq!(
                distances.as_slice::<f32>().unwrap().iter().position(|it| *it == -1.0),
                Some(sky),
                "{lens:?}, {said:?}"
            );
            let cloud = read(&depth, &with_word(Request::positions(camera)));
            assert!(cloud.as_slice::<[f32; 3]>().unwrap()[sky][0].is_nan(), "{lens:?}, {said:?}");

            let targets = said.into_iter().fold(Targets::new().depth(&depth), Targets::reversed_z);
            let pick = |query: Query| {
                ask(&GPU, &picker, &targets, &query.camera(camera)).unwrap().hit().map(|hit| hit.pixel())
            };
            let on_sky = Query::at(Cursor::physical(sky as f64, 0.0));
            assert_eq!(
                [pick(on_sky.clone()), pick(on_sky.radius(4.0).prefer_front(true))],
                [None, Some([front, 0])]
            );

            let warned = camera_warnings(&depth, camera, said);
            let is_contradicted = lens.is_perspective() && said == Some(!lens.is_reversed());
            assert!(
                if is_contradicted { is_one_about(&warned, "the matrix decides") } else { warned.is_empty() },
                "{warned:?}"
            );
        }
    }
}

#[test]
fn a_matrix_by_rows_is_named_and_none_by_columns_is() {
    let (depth, mut random) = (depths(&[0.5]), fastrand::Rng::with_seed(5));
    for _ in 0..30 {
        let (projection, _) = random_lens(&mut random);
        let in_world = projection * turned_and_moved(20.0 * random.f64());
        let warnings =
            |matrix: DMat4| camera_warnings(&depth, Camera::new(matrix.as_mat4().to_cols_array_2d()), None);
        for matrix in [projection, in_world, in_world * DMat4::from_scale(DVec3::new(0.01, 2.0, 1.0))] {
            assert_eq!(warnings(matrix), [""; 0], "{matrix}");
        }
        for matrix in [projection, in_world] {
            assert!(is_one_about(&warnings(matrix.transpose()), "by rows"), "{matrix}");
        }
    }
}

#[test]
fn a_crop_and_a_viewport_of_the_same_part_are_named() {
    let (depth, camera) = (depths(&[0.5; 8]), Camera::new(lens(0.0, 0.1)));
    let warnings = |crop_x, viewport_x| {
        camera_warnings(
            Attachment::new(&depth).crop(crop_x, 0, 4, 1),
            camera.viewport(viewport_x, 0.0, 4.0, 1.0),
            None,
        )
    };
    assert!(is_one_about(&warnings(4, 4.0), "leave out one of the two"));
    assert_eq!([warnings(4, 0.0), warnings(0, 0.0), warnings(0, 4.0), warnings(4, -4.0)].concat(), [""; 0]);
}
