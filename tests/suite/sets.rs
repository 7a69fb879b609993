//! Several reads of one frame, under one budget.

use wgpu::TextureFormat::{Depth32Float, R32Uint, Rgba8Unorm};
use wgpu_readback::capture::{Budget, Capture};
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

fn requests() -> [Request; 3] {
    [Request::rgb8(), Request::top_down(Format::RedInteger, Type::UnsignedShort), Request::depth()]
}

/// Targets that each tell the frame's number.
fn targets(number: u8) -> [wgpu::Texture; 3] {
    [
        texture(Rgba8Unorm, [2, 1], &[number; 8]),
        texture(R32Uint, [1, 1], &[u32::from(number)]),
        GPU.depth_stencil_texture(Depth32Float, [1, 1], READABLE, &[f32::from(number) / 256.0], &[]),
    ]
}

#[test]
fn a_set_is_kept_or_dropped_whole_and_has_the_requests_of_its_own_frame() {
    let mut capture = Capture::of_sets(&READBACK, requests(), Budget::new().frames(3));
    let mut delivered = Vec::new();
    for number in 0..20 {
        let width = 1 + number % 2;
        capture.requests_mut()[0] = Request::rgb8().rect(0, 0, width.into(), 1);
        let mut encoder = GPU.encoder();
        let recorded = capture.record_set(&mut encoder, &targets(number), number).unwrap();
        assert_eq!(recorded.is_some(), number % 5 < 3);
        GPU.submit(encoder);
        if number % 5 == 4 {
            delivered.extend(capture.drain().map(Result::unwrap).map(|frame| {
                let number = *frame.tag();
                let [color, id, depth] = frame.set() else { panic!("the set is not whole") };
                assert_eq!(color.bytes(), [number; 3].repeat(1 + usize::from(number % 2)));
                assert_eq!(id.bytes(), u16::from(number).to_le_bytes());
                assert_eq!(depth.bytes(), (f32::from(number) / 256.0).to_le_bytes());
                number
            }));
        }
    }
    assert_eq!(delivered, Vec::from_iter((0..20).filter(|number| number % 5 < 3)));
    assert_eq!(capture.progress().dropped, 8);
}

#[test]
fn a_set_with_one_bad_read_records_nothing_and_says_which() {
    let readback = readback_with(Config::new());
    let (mut capture, mut encoder) = (Capture::of_sets(&readback, requests(), Budget::new()), GPU.encoder());
    let [color, ids, depth] = targets(1);
    let mut record =
        |sources: &[&wgpu::Texture]| capture.record_set(&mut encoder, sources.iter().copied(), ());
    assert_fails(record(&[&color, &ids]), ErrorKind::InvalidOperation, "one for each");
    assert_fails(record(&[&color, &ids, &ids]), ErrorKind::InvalidOperation, "source 3 of 3");
    assert_eq!((readback.counters().reads_in_flight, readback.counters().bytes_in_use), (0, 0));
    assert_eq!(record(&[&color, &ids, &depth]), Ok(Some(0)));
    GPU.submit(encoder);
    assert_eq!(capture.drain().map(|frame| frame.unwrap().into_set().0.len()).collect::<Vec<_>>(), [3]);
}
