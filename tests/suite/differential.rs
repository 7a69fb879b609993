//! The same images, read by Mesa's `glReadPixels`.
//!
//! Mesa 22 departs from GL in places, and the comparison steps around those: 32-bit integer types
//! (it wraps 1.0), `BITMAP` (it hangs), stencil arithmetic past 8 bits, values outside \[0, 1\] and a
//! byte swap of the 64-bit type. Elsewhere it may be one rounding step away.

use fastrand::Rng;
use wgpu::TextureFormat::{self, *};
use wgpu_readback::harness::conformance::judge::{Slack, compare_bytes};
use wgpu_readback::harness::driver_gl::DriverGl;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

const SIZE: [u32; 2] = [13, 6];

/// One read, in both APIs' terms.
struct Read {
    format: Format,
    ty: Type,
    store: [i32; 5],
    rect: [i32; 4],
}

impl Read {
    fn random(random: &mut Rng, format: Format, ty: Type) -> Self {
        let swap = random.bool() && ty.size() < 8;
        let store =
            [swap.into(), 17 * random.i32(0..2), random.i32(0..3), random.i32(0..3), 1 << random.u8(..4)];
        Self {
            format,
            ty,
            store,
            rect: [random.i32(-2..4), random.i32(-1..3), random.i32(6..14), random.i32(3..7)],
        }
    }

    fn request(&self) -> Request {
        let ([swap, row_length, skip_rows, skip_pixels, alignment], [x, y, width, height]) =
            (self.store, self.rect);
        let store = PackStore::new()
            .swap_bytes(swap == 1)
            .row_length(row_length)
            .skip_rows(skip_rows)
            .skip_pixels(skip_pixels)
            .alignment(alignment);
        Request::new(self.format, self.ty).store(store).rect(x, y, width, height)
    }
}

/// Sends Mesa's calls to a thread of their own, where wgpu's GL backend cannot take the context away.
struct Remote(std::sync::mpsc::Sender<Job>);

type Job = Box<dyn FnOnce(&DriverGl) + Send>;

impl Remote {
    fn new() -> Self {
        let (sender, jobs) = std::sync::mpsc::channel::<Job>();
        std::thread::spawn(move || {
            let mesa = DriverGl::open("llvmpipe").unwrap();
            jobs.iter().for_each(|job| job(&mesa));
        });
        Self(sender)
    }

    fn call<T: Send + 'static>(&self, job: impl FnOnce(&DriverGl) -> T + Send + 'static) -> T {
        let (sender, answer) = std::sync::mpsc::channel();
        self.0.send(Box::new(move |mesa| drop(sender.send(job(mesa))))).unwrap();
        answer.recv().expect("Mesa answers")
    }

    /// Gives both the same image. Mesa takes its rows lowest first.
    fn image(&self, format: TextureFormat, random: &mut Rng) -> wgpu::Texture {
        let pixels = (SIZE[0] * SIZE[1]) as usize;
        let units: Vec<f32> = (0..4 * pixels).map(|_| random.f32()).collect();
        let stencil: Vec<u8> = (0..pixels).map(|_| random.u8(..60)).collect();
        let texels: Vec<u8> = match format {
            Rgba16Float => units.iter().flat_map(|c| half::f16::from_f32(*c).to_le_bytes()).collect(),
            Rgba32Float => bytemuck::cast_slice(&units).to_vec(),
            Depth32FloatStencil8 => units
                .iter()
                .zip(&stencil)
                .flat_map(|(depth, index)| [depth.to_le_bytes(), [*index, 0, 0, 0]])
                .flatten()
                .collect(),
            _ => noise(random.u64(..), pixels * format.block_copy_size(None).unwrap() as usize),
        };
        let upward: Vec<u8> =
            texels.chunks(texels.len() / SIZE[1] as usize).rev().flatten().copied().collect();
        self.call(move |mesa| mesa.load(format, SIZE, &upward).unwrap());
        match format {
            Depth32FloatStencil8 => {
                GPU.depth_stencil_texture(format, SIZE, READABLE, &units[..pixels], &stencil)
            }
            _ => texture(format, SIZE, &texels),
        }
    }

    /// Compares every pair that the texture can be read as, or every `step`th. Gives their number.
    fn compare(&self, texture: &wgpu::Texture, transfer: &Transfer, step: usize, random: &mut Rng) -> usize {
        let pairs =
            Format::ALL[..23].iter().flat_map(|format| Type::ALL.iter().map(move |ty| (*format, *ty)));
        let readable = pairs.filter(|&(format, ty)| {
            let is_integer = format.name().ends_with("_INTEGER") || format == Format::StencilIndex;
            let is_sound = ty != Type::Bitmap && (is_integer || !matches!(ty, Type::UnsignedInt | Type::Int));
            is_sound && READBACK.prepare(texture, &Request::new(format, ty).route(Route::Cpu)).is_ok()
        });
        let chosen: Vec<_> = readable.step_by(step).collect();
        for &(format, ty) in &chosen {
            let read = Read::random(random, format, ty);
            let request = read.request().transfer(transfer.clone());
            let layout = request.layout(SIZE[0], SIZE[1]).unwrap();
            let before = noise(9, layout.size() as usize + 3);
            let (swap_bytes, mut theirs) = (read.store[0] == 1, before.clone());
            let theirs = self.call(move |mesa| {
                let names = [
                    gl::PACK_SWAP_BYTES,
                    gl::PACK_ROW_LENGTH,
                    gl::PACK_SKIP_ROWS,
                    gl::PACK_SKIP_PIXELS,
                    gl::PACK_ALIGNMENT,
                ];
                names.into_iter().zip(read.store).for_each(|(name, value)| mesa.pixel_store(name, value));
                mesa.read(read.rect, format, ty, &mut theirs).map(|()| theirs)
            });
            let theirs = theirs.unwrap_or_else(|error| panic!("{format}/{ty}: {error}"));
            let exact = format.name().ends_with("_INTEGER") || format == Format::StencilIndex;
            let slack = (!exact).then_some(Slack {
                layout: &layout,
                offset: 0,
                swap_bytes,
                tolerance: wgpu_readback::harness::conformance::run::rounding(ty),
            });
            for route in PACKERS {
                let mut ours = before.clone();
                READBACK.read_into(texture, &request.clone().route(route), &mut ours).unwrap();
                compare_bytes(&ours, &theirs, slack).unwrap_or_else(|how| {
                    panic!("{:?} as {format}/{ty} on {route}: {how}", texture.format())
                });
            }
        }
        chosen.len()
    }
}

