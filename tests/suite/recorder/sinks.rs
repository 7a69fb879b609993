//! A sink of one's own, and what the recorder asks of the render thread.

use std::error::Error as _;
use std::sync::mpsc::{self, Receiver, Sender};
use std::task::{Context, Waker};

use wgpu_readback::capture::{Budget, Sink, SinkError, SinkSettings};

use super::*;

/// Passes its frames on, after a call of `before` that is told whether it is opening.
struct Relay {
    request: Request,
    frames: Sender<(Pixels, Duration)>,
    before: Box<dyn FnMut(bool) -> Result<(), SinkError> + Send>,
}

impl Sink for Relay {
    fn request(&self) -> Request {
        self.request.clone()
    }

    fn open(&mut self) -> Result<(), SinkError> {
        (self.before)(true)
    }

    fn write(&mut self, frame: Pixels, time: Duration) -> Result<(), SinkError> {
        (self.before)(false)?;
        Ok(self.frames.send((frame, time))?)
    }
}

fn relay(
    request: Request,
    before: impl FnMut(bool) -> Result<(), SinkError> + Send + 'static,
) -> (Relay, Receiver<(Pixels, Duration)>) {
    let (frames, received) = mpsc::channel();
    (Relay { request, frames, before: Box::new(before) }, received)
}

#[test]
fn a_sink_gets_what_it_asks_for_at_the_videos_size_and_with_times() {
    let ((sink, received), frames) =
        (relay(Request::nv12(), |_| Ok(())), [0, 1].map(|nth| frame(nth, [50, 40])));
    let video = Video::new(20, 10).frame_rate(30_000, 1001).exposure(0.5);
    let mut recorder = Recorder::to_sink(&READBACK, sink, video).unwrap();
    offer(&mut recorder, &frames[0], ms(500)).unwrap();
    offer(&mut recorder, &frames[1], ms(1500)).unwrap();
    assert_eq!(recorder.finish().map(|done| (done.written, done.repeated)), Ok((31, 29)));
    let request = Request::nv12().output_space(ColorSpace::Srgb).exposure(0.5).fit(20, 10);
    let wanted = frames.iter().map(|frame| read(frame, &request).into_vec()).zip([ms(0), ms(1001)]);
    assert!(received.iter().map(|(frame, time)| (frame.into_vec(), time)).eq(wanted));
}

#[test]
fn a_sink_is_told_the_settings_before_it_is_asked_for_its_request_and_may_refuse_them() {
    struct Told(Option<SinkSettings>, Sender<SinkSettings>);

    impl Sink for Told {
        fn configure(&mut self, settings: &SinkSettings) -> Result<(), SinkError> {
            self.0 = Some(settings.clone());
            if settings.sound().is_some() { Ok(()) } else { Err("a silent film".into()) }
        }

        fn request(&self) -> Request {
            self.1.send(self.0.clone().unwrap()).unwrap();
            Request::p010()
        }

        fn takes_sound(&self) -> bool {
            true
        }

        fn write(&mut self, _: Pixels, _: Duration) -> Result<(), SinkError> {
            Ok(())
        }
    }

    let ((sender, told), metadata) = (mpsc::channel(), HdrMetadata::new().light_level(1000, 400));
    let video = Video::new(33, 18).frame_rate(30_000, 1001).quality(Quality::BitRate(50_000));
    let video = video.output_space(ColorSpace::Bt2100Pq).hdr_metadata(metadata);
    assert_fails(
        Recorder::to_sink(&READBACK, Told(None, sender.clone()), video.clone()),
        ErrorKind::Io,
        "a silent film",
    );
    let mut recorder =
        Recorder::to_sink(&READBACK, Told(None, sender), video.sound(Sound::new(6, 44_100))).unwrap();
    offer(&mut recorder, &frame(0, [8, 8]), ms(0)).unwrap();
    recorder.finish().unwrap();
    let told = told.recv().unwrap();
    assert_eq!(
        (told.size(), told.frame_rate(), told.quality()),
        ([32, 18], [30_000, 1001], Some(Quality::BitRate(50_000)))
    );
    assert_eq!(
        (told.color_space(), told.is_transparent(), told.has_fixed_step()),
        (ColorSpace::Bt2100Pq, false, false)
    );
    assert_eq!(told.hdr_metadata().and_then(|metadata| metadata.max_light_levels()), Some([1000, 400]));
    assert_eq!(told.sound().map(|sound| (sound.channels(), sound.sample_rate())), Some((6, 44_100)));
}

