//! Random reads: every route and destination gives the same bytes, in bands or not.

use fastrand::Rng;
use half::f16;
use wgpu::{BufferUsages, TextureFormat, TextureUsages};
use wgpu_readback::harness::conformance::judge::{Slack, compare_bytes};
use wgpu_readback::harness::conformance::source::{COLOR_FORMATS, DEPTH_STENCIL_FORMATS};
use wgpu_readback::harness::gpu::Gpu;
use wgpu_readback::harness::textures::READABLE;
use wgpu_readback::*;

use crate::support::*;

pub fn one_of<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Texels without NaN, whose payload is left open, and with floats mostly near \[0, 1\].
pub fn random_texels(random: &mut Rng, format: TextureFormat, pixels: usize) -> Vec<u8> {
    use TextureFormat::*;
    let bytes = pixels * format.block_copy_size(None).unwrap() as usize;
    let mut value = || one_of(random, &[1.0, 1.0, -1.0, 1e-4, 30.0]) * random.f32();
    match format {
        R16Float | Rg16Float | Rgba16Float => {
            (0..bytes / 2).flat_map(|_| f16::from_f32(value()).to_le_bytes()).collect()
        }
        R32Float | Rg32Float | Rgba32Float => (0..bytes / 4).flat_map(|_| value().to_le_bytes()).collect(),
        // The top bit of each exponent is clear.
        Rg11b10Ufloat => (0..pixels).flat_map(|_| (random.u32(..) & 0x7fdf_fbff).to_le_bytes()).collect(),
        _ => noise(random.u64(..), bytes),
    }
}

fn random_source(gpu: &Gpu, random: &mut Rng, size: [u32; 2]) -> Attachment {
    let pixels = (size[0] * size[1]) as usize;
    let usage =
        one_of(random, &[READABLE, READABLE, TextureUsages::TEXTURE_BINDING, TextureUsages::COPY_SRC]);
    if random.u8(..4) == 0 {
        let depth: Vec<_> = (0..pixels).map(|_| random.f32()).collect();
        let stencil: Vec<_> = (0..pixels).map(|_| 17 * random.u8(..16)).collect();
        return Attachment::new(&gpu.depth_stencil_texture(
            one_of(random, &DEPTH_STENCIL_FORMATS),
            size,
            usage,
            &depth,
            &stencil,
        ));
    }
    let format = one_of(random, &COLOR_FORMATS);
    let can_index = matches!(format, TextureFormat::R8Uint | TextureFormat::R16Uint | TextureFormat::R32Uint);
    Attachment::new(&gpu.color_texture(format, size, usage, &random_texels(random, format, pixels)))
        .color_index(can_index && random.bool())
}

/// With `arithmetic` it has scales and biases, and without them maps, which would turn a rounding
/// into any other value.
fn random_transfer(random: &mut Rng, arithmetic: bool) -> Transfer {
    let indices = IndexTable::new(&(0..16).map(|_| random.u32(..)).collect::<Vec<_>>()).unwrap();
    let mut transfer = Transfer::new()
        .index_shift(one_of(random, &[0, 1, -3, 9, 31, 32, -40]))
        .index_offset(random.i32(-300..300))
        .map_stencil(random.bool())
        .stencil_map(indices.clone())
        .index_map(indices);
    for channel in Channel::ALL {
        let mut table =
            |size: usize| Table::new(&(0..size).map(|_| random.f32()).collect::<Vec<_>>()).unwrap();
        transfer = transfer
            .color_map(channel, table(3 + 100 * channel as usize))
            .index_to_color_map(channel, table(2 << channel as usize));
    }
    if !arithmetic {
        return transfer.map_color(true);
    }
    let mut near = |middle: f32| [(); 4].map(|()| middle + random.f32() - 0.5);
    transfer.scale(near(1.0)).bias(near(0.0)).depth_scale(near(1.0)[0]).depth_bias(near(0.0)[0])
}