#[test]
fn mesa_reads_the_same() {
    needs!(Llvmpipe);
    let (mesa, mut random) = (Remote::new(), Rng::with_seed(11));
    let sources = [
        (Rgba8Unorm, 1),
        (Depth32FloatStencil8, 1),
        (Rgba16Float, 3),
        (Rgba8Uint, 3),
        (Bgra8Unorm, 7),
        (Rg8Unorm, 7),
        (Rgba16Unorm, 7),
        (Rgb10a2Unorm, 7),
        (Rgba32Float, 7),
        (Rgba16Sint, 5),
        (Rgba32Uint, 5),
    ];
    for (format, step) in sources {
        let texture = mesa.image(format, &mut random);
        assert!(mesa.compare(&texture, &Transfer::new(), step * sample_step(), &mut random) > 0);
    }
}

#[test]
fn mesa_transfers_the_same() {
    needs!(Llvmpipe);
    let (mesa, mut random) = (Remote::new(), Rng::with_seed(12));
    // This scale and bias keep every value within [0, 1], and every stencil within 7 bits.
    let (scale, bias) = ([0.5, 0.75, -0.25, 0.875], [0.25, 0.125, 0.5, 0.0]);
    for (format, with_maps) in [
        (Rgba8Unorm, false),
        (Rgba8Unorm, true),
        (Rgba32Float, false),
        (Depth32FloatStencil8, false),
        (Depth32FloatStencil8, true),
    ] {
        let texture = mesa.image(format, &mut random);
        let colors: Vec<f32> = (0..7).map(|_| random.f32()).collect();
        let indices: Vec<u32> = (0..32).map(|_| random.u32(..128)).collect();
        let mut transfer = Transfer::new()
            .scale(scale)
            .bias(bias)
            .depth_scale(0.5)
            .depth_bias(0.25)
            .index_shift(1)
            .index_offset(3);
        transfer = transfer
            .map_color(with_maps)
            .map_stencil(with_maps)
            .stencil_map(IndexTable::new(&indices).unwrap());
        transfer = Channel::ALL
            .into_iter()
            .fold(transfer, |transfer, channel| transfer.color_map(channel, Table::new(&colors).unwrap()));
        mesa.call(move |mesa| {
            mesa.scale_bias(scale, bias);
            let on = f32::from(with_maps);
            for (name, value) in [
                (gl::DEPTH_SCALE, 0.5),
                (gl::DEPTH_BIAS, 0.25),
                (gl::INDEX_SHIFT, 1.0),
                (gl::INDEX_OFFSET, 3.0),
                (gl::MAP_COLOR, on),
                (gl::MAP_STENCIL, on),
            ] {
                mesa.pixel_transfer(name, value);
            }
            mesa.pixel_map(
                gl::PIXEL_MAP_S_TO_S,
                &indices.iter().map(|index| *index as f32).collect::<Vec<_>>(),
            );
            (gl::PIXEL_MAP_R_TO_R..=gl::PIXEL_MAP_A_TO_A).for_each(|map| mesa.pixel_map(map, &colors));
        });
        let step = if format.has_color_aspect() { 3 } else { 1 };
        assert!(mesa.compare(&texture, &transfer, step * sample_step(), &mut random) > 0);
    }
}
