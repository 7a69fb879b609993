//! Recordings and folders of files, each beside its slowest necessary step or the usual code.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use image::{ExtendedColorType, save_buffer};
use openh264::encoder::{EncoderConfig, QpRange, RateControlMode};
use openh264::formats::YUVSlices;
use wgpu_readback::capture::{Encoder, Recorder, Video};
use wgpu_readback::harness::bench::contenders::map_on_submit;
use wgpu_readback::harness::bench::jobs::{Clip, FPS, TemporaryFolder};
use wgpu_readback::harness::bench::race::{Contender, Sample, stopwatch};
use wgpu_readback::{Request, Route, SaveOptions, wgpu};

use crate::{Bench, FULL_HD, header, run};

const VIDEO_FRAMES: usize = 120;
const PICTURES: usize = 40;
const SETS: usize = 20;

/// The recorder's default quality, as a quantizer.
const QUANTIZER: u8 = 18;

/// Each run gets a new folder, and is timed until its last file is closed.
fn job<'a>(mut work: impl FnMut(&Path) -> Result<()> + 'a) -> Contender<'a> {
    Contender::new("job", move |_| {
        let (folder, mut lap) = (TemporaryFolder::new()?, stopwatch());
        work(&folder.0)?;
        Ok(Sample { total: lap(), ..Sample::default() })
    })
}

fn report(job: &str, ours: f64, peer: &str, theirs: f64) {
    println!("| {job} | {ours:.0} | {peer} | {theirs:.0} | {:.2} | {:.2} |", ours / theirs, theirs / ours);
}

impl Bench {
    pub fn whole_jobs(&self) -> Result<()> {
        header(&["job", "ms", "beside", "ms", "times its time", "times as fast"]);
        let clip = Clip::new(&self.gpu, FULL_HD)?;
        let convert = |frame| Ok(self.readback.read(clip.color(frame), &Request::i420())?.wait()?.into_vec());
        let converted = (0..Clip::PERIOD).map(convert).collect::<Result<Vec<_>>>()?;
        let converted = || converted.iter().cycle().take(VIDEO_FRAMES);
        let (clip, copier) = (&clip, Copier::new(&clip));
        let recording = |name: &'static str, video: Video, frames| {
            job(move |folder| {
                clip.record(Recorder::create(&self.readback, folder.join(name), video.clone())?, 0..frames)
                    .map(drop)
            })
        };

        let ultrafast = clip.video().encoder_arguments(["-preset", "ultrafast"]);
        let [ours, our_start] =
            [VIDEO_FRAMES, 1].map(|frames| recording("take.mp4", ultrafast.clone(), frames));
        let [least, least_start] = [VIDEO_FRAMES, 1].map(|frames| {
            job(move |folder| {
                ffmpeg(folder, "yuv420p", |input| {
                    converted().take(frames).try_for_each(|frame| Ok(input.write_all(frame)?))
                })
            })
        });
        let usual = job(|folder| {
            ffmpeg(folder, "rgba", |input| {
                (0..VIDEO_FRAMES).try_for_each(|frame| {
                    copier.with_texels(clip.color(frame), |texels| Ok(input.write_all(texels)?))
                })
            })
        });
        let [ours, our_start, least, least_start, usual] =
            run([ours, our_start, least, least_start, usual], 30.0)?.map(|sample| sample.total);
        report("120 frames to MP4, x264 `ultrafast`", ours, "the same ffmpeg, fed converted frames", least);
        report("the same, less a take of one frame", ours - our_start, "likewise", least - least_start);
        report("the whole take", ours, "a copy, a wait and RGBA piped to ffmpeg", usual);

        let ours = recording("take.mp4", clip.video().encoder(Encoder::InProcess), VIDEO_FRAMES);
        let [ours, least] =
            run([ours, job(|folder| openh264(folder, converted()))], 15.0)?.map(|sample| sample.total);
        report("120 frames to MP4, in process", ours, "`openh264`, fed converted frames", least);

        let in_turn = job(|folder| {
            (0..PICTURES).try_for_each(|frame| {
                let pixels = self.readback.read(clip.color(frame), &Request::rgb8())?.wait()?;
                Ok(pixels.save_with(folder.join(format!("{frame}.png")), SaveOptions::new().fast(true))?)
            })
        });
        let [ours, in_turn] =
            run([recording("take.png", clip.video(), PICTURES), in_turn], 8.0)?.map(|sample| sample.total);
        report("40 numbered PNG files", ours, "a read and a fast save of each in turn", in_turn);