struct Trial {
    source: Attachment,
    request: Request,
    layout: Layout,
    swap_bytes: bool,
    arithmetic: bool,
}

/// Placements tried with each random conversion. They share its shader, whose compile is most of the cost.
const PLACEMENTS: usize = 5;

/// Tries random conversions of a source until one is valid.
pub fn random_conversion(source: &Attachment, readback: &Readback, random: &mut Rng) -> Option<Request> {
    (0..200).find_map(|_| {
        let request = Request::new(one_of(random, &Format::ALL[..23]), one_of(random, Type::ALL))
            .clamp(one_of(random, &[Clamp::FixedOnly, Clamp::On, Clamp::Off]))
            .signed_rule(one_of(random, &[SignedRule::Modern, SignedRule::Legacy]));
        readback.prepare(source, &request.clone().route(Route::Cpu)).is_ok().then_some(request)
    })
}

fn random_placement(request: Request, store: PackStore, size: [u32; 2], random: &mut Rng) -> Request {
    let [width, height] = size.map(|side| side as i32);
    let [x, y, width, height] = match random.u8(..3) {
        0 => [0, 0, width, height],
        _ => [
            random.i32(-3..width),
            random.i32(-2..height),
            random.i32(1..width + 5),
            random.i32(1..height + 3),
        ],
    };
    let store = store.alignment(1 << random.u8(..4));
    let skipping = store
        .row_length(one_of(random, &[0, width + 3, 384]))
        .skip_rows(random.i32(0..3))
        .skip_pixels(random.i32(0..11));
    request
        .rect(x, y, width, height)
        .store(if random.bool() { store } else { skipping })
        .origin(one_of(random, &[Origin::LowerLeft, Origin::UpperLeft]))
        .row_order(one_of(random, &[RowOrder::BottomUp, RowOrder::TopDown]))
}

fn random_trials(gpu: &Gpu, readback: &Readback, random: &mut Rng, with_transfer: bool) -> Vec<Trial> {
    let size = [one_of(random, &[1, 5, 37, 64, 330]), random.u32(1..12)];
    let source = random_source(gpu, random, size);
    let Some(mut request) = random_conversion(&source, readback, random) else {
        return random_trials(gpu, readback, random, with_transfer);
    };
    let (swap_bytes, scales) = (random.u8(..4) == 0, with_transfer && random.bool());
    if with_transfer {
        request = request.transfer(random_transfer(random, scales));
    }
    let store = PackStore::new().swap_bytes(swap_bytes).lsb_first(random.bool());
    let trial = |_| {
        let request = random_placement(request.clone(), store, size, random);
        let layout = request.layout(size[0], size[1]).unwrap();
        let arithmetic = scales || matches!(layout.format(), Format::Luminance | Format::LuminanceAlpha);
        Trial { source: source.clone(), request, layout, swap_bytes, arithmetic }
    };
    (0..PLACEMENTS).map(trial).collect()
}

