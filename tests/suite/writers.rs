//! What a recorder, a dataset and a poster have in common: room, the end, and the rule for a stall.

use std::path::Path;
use std::time::Duration;

use wgpu_readback::capture::{Budget, Dataset, Poster, Recorder, Tiling, Video};
use wgpu_readback::*;

use crate::support::*;

/// Large enough to fill a pipe.
const SIDE: u32 = 400;

/// One of the three, with room for two frames.
enum Writer {
    Recorder(Box<Recorder>),
    Dataset(Box<Dataset>),
    Poster(Box<Poster>),
}

/// Calls the method that all three have.
macro_rules! with_any {
    ($writer:expr, $it:ident => $call:expr) => {
        match $writer {
            Writer::Recorder($it) => $call,
            Writer::Dataset($it) => $call,
            Writer::Poster($it) => $call,
        }
    };
}

impl Writer {
    /// Each writes to a pipe, so the test decides when it gets on.
    fn all_in(folder: &Path, stall_limit: Duration) -> [(Self, std::fs::File); 3] {
        let readback = readback_with(Config::new().wait_limit(stall_limit));
        let pipes = ["video_000000.png", "set_000000.png", "poster.png"].map(|name| {
            make_pipe(&folder.join(name));
            std::fs::OpenOptions::new().read(true).write(true).open(folder.join(name)).unwrap()
        });
        let budget = Budget::new().frames(2);
        let video = Video::new(SIDE, SIDE).fixed_step(true).budget(budget).stall_limit(stall_limit);
        let recorder = Recorder::create(&readback, folder.join("video.png"), video).unwrap();
        let mut dataset = Dataset::create(&readback, folder, [("set.png", Request::rgb8())]).unwrap();
        dataset.set_budget(budget);
        let (tiling, options) =
            (Tiling::new(SIDE, 3 * SIDE).largest_target(SIDE, SIDE), SaveOptions::new().fast(true));
        let poster =
            Poster::create(&readback, folder.join("poster.png"), tiling, Request::rgb8(), options).unwrap();
        let [video_pipe, set_pipe, poster_pipe] = pipes;
        [
            (Self::Recorder(recorder.into()), video_pipe),
            (Self::Dataset(dataset.into()), set_pipe),
            (Self::Poster(poster.into()), poster_pipe),
        ]
    }

    /// Records until the budget is full behind the pipe. A poster's first tile has left the budget by then.
    fn fill(&mut self) {
        for nth in 0..if matches!(self, Self::Poster(_)) { 3 } else { 2 } {
            let (mut encoder, texture) = (GPU.encoder(), noisy(&GPU, nth, [SIDE; 2]).0);
            match self {
                Self::Recorder(recorder) => recorder.record(&mut encoder, &texture, Duration::ZERO).map(drop),
                Self::Dataset(dataset) => dataset.record(&mut encoder, [&texture], "").map(drop),
                Self::Poster(poster) => poster.record(&mut encoder, &texture),
            }
            .unwrap();
            GPU.submit(encoder);
        }
    }
}

#[test]
fn each_has_no_room_until_its_frames_are_written_and_both_can_be_awaited() {
    for (mut writer, mut pipe) in Writer::all_in(&folder("writers-room"), LONG) {
        assert!(with_any!(&writer, it => it.has_room()));
        writer.fill();
        // By now a writer that queued its frames beyond the budget would have made room.
        std::thread::sleep(Duration::from_millis(300));
        assert!(!with_any!(&writer, it => it.has_room()));
        std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
        with_any!(&writer, it => pollster::block_on(it.room())).unwrap();
        assert!(with_any!(&writer, it => it.has_room()));
        with_any!(writer, it => pollster::block_on(it.finish_async()).map(drop)).unwrap();
    }
}

#[test]
fn each_gives_up_a_writer_that_makes_no_progress() {
    let mut writers = Writer::all_in(&folder("writers-stall"), Duration::from_secs(3));
    writers.iter_mut().for_each(|(writer, _)| writer.fill());
    for (writer, pipe) in writers {
        // A writer that came back just as the process ends would free its frames in a driver that is being unloaded.
        std::mem::forget(pipe);
        assert_fails(
            with_any!(&writer, it => pollster::block_on(it.room())),
            ErrorKind::TimedOut,
            "made no progress",
        );
        assert_fails(with_any!(writer, it => it.finish().map(drop)), ErrorKind::TimedOut, "made no progress");
    }
}