#[test]
fn a_sink_that_fails_panics_or_stalls_ends_the_recording_with_an_error() {
    let record = |before: Box<dyn FnMut(bool) -> Result<(), SinkError> + Send>, stall_limit| {
        let (sink, _received) = relay(Request::rgb8(), before);
        let mut recorder = Recorder::to_sink(&READBACK, sink, Video::new(8, 8).stall_limit(stall_limit))?;
        offer(&mut recorder, &frame(0, [8, 8]), ms(0)).unwrap();
        recorder.finish()
    };
    assert_fails(record(Box::new(|_| Err("no camera".into())), LONG), ErrorKind::Io, "no camera");
    let broken = |is_opening| if is_opening { Ok(()) } else { Err(std::io::Error::other("gone").into()) };
    assert!(record(Box::new(broken), LONG).unwrap_err().source().unwrap().is::<std::io::Error>());
    let panics = |is_opening| if is_opening { Ok(()) } else { panic!("a test of a sink that panics") };
    assert_fails(record(Box::new(panics), LONG), ErrorKind::Io, "a test of a sink that panics");
    let (release, stuck) = mpsc::channel();
    // The sink must not come back just as the process ends.
    std::mem::forget(release);
    assert_fails(
        record(Box::new(move |_| Ok(stuck.recv()?)), ms(100)),
        ErrorKind::TimedOut,
        "Relay made no progress",
    );

    let (sink, _) = relay(Request::depth(), |_| Ok(()));
    assert_fails(Recorder::to_sink(&READBACK, sink, Video::new(8, 8)), ErrorKind::InvalidOperation, "colour");
}

#[test]
fn a_sink_that_opens_in_the_background_loses_no_first_frames_and_finish_can_be_awaited() {
    let (release, gate) = mpsc::channel();
    let (sink, received) = relay(Request::rgb8(), move |is_opening| {
        is_opening.then(|| gate.recv()).transpose()?;
        Ok(())
    });
    let video = Video::new(8, 8).fps(10).budget(Budget::new().frames(2)).open_in_background(true);
    let (mut recorder, texture) = (Recorder::to_sink(&READBACK, sink, video).unwrap(), frame(0, [8, 8]));
    (0..40).for_each(|nth| assert_eq!(offer(&mut recorder, &texture, ms(100 * nth)), Ok(true)));

    let mut finishing = std::pin::pin!(recorder.finish_async());
    assert!(finishing.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    release.send(()).unwrap();
    assert_eq!((pollster::block_on(finishing).unwrap().written, received.iter().count()), (40, 40));
}

#[test]
fn a_resized_source_compiles_nothing_on_the_render_thread() {
    for (route, samples) in [(Route::Auto, 1), (Route::Auto, 4), (Route::Gpu, 1)] {
        if is_gl() && samples > 1 {
            continue;
        }
        let gpu = own_gpu();
        let (readback, (sink, received)) = (as_hardware(&gpu), relay(Request::i420(), |_| Ok(())));
        let mut recorder =
            Recorder::to_sink(&readback, sink, Video::new(64, 36).fps(10).route(route)).unwrap();
        let mut offer = |nth: u32, size| {
            let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::RENDER_ATTACHMENT;
            let mut encoder = gpu.encoder();
            let plain = harness::textures::descriptor(TextureFormat::Rgba8UnormSrgb, size, usage);
            let target =
                gpu.device.create_texture(&wgpu::TextureDescriptor { sample_count: samples, ..plain });
            let has_slot = recorder.record(&mut encoder, &target, ms(100) * nth).unwrap();
            gpu.submit(encoder);
            has_slot.then(|| received.recv_timeout(LONG).unwrap().0.report().route())
        };
        assert_eq!(offer(0, [64, 36]), Some(Route::Gpu));
        // OpenGL cannot compile on another thread, and a forced route takes no other way.
        let meanwhile = if is_gl() { Some(Route::Gpu) } else { (route == Route::Auto).then_some(Route::Cpu) };
        assert_eq!(offer(1, [301, 97]), meanwhile, "{route}, {samples} samples");
        let mut numbers = 2..;
        assert!(eventually(|| offer(numbers.next().unwrap(), [301, 97]) == Some(Route::Gpu)));
    }
}

#[test]
fn a_source_of_the_videos_even_size_takes_the_shader_of_a_whole_read() {
    let (readback, texture) = (as_hardware(&GPU), frame(0, [64, 36]));
    let request = Request::i420().output_space(ColorSpace::Srgb).route(Route::Gpu);
    readback.read(&texture, &request).unwrap().wait().unwrap();
    let (built, (sink, _received)) = (readback.counters().pipelines_built, relay(request, |_| Ok(())));
    let mut recorder = Recorder::to_sink(&readback, sink, Video::new(64, 36)).unwrap();
    offer(&mut recorder, &texture, ms(0)).unwrap();
    assert_eq!((recorder.finish().unwrap().written, readback.counters().pipelines_built), (1, built));
}
