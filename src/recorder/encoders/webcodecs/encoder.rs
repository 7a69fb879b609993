//! Wraps the browser's `VideoEncoder` and its callbacks.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use js_sys::futures::JsFuture;
use js_sys::wasm_bindgen::closure::Closure;
use js_sys::wasm_bindgen::{JsCast, JsValue};
use js_sys::{Promise, Uint8Array};

use super::js::{self, Thrown};
use crate::capture::SinkSettings;
use crate::error::{ensure, error};
use crate::recorder::encoders::VideoEncoder;
use crate::recorder::encoders::plain::KEY_INTERVAL;
use crate::recorder::frame_rate::FrameRate;
use crate::recorder::mp4::{SampleOutput, VideoTrack};
use crate::{Error, Pixels, Result};

/// How many frames may wait in the browser's queue. Further frames wait in the recorder's queue, where the budget
/// counts them.
const MAX_QUEUED_FRAMES: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum WebCodec {
    /// H.264's baseline profile, which has no B-frames.
    H264 {
        level: u8,
    },
    Vp9 {
        level: u8,
    },
}

pub(super) struct WebEncoder {
    name: String,
    encoder: JsValue,
    _callbacks: [Closure<dyn FnMut(JsValue, JsValue)>; 3],
    chunks: Rc<RefCell<Chunks>>,
    video: SinkSettings,
    /// The latest frame, as I420.
    frame: Vec<u8>,
    frames_sent: u64,
    next_key_slot: u64,
    flush: Option<JsFuture>,
}

/// What the callbacks share with the encoder.
struct Chunks {
    codec: WebCodec,
    rate: FrameRate,
    track: VideoTrack,
    output: Box<dyn SampleOutput>,
    count: u64,
    failure: Option<Error>,
    waker: Option<Waker>,
}

impl WebEncoder {
    pub fn new(
        video: &SinkSettings,
        codec: WebCodec,
        needs_hardware: bool,
        output: Box<dyn SampleOutput>,
    ) -> Result<Self> {
        let track = VideoTrack::new(video);
        let chunks =
            Chunks { codec, rate: video.rate(), track, output, count: 0, failure: None, waker: None };
        let chunks = Rc::new(RefCell::new(chunks));
        let callback = |handle: fn(&mut Chunks, &JsValue, &JsValue) -> Result<()>| {
            let chunks = chunks.clone();
            Closure::new(move |first: JsValue, second: JsValue| {
                let mut chunks = chunks.borrow_mut();
                if chunks.failure.is_none() {
                    chunks.failure = handle(&mut chunks, &first, &second).err();
                }
                if let Some(waker) = chunks.waker.take() {
                    waker.wake();
                }
            })
        };
        let callbacks = [
            callback(Chunks::add),
            callback(|_, thrown, _| Err(failure(thrown.clone()))),
            callback(|_, _, _| Ok(())),
        ];
        let [on_output, on_error, on_dequeue] =
            callbacks.each_ref().map(|callback| callback.as_ref().clone());
        let encoder =
            js::construct("VideoEncoder", &[&js::object(&[("output", on_output), ("error", on_error)])]);
        let [width, height] = video.size();
        let this = Self {
            name: match codec {
                WebCodec::H264 { level } => format!("avc1.42E0{level:02X}"),
                WebCodec::Vp9 { level } => format!("vp09.00.{level}.08"),
            },
            encoder: encoder.map_err(failure)?,
            _callbacks: callbacks,
            chunks,
            video: video.clone(),
            frame: vec![0; width as usize * height as usize * 3 / 2],
            frames_sent: 0,
            next_key_slot: 0,
            flush: None,
        };
        this.set_dequeue_handler(&on_dequeue);
        js::call(&this.encoder, "configure", &[&this.configuration(needs_hardware)]).map_err(failure)?;
        Ok(this)
    }

    fn set_dequeue_handler(&self, handler: &JsValue) {
        // In a browser without the `dequeue` event, the ticks of the recorder's clock wake the writer instead.
        drop(js_sys::Reflect::set(&self.encoder, &"ondequeue".into(), handler));
    }

    fn configuration(&self, needs_hardware: bool) -> JsValue {
        let ([width, height], fps) = (self.video.size(), self.video.rate().fps());
        js::object(&[
            ("codec", self.name.as_str().into()),
            ("width", width.into()),
            ("height", height.into()),
            ("framerate", fps.into()),
            ("bitrate", self.video.quality().unwrap_or_default().bit_rate([width, height], fps).into()),
            // With "realtime", the encoder may drop frames.
            ("latencyMode", "quality".into()),
            ("hardwareAcceleration", if needs_hardware { "prefer-hardware" } else { "no-preference" }.into()),
            ("avc", js::object(&[("format", "avc".into())])),
        ])
    }

