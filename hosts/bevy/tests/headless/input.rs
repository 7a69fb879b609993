//! Input that is held back until it is known what it is on.

use std::time::Duration;

use bevy::input::mouse::MouseScrollUnit;
use bevy::input::touch::TouchPhase;
use bevy::picking::pointer::{PointerAction, PointerId, PointerLocation};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::TextureFormat;
use bevy::window::RequestRedraw;
use bevy_wgpu_readback::prelude::*;

use crate::app::{Pace, Stage, camera_on, target, unlit};
use crate::pointer::{MOVE, PRESS, Pointer, RELEASE};
use crate::scene::plain;

/// The cube, and another to its right, each with its place.
fn two_cubes(pace: Pace) -> (Stage, [(Entity, Vec2); 2]) {
    let mut stage = Stage::before_its_first_update(pace, |_| {});
    let (camera, right) = (stage.camera, 1.5 * Vec3::X);
    let other = plain(stage.world(), Cuboid::from_length(1.0), unlit([255; 4]))
        .insert(Transform::from_translation(right))
        .id();
    stage.entity(camera).insert(PickEntities);
    stage.settle();
    let cubes =
        [(stage.cube, Vec3::ZERO), (other, right)].map(|(cube, point)| (cube, stage.place_of(camera, point)));
    (stage, cubes)
}

#[test]
fn taps_reach_the_entities_under_them_in_their_order_and_never_the_one_before() {
    let (mut stage, [(left, on_left), (right, on_right)]) = two_cubes(Pace::Overlapped);
    let pointer = stage.new_pointer(1);
    stage.input(pointer, on_left, &[MOVE]);
    stage.await_hover(pointer, left);

    for place in [on_right, on_left, Vec2::ONE, on_right] {
        stage.input(pointer, place, &[MOVE, PRESS, RELEASE]);
    }
    let wanted = [right, left, right].map(|cube| [("press", cube), ("click", cube)]).concat();
    assert_eq!(stage.await_button_events(6), wanted);

    // So they do in an app whose frames are too slow for all of them to pass within the time limit.
    for place in [on_left, on_right].repeat(4) {
        stage.input(pointer, place, &[MOVE, PRESS, RELEASE]);
    }
    stage.update(5);
    std::thread::sleep(Duration::from_millis(500));
    assert_eq!(
        stage.await_button_events(16),
        [left, right].map(|cube| [("press", cube), ("click", cube)]).concat().repeat(4)
    );

    // Where the answer is at hand, nothing waits.
    stage.input(pointer, on_right, &[PRESS]);
    stage.update(1);
    assert_eq!(stage.button_events(), [("press", right)]);
    // A release elsewhere is no click on what was pressed.
    stage.input(pointer, on_left, &[MOVE, RELEASE]);
    stage.input(pointer, on_left + 1.0, &[MOVE, PRESS, RELEASE]);
    assert_eq!(stage.await_button_events(2), [("press", left), ("click", left)]);

    // Bevy makes a touch's pointer as the finger lands, and despawns it in the frame in which that lifts.
    for (place, cube) in [(on_right, right), (on_left, left)] {
        let touch = Pointer(PointerId::Touch(0));
        let entity = stage.spawn((touch.0, PointerLocation::new(stage.location(place))));
        stage.input(touch, place, &[PRESS, RELEASE]);
        stage.update(1);
        stage.entity(entity).despawn();
        assert_eq!(stage.await_button_events(2), [("press", cube), ("click", cube)]);
        stage.update(3);
        let world = stage.world();
        assert!(
            !world.query::<&PointerId>().iter(world).any(PointerId::is_touch),
            "a pointer is left behind"
        );
    }

    // UI gets its press in that very frame.
    let node = Node { left: px(on_right.x - 5.0), width: px(10), height: percent(100), ..default() };
    let button = stage.spawn((node, UiTargetCamera(stage.camera)));
    stage.update(2);
    stage.input(pointer, on_right, &[MOVE, PRESS]);
    stage.update(1);
    assert_eq!(stage.button_events(), [("press", button)]);
    stage.input(pointer, on_right, &[RELEASE]);
    stage.update(1);
    assert_eq!(stage.button_events(), [("click", button)]);
}