        let ours = job(|folder| clip.save_dataset(&self.readback, folder, Route::Auto, 0..SETS).map(drop));
        let by_hand = job(|folder| (0..SETS).try_for_each(|frame| copier.save_set(folder, frame)));
        let [ours, by_hand] = run([ours, by_hand], 10.0)?.map(|sample| sample.total);
        report("20 sets of colour, distance and mask", ours, "copies, plain loops and `image`", by_hand);
        Ok(())
    }

    pub fn dataset_memory(&self) -> Result<()> {
        header(&["sets recorded", "resident MiB"]);
        let (clip, folder) = (Clip::new(&self.gpu, FULL_HD)?, TemporaryFolder::new()?);
        let frames = (1..=1000).inspect(|count| {
            if [10, 100, 500, 1000].contains(count) {
                println!(
                    "| {count} | {} |",
                    resident_kib().map_or("unknown".into(), |kib| (kib / 1024).to_string())
                );
            }
        });
        clip.save_dataset(&self.readback, &folder.0, Route::Auto, frames).map(drop)
    }
}

fn resident_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()
}

fn ffmpeg(folder: &Path, format: &str, feed: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let [width, height] = FULL_HD;
    let arguments = format!(
        "-v error -f rawvideo -pix_fmt {format} -s {width}x{height} -r {FPS} -i - -c:v libx264 -preset ultrafast \
         -crf {QUANTIZER} -pix_fmt yuv420p"
    );
    let mut ffmpeg = Command::new("ffmpeg");
    let mut child =
        ffmpeg.args(arguments.split(' ')).arg(folder.join("take.mp4")).stdin(Stdio::piped()).spawn()?;
    feed(&mut child.stdin.take().context("ffmpeg has no input")?)?;
    ensure!(child.wait()?.success(), "ffmpeg has failed");
    Ok(())
}

/// With the recorder's settings, to a bare stream.
fn openh264<'a>(folder: &Path, frames: impl Iterator<Item = &'a Vec<u8>>) -> Result<()> {
    let config = EncoderConfig::new()
        .skip_frames(false)
        .background_detection(false)
        .rate_control_mode(RateControlMode::Bufferbased)
        .qp(QpRange::new(QUANTIZER, QUANTIZER));
    let mut encoder =
        openh264::encoder::Encoder::with_api_config(openh264::OpenH264API::from_source(), config)?;
    let (mut file, [width, height]) =
        (std::fs::File::create(folder.join("take.h264"))?, FULL_HD.map(|side| side as usize));
    for frame in frames {
        let (luma, chroma) = frame.split_at(width * height);
        let (blue, red) = chroma.split_at(chroma.len() / 2);
        let planes = YUVSlices::new((luma, blue, red), (width, height), (width, width / 2, width / 2));
        file.write_all(&encoder.encode(&planes)?.to_vec())?;
    }
    Ok(())
}

/// The usual code, with one buffer for all frames. At this size, rows of four bytes a texel have no padding.
struct Copier<'a> {
    clip: &'a Clip<'a>,
    buffer: wgpu::Buffer,
}

impl<'a> Copier<'a> {
    fn new(clip: &'a Clip<'a>) -> Self {
        let bytes = 4 * u64::from(FULL_HD[0] * FULL_HD[1]);
        Self {
            clip,
            buffer: clip.gpu.buffer(bytes, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST),
        }
    }

    fn with_texels<T>(&self, texture: &wgpu::Texture, take: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let (gpu, buffer) = (self.clip.gpu, &self.buffer);
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * FULL_HD[0]), ..Default::default() };
        let mut encoder = gpu.encoder();
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            texture.size(),
        );
        map_on_submit(&encoder, buffer);
        gpu.submit(encoder);
        gpu.finish()?;
        let taken = take(&buffer.get_mapped_range(..)?);
        buffer.unmap();
        taken
    }

    fn convert<const BYTES: usize>(
        &self,
        texture: &wgpu::Texture,
        convert: impl Fn([u8; 4]) -> [u8; BYTES],
    ) -> Result<Vec<u8>> {
        self.with_texels(texture, |texels| {
            Ok(Vec::from_iter(texels.as_chunks().0.iter().copied().map(convert)).into_flattened())
        })
    }

    fn save_set(&self, folder: &Path, frame: usize) -> Result<()> {
        let (Clip { depth, ids, lens, .. }, [width, height]) = (self.clip, FULL_HD);
        let millimetres = |texel| match f32::from_le_bytes(texel) {
            1.0 => [0; 2],
            depth => ((1000.0 * lens[3][2] / (depth + lens[2][2]) + 0.5) as u16).to_ne_bytes(),
        };
        let files = [
            ("rgb", self.convert(self.clip.color(frame), |[r, g, b, _]| [r, g, b])?, ExtendedColorType::Rgb8),
            ("depth", self.convert(depth, millimetres)?, ExtendedColorType::L16),
            (
                "mask",
                self.convert(ids, |id| (u32::from_le_bytes(id) as u16).to_ne_bytes())?,
                ExtendedColorType::L16,
            ),
        ];
        for (name, pixels, color) in files {
            save_buffer(folder.join(format!("{name}_{frame}.png")), &pixels, width, height, color)?;
        }
        Ok(())
    }
}