    fn video_frame(&self, slot: u64) -> Result<JsValue, Thrown> {
        let [width, height] = self.video.size();
        let [start, end] = [slot, slot + 1].map(|slot| self.video.rate().time_of(slot).as_micros() as f64);
        let color_space = js::object(&[
            ("primaries", if self.video.has_srgb_primaries() { "bt709" } else { "smpte432" }.into()),
            ("transfer", "iec61966-2-1".into()),
            ("matrix", "bt709".into()),
            ("fullRange", false.into()),
        ]);
        let description = js::object(&[
            ("format", "I420".into()),
            ("codedWidth", width.into()),
            ("codedHeight", height.into()),
            ("timestamp", start.into()),
            ("duration", (end - start).into()),
            ("colorSpace", color_space),
        ]);
        js::construct("VideoFrame", &[&Uint8Array::from(&self.frame[..]), &description])
    }
}

impl Chunks {
    fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn add(&mut self, chunk: &JsValue, metadata: &JsValue) -> Result<()> {
        if self.count == 0 {
            let record = js::bytes(&js::get(&js::get(metadata, "decoderConfig"), "description"));
            self.output.begin(vec![match self.codec {
                WebCodec::H264 { .. } => self.track.of_h264_record(&record)?,
                WebCodec::Vp9 { level } => self.track.of_vp9(level),
            }])?;
        }
        self.count += 1;
        let data = Uint8Array::new(&js::get(chunk, "byteLength"));
        js::call(chunk, "copyTo", &[&data]).map_err(failure)?;
        let microseconds = js::get(chunk, "timestamp").as_f64().unwrap_or(0.0);
        let slot = self.rate.slot_at(Duration::try_from_secs_f64(microseconds / 1e6).unwrap_or_default());
        let (mut data, is_key) = (data.to_vec(), js::get(chunk, "type") == "key");
        if is_key && matches!(self.codec, WebCodec::Vp9 { .. }) {
            tag_vp9_as_bt709(&mut data);
        }
        self.output.add(self.track.sample(slot, is_key, &data), &data)
    }
}

/// Writes BT.709 into a VP9 key frame that states no matrix. Firefox makes such frames, and ffmpeg then assumes BT.601,
/// whatever the MP4 says.
fn tag_vp9_as_bt709(key_frame: &mut [u8]) {
    const BT709: u8 = 2;
    // In profile 0, the matrix is the three bits after the sync code.
    if let [_, 0x49, 0x83, 0x42, color, ..] = key_frame
        && *color >> 5 == 0
    {
        *color |= BT709 << 5;
    }
}

fn failure(thrown: Thrown) -> Error {
    error!(Io, "the browser's encoder has failed: {}", js::message(&thrown))
}

impl VideoEncoder for WebEncoder {
    fn name(&self) -> &str {
        &self.name
    }

    fn set_frame(&mut self, frame: Pixels) {
        self.frame = frame.into_vec();
    }

    fn encode(&mut self, slot: u64) -> Result<()> {
        self.chunks.borrow().check()?;
        let is_key = slot >= self.next_key_slot;
        if is_key {
            self.next_key_slot = slot + self.video.rate().slot_at(KEY_INTERVAL);
        }
        self.frames_sent += 1;
        let frame = self.video_frame(slot).map_err(failure)?;
        let queued =
            js::call(&self.encoder, "encode", &[&frame, &js::object(&[("keyFrame", is_key.into())])]);
        queued.and(js::call(&frame, "close", &[])).map(drop).map_err(failure)
    }

    fn finish(&mut self) -> Result<()> {
        self.chunks.borrow().check()?;
        let promise = js::call(&self.encoder, "flush", &[]).map_err(failure)?;
        self.flush = Some(promise.unchecked_into::<Promise>().into());
        Ok(())
    }

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        let mut chunks = self.chunks.borrow_mut();
        chunks.check()?;
        chunks.waker = Some(context.waker().clone());
        let Some(flush) = &mut self.flush else {
            let queued = js::get(&self.encoder, "encodeQueueSize").as_f64().unwrap_or(0.0);
            return if queued > MAX_QUEUED_FRAMES { Poll::Pending } else { Poll::Ready(Ok(())) };
        };
        let flushed = ready!(Pin::new(flush).poll(context));
        self.flush = None;
        Poll::Ready(flushed.map_err(failure).and_then(|_| check_count(chunks.count, self.frames_sent)))
    }
}

fn check_count(encoded: u64, sent: u64) -> Result<()> {
    ensure!(
        encoded >= sent,
        Io,
        "the browser has encoded only {encoded} of {sent} frames; raise the quality. The file plays"
    );
    Ok(())
}

impl Drop for WebEncoder {
    fn drop(&mut self) {
        // After these two calls the browser calls none of our closures. An encoder that has failed is closed already,
        // and `close` then throws.
        self.set_dequeue_handler(&JsValue::NULL);
        drop(js::call(&self.encoder, "close", &[]));
    }
}