impl Trial {
    fn check(&self, gpu: &Gpu, readback: &Readback, random: &mut Rng) -> Result<(), String> {
        let Self { source, layout, .. } = self;
        let offset = u64::from(layout.ty().size()) * one_of(random, &[0, 0, 1, 3, 67, 512]);
        let before = noise(5, (offset + layout.size()) as usize + random.usize(..6));
        let mut wanted = before.clone();
        readback
            .read_into(source, &self.request.clone().route(Route::Cpu), &mut wanted[offset as usize..])
            .unwrap();
        let tolerance = wgpu_readback::harness::conformance::run::rounding(layout.ty());
        let slack =
            self.arithmetic.then_some(Slack { layout, offset, swap_bytes: self.swap_bytes, tolerance });

        for route in ROUTES {
            let request = self.request.clone().route(route);
            let compare = |what, got: &[u8]| {
                compare_bytes(&got[..before.len()], &wanted, slack)
                    .map_err(|how| format!("{what} on {route}: {how}"))
            };
            let mut bytes = before.clone();
            readback.read_into(source, &request, &mut bytes[offset as usize..]).unwrap();
            compare("slice", &bytes)?;

            let (pixels, mut bytes) =
                (readback.read(source, &request).unwrap().wait().unwrap(), before.clone());
            pixels.copy_into(&mut bytes[offset as usize..]).unwrap();
            compare("pooled", &bytes)?;
            let mut alone = vec![0; pixels.bytes().len()];
            pixels.copy_into(&mut alone).unwrap();
            compare_bytes(pixels.bytes(), &alone, None)
                .map_err(|how| format!("the gaps on {route}: {how}"))?;

            let pack = PackBuffer::with_contents(readback, &before).unwrap();
            // A buffer that no shader can write.
            let plain = gpu.buffer(pack.buffer().size(), BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
            let copy = |from: &wgpu::Buffer, to: &wgpu::Buffer| {
                let mut encoder = gpu.encoder();
                encoder.copy_buffer_to_buffer(from, 0, to, 0, None);
                gpu.submit(encoder);
            };
            copy(pack.buffer(), &plain);
            readback.read_into_buffer(source, &request, &pack, offset).unwrap();
            compare("pack buffer", &pack.map().unwrap().wait().unwrap())?;
            readback.read_into_buffer(source, &request, &plain, offset).unwrap();
            copy(&plain, pack.buffer());
            compare("host buffer", &pack.map().unwrap().wait().unwrap())?;
        }
        Ok(())
    }
}

fn run((gpu, readback): (Gpu, Readback), seeds: std::ops::Range<u64>, with_transfer: bool) {
    let step = if is_thorough() { 1 } else { 6 };
    for seed in seeds.step_by(step) {
        let mut random = Rng::with_seed(seed);
        for trial in random_trials(&gpu, &readback, &mut random, with_transfer) {
            if let Err(how) = trial.check(&gpu, &readback, &mut random) {
                panic!("seed {seed}: {how}\n{:?}\n{:?}", trial.source, trial.request);
            }
        }
    }
}

#[test]
fn routes_and_destinations_agree() {
    run(own_readback(Config::new()), 0..120, false);
}

#[test]
fn they_agree_with_pixel_transfer() {
    run(own_readback(Config::new()), 1000..1090, true);
}

#[test]
fn they_agree_in_bands_of_a_few_rows() {
    run(own_readback(Config::new().band_bytes(1500)), 2000..2075, false);
}

#[test]
fn they_agree_with_the_recommended_features() {
    let gpu = new_gpu(Readback::recommended_features(&GPU.adapter), wgpu::Limits::default());
    let readback = readback_on(&gpu, Config::new());
    run((gpu, readback), 3000..3060, false);
}

#[test]
fn threads_change_nothing() {
    let (texture, _) = noisy(&GPU, 1, [1021, 403]);
    let blur = Filter::new(BaseFormat::Intensity, 2, 3, &[0.1, 0.2, 0.1, 0.3, 0.2, 0.1])
        .unwrap()
        .border(Border::Replicate);
    let imaging = Imaging::new().convolution(blur).histogram(64, Flow::PassThrough).minmax(Flow::PassThrough);
    let [one, three] = [1, 3].map(|threads| readback_with(Config::new().cpu_threads(threads)));
    for request in [
        Request::rgb8(),
        Request::i420(),
        Request::new(Format::Rg, Type::Short).imaging(imaging),
        Request::rgba8().downscale(99, 7),
    ] {
        let [alone, shared] = [&one, &three].map(|readback| {
            readback.read(&texture, &request.clone().route(Route::Cpu)).unwrap().wait().unwrap()
        });
        assert!(alone.bytes() == shared.bytes() && alone.report() == shared.report(), "{request:?}");
    }
}
