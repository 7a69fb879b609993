//! The point under the pointer.

use bevy::camera::{ImageRenderTarget, RenderTarget, ScalingMode, Viewport};
use bevy::prelude::*;
use bevy_wgpu_readback::prelude::*;

use crate::app::Stage;

fn hit_at(stage: &mut Stage, at: Vec2, radius: f32) -> PointerHit {
    let camera = stage.camera;
    stage.entity(camera).remove::<(PickPointer, PointerHit)>();
    stage.update(2);
    stage.entity(camera).insert(PickPointer { at: Some(at), radius });
    stage.update_until(|world| {
        world.get::<PointerHit>(camera).copied().filter(|hit| *hit != PointerHit::Unknown)
    })
}

#[test]
fn a_pick_lands_on_the_cube_through_any_viewport_scale_factor_and_projection() {
    let mut stage = Stage::new();
    let camera = stage.camera;
    let scaled = RenderTarget::Image(ImageRenderTarget { handle: stage.image.clone(), scale_factor: 2.0 });
    let viewport =
        Viewport { physical_position: UVec2::new(60, 10), physical_size: UVec2::new(100, 76), ..default() };
    let orthographic = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: 3.0 },
        ..OrthographicProjection::default_3d()
    };
    let changes: [&dyn Fn(EntityWorldMut); 6] = [
        &|mut camera| _ = camera.insert(Transform::from_xyz(1.0, 1.5, 3.0).looking_at(Vec3::ZERO, Vec3::Y)),
        &|mut camera| camera.get_mut::<Camera>().unwrap().viewport = Some(viewport.clone()),
        &|mut camera| _ = camera.insert((scaled.clone(), Projection::default())),
        &|mut camera| _ = camera.insert(Msaa::Off),
        &|mut camera| camera.get_mut::<Camera>().unwrap().viewport.as_mut().unwrap().depth = 0.0..0.5,
        &|mut camera| _ = camera.insert(Projection::from(orthographic.clone())),
    ];
    for (nth, change) in changes.into_iter().enumerate() {
        change(stage.entity(camera));
        stage.settle();
        // One on the front face, and one on the top.
        for (point, axis) in [(Vec3::new(0.3, -0.2, 0.5), 2), (Vec3::new(-0.2, 0.5, 0.1), 1)] {
            let place = stage.place_of(camera, point);
            let found = hit_at(&mut stage, place, 0.0).position().expect("a hit");
            // A pixel is 0.04 wide there, and more along a face that slants away.
            assert!(
                found.distance(point) < 0.1 && (found[axis] - 0.5).abs() < 0.02,
                "change {nth}: {found} for {point}"
            );
            let normal = stage.world().get::<PointerNormal>(camera).unwrap().expect("a normal");
            assert!(normal.distance(Vec3::AXES[axis]) < 0.01, "change {nth}: {normal} at {point}");
        }
        let beside = stage.place_of(camera, Vec3::new(0.75, -0.3, 0.0));
        assert_eq!(hit_at(&mut stage, beside, 0.0), PointerHit::Nothing, "change {nth}");
        assert_eq!(stage.world().get(camera), Some(&PointerNormal(None)));
        assert!(hit_at(&mut stage, beside, 9.0).position().is_some(), "change {nth}");
    }
    assert_eq!(
        hit_at(&mut stage, Vec2::new(29.0, 24.0), 100.0),
        PointerHit::Nothing,
        "it is outside the viewport"
    );

    assert!(stage.failure(PickPointer::default()).contains("Camera3d"));
}