/// Whether the app has asked for another update, as a reactive one looks after each.
fn update_and_ask(stage: &mut Stage) -> bool {
    stage.update(1);
    stage.world().resource_mut::<Messages<RequestRedraw>>().drain().count() > 0
}

#[test]
fn an_app_that_rests_is_kept_drawing_until_it_has_its_answer_and_no_longer() {
    let (mut stage, [(left, on_left), (_, on_right)]) = two_cubes(Pace::InStep);
    let (camera, pointer) = (stage.camera, stage.new_pointer(1));
    let run_until_it_rests =
        |stage: &mut Stage| assert!((0..5000).any(|_| !update_and_ask(stage)), "it never rests");
    run_until_it_rests(&mut stage);

    stage.entity(camera).insert(PickPointer { at: Some(on_right), radius: 0.0 });
    run_until_it_rests(&mut stage);
    let hit = stage.world().get::<PointerHit>(camera).unwrap().position();
    assert!(hit.is_some_and(|hit| hit.x > 1.0), "{hit:?}");
    stage.entity(camera).remove::<PickPointer>();

    stage.input(pointer, on_left, &[MOVE, PRESS, RELEASE]);
    run_until_it_rests(&mut stage);
    assert_eq!(stage.button_events(), [("press", left), ("click", left)]);

    assert!(stage.draws_for_picks());
    for (place, what) in [(Vec2::ONE, "no mesh is near"), (Vec2::NEG_ONE, "it is outside")] {
        stage.input(pointer, place, &[MOVE]);
        assert!(!stage.draws_for_picks(), "{what}");
    }

    // If no answer comes, the input goes on all the same, and not to what was hovered before.
    stage.input(pointer, on_left, &[MOVE]);
    stage.await_hover(pointer, left);
    stage.app.remove_sub_app(RenderApp);
    assert_eq!(stage.tapped(pointer, on_right), []);
}

#[test]
fn a_scroll_goes_to_what_is_under_the_pointer_now() {
    let (mut stage, [(left, on_left), (right, on_right)]) = two_cubes(Pace::InStep);
    let pointer = stage.new_pointer(1);
    let scrolled = [left, right].map(|cube| stage.watch(cube, |scroll: &PointerScroll| scroll.y));
    stage.input(pointer, on_left, &[MOVE]);
    stage.await_hover(pointer, left);
    let scroll =
        PointerAction::Scroll { unit: MouseScrollUnit::Line, x: 0.0, y: 3.0, phase: TouchPhase::Moved };
    stage.input(pointer, on_right, &[MOVE, scroll]);
    stage.await_hover(pointer, right);
    stage.update(3);
    assert_eq!(scrolled.map(|seen| seen.lock().unwrap().clone()), [vec![], vec![3.0]]);
}

#[test]
fn a_tap_in_a_viewport_node_is_one_press_and_one_click() {
    let (mut stage, [_, (right, on_right)]) = two_cubes(Pace::InStep);
    let (inner, pointer) = (stage.camera, stage.new_pointer(1));
    let screen = stage.world().add_asset(target(TextureFormat::Rgba8UnormSrgb));
    let outer = stage.spawn((camera_on(&screen), Camera { order: 1, ..default() }, PickEntities));
    let node = stage.spawn((
        Node { width: percent(100), height: percent(100), ..default() },
        ViewportNode::new(inner),
        UiTargetCamera(outer),
    ));
    stage.camera = outer;
    stage.settle();
    for place in [on_right, on_right + 2.0] {
        stage.input(pointer, place - 5.0, &[MOVE]);
        stage.await_hover(pointer, node);
        stage.input(pointer, place, &[MOVE, PRESS, RELEASE]);
        stage.update(20);
        let mut events = stage.button_events();
        events.retain(|(_, entity)| *entity != node);
        assert_eq!(events, [("press", right), ("click", right)]);
    }
}
