//! A recording that is warm allocates nothing of a frame's size.

use wgpu_readback::capture::{Budget, Sink, SinkError};

use super::*;

const LARGE: [u32; 2] = [1920, 1080];

/// Checks each frame, and keeps it until the next comes, as an encoder does. Its rows have padding.
struct Checker {
    wanted: Vec<Vec<u8>>,
    latest: Option<Pixels>,
}

fn padded() -> Request {
    Request::rgb8().store(PackStore::tight().row_length(1930))
}

impl Sink for Checker {
    fn request(&self) -> Request {
        padded()
    }

    fn write(&mut self, frame: Pixels, _: Duration) -> Result<(), SinkError> {
        assert!(frame.bytes() == self.wanted[0]);
        self.wanted.rotate_left(1);
        self.latest = Some(frame);
        Ok(())
    }
}

#[test]
fn no_route_and_no_sink_allocates_a_frame_once_it_is_warm() {
    needs!(Ffmpeg);
    run_host("reused-memory", |folder| {
        // The second is fitted.
        let frames = [frame(0, LARGE), frame(1, [1600, 1200])];
        let video = Video::new(LARGE[0], LARGE[1]).fps(50).fixed_step(true).budget(Budget::new().frames(1));
        let check = |name: &str, mut recorder: Recorder| {
            let mut record = || {
                for frame in &frames {
                    offer(&mut recorder, frame, ms(0)).unwrap();
                    await_writer(&recorder);
                }
            };
            // A GIF paints each frame only when the next has come.
            record();
            record();
            // No allocation may take as much as a byte for each pixel.
            let largest = largest_allocation_of(record);
            assert!(largest < (LARGE[0] * LARGE[1]) as usize, "{name} takes {largest} bytes");
            recorder.finish().unwrap();
        };
        for route in PACKERS {
            let wanted = Vec::from_iter(
                frames
                    .iter()
                    .map(|frame| read(frame, &padded().fit(LARGE[0], LARGE[1]).route(route)).into_vec()),
            );
            let sink = Checker { wanted, latest: None };
            check(
                &route.to_string(),
                Recorder::to_sink(&READBACK, sink, video.clone().route(route)).unwrap(),
            );
        }
        for path in ["a.mp4", "in-process.mp4", "a.y4m", "a.gif", "a.png"].map(|name| folder.join(name)) {
            let encoder = if path.ends_with("in-process.mp4") { Encoder::InProcess } else { Encoder::Auto };
            let recorder = Recorder::create(&READBACK, &path, video.clone().encoder(encoder)).unwrap();
            check(&path.to_string_lossy(), recorder);
        }
    });
}
