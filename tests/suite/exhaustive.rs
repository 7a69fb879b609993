//! Every 8- and 16-bit code and every half, against exact integer arithmetic.

use half::f16;
use wgpu::TextureFormat;
use wgpu_readback::harness::conformance::judge::{Value, values};
use wgpu_readback::*;

use crate::support::*;

/// An exact fraction.
#[derive(Clone, Copy)]
struct Exact(i128, i128);

impl Exact {
    fn of_float(value: f32) -> Self {
        // Every value here is a whole number of 2^-60, or so small that it does not matter.
        Self((f64::from(value.clamp(-1e6, 1e6)) * 2f64.powi(60)) as i128, 1 << 60)
    }

    fn clamped(self, least: i128, most: i128) -> Self {
        Self(self.0.clamp(least * self.1, most * self.1), self.1)
    }

    /// Times `scale`, to the nearest, ties to even.
    fn round(self, scale: i128) -> i128 {
        let (whole, rest) = ((self.0 * scale).div_euclid(self.1), (self.0 * scale).rem_euclid(self.1));
        whole + i128::from(2 * rest + (whole & 1) > self.1)
    }

    /// In units of 2^`exponent`, halves rounded up.
    fn steps(self, exponent: i32) -> i128 {
        let (top, bottom) =
            if exponent < 0 { (self.0 << -exponent, self.1) } else { (self.0, self.1 << exponent) };
        (2 * top + bottom) / (2 * bottom)
    }
}

fn small_float(value: f32, mantissa_bits: i32) -> f64 {
    let largest = 32768.0 * (2.0 - 2f64.powi(-mantissa_bits));
    let step = 2f64.powi((value.log2().floor() as i32).clamp(-14, 15) - mantissa_bits);
    match f64::from(value) {
        value if value.is_nan() || value == f64::INFINITY => value,
        value => ((value / step).round_ties_even() * step).clamp(0.0, largest),
    }
}

/// What a pixel whose channels all hold one value should have in its fields, from the high bits down.
fn expected(exact: Exact, nearest: f32, ty: Type, rule: SignedRule) -> Vec<Value> {
    let unsigned = |bits: u32| Value::Steps(exact.clamped(0, 1).round((1 << bits) - 1) as i64);
    let bits = 8 * ty.size();
    match ty {
        Type::UnsignedByte | Type::UnsignedShort | Type::UnsignedInt => vec![unsigned(bits)],
        Type::Byte | Type::Short | Type::Int => {
            let c = exact.clamped(-1, 1);
            let legacy = (c.0 * ((1 << bits) - 1)).div_euclid(2 * c.1);
            vec![Value::Steps(
                if rule == SignedRule::Legacy { legacy } else { c.round((1 << (bits - 1)) - 1) } as i64,
            )]
        }
        Type::Float => vec![Value::Float(nearest.into())],
        Type::HalfFloat => vec![Value::Float(f16::from_f32(nearest).into())],
        Type::UnsignedInt10f11f11fRev => {
            [5, 6, 6].map(|bits| Value::Float(small_float(nearest, bits))).into()
        }
        Type::UnsignedInt5999Rev => {
            let c = exact.clamped(0, 65_408);
            let exponent = (-24..8).find(|exponent| c.steps(*exponent) < 512).unwrap();
            vec![Value::Float(c.steps(exponent) as f64 * 2f64.powi(exponent)); 3]
        }
        _ => ty.name().split('_').filter_map(|width| width.parse().ok()).map(unsigned).collect(),
    }
}

/// `source` gives a code's exact value and the `f32` nearest to it.
fn check_every_code(format: TextureFormat, source: impl Fn(u16) -> (Exact, f32)) {
    let wide = format.block_copy_size(None) == Some(8);
    let codes: Vec<u16> = (0..=if wide { u16::MAX } else { 255 }).collect();
    let texels: Vec<u8> =
        codes.iter().flat_map(|code| code.to_le_bytes()[..1 + usize::from(wide)].repeat(4)).collect();
    let texture = texture(format, [256, codes.len() as u32 / 256], &texels);

    let signed = [Type::Byte, Type::Short, Type::Int].map(|ty| (ty, SignedRule::Legacy));
    for (ty, rule) in Type::ALL.iter().map(|ty| (*ty, SignedRule::Modern)).chain(signed) {
        let Some(spelled) = [Format::Rgba, Format::Rgb].into_iter().find(|format| format.accepts(ty)) else {
            continue;
        };
        let request = Request::top_down(spelled, ty).signed_rule(rule).clamp(Clamp::Off);
        for route in PACKERS {
            let pixels = read(&texture, &request.clone().route(route));
            for (code, pixel) in codes.iter().zip(pixels.bytes().chunks(pixels.bytes().len() / codes.len())) {
                let (exact, nearest) = source(*code);
                let wanted = expected(exact, nearest, ty, rule);
                for element in pixel.chunks(ty.size() as usize) {
                    let got =
                        values(ty, element.iter().rev().fold(0, |bits, byte| bits << 8 | u64::from(*byte)));
                    let both_nan = nearest.is_nan()
                        && got.iter().all(|value| matches!(value, Value::Float(value) if value.is_nan()));
                    let wants_nan = matches!(wanted[0], Value::Float(value) if value.is_nan());
                    assert!(
                        if wants_nan { both_nan } else { got == wanted },
                        "{format:?} {code:#x} as {ty} ({rule:?}, {route}): {got:?}, expected {wanted:?}"
                    );
                }
            }
        }
    }
}

fn ratio(code: i32, most: i32) -> (Exact, f32) {
    let code = code.max(-most);
    (Exact(code.into(), most.into()), code as f32 / most as f32)
}

#[test]
fn every_8_bit_code() {
    check_every_code(TextureFormat::Rgba8Unorm, |code| ratio(code.into(), 255));
    check_every_code(TextureFormat::Rgba8Snorm, |code| ratio((code as i8).into(), 127));
}

#[test]
fn every_16_bit_unorm_code() {
    check_every_code(TextureFormat::Rgba16Unorm, |code| ratio(code.into(), 65_535));
}

#[test]
fn every_16_bit_snorm_code() {
    check_every_code(TextureFormat::Rgba16Snorm, |code| ratio((code as i16).into(), 32_767));
}

#[test]
fn every_half() {
    check_every_code(TextureFormat::Rgba16Float, |bits| {
        let value = f16::from_bits(bits).to_f32();
        (Exact::of_float(if value.is_nan() { 0.0 } else { value }), value)
    });
}

#[test]
fn every_10_and_2_bit_code_becomes_the_nearest_float() {
    let texels: Vec<u32> = (0..1024).map(|code| (code * 0x0010_0401) | (code << 30)).collect();
    let texture = texture(TextureFormat::Rgb10a2Unorm, [1024, 1], &texels);
    let wanted: Vec<_> =
        (0..1024u16).map(|code| [1023.0, 1023.0, 1023.0].map(|most| f32::from(code) / most)).collect();
    for route in PACKERS {
        let pixels = read(&texture, &Request::top_down(Format::Rgba, Type::Float).route(route));
        for (code, [r, g, b, a]) in (0u16..).zip(pixels.as_slice::<[f32; 4]>().unwrap()) {
            assert_eq!(
                ([*r, *g, *b], *a),
                (wanted[usize::from(code)], f32::from(code & 3) / 3.0),
                "{code} on {route}"
            );
        }
    }
}

#[test]
fn every_srgb_code_survives_a_decoding_load() {
    let texels: Vec<u8> = (0..=255).flat_map(|code| [code; 4]).collect();
    for format in [TextureFormat::Rgba8UnormSrgb, TextureFormat::Bgra8UnormSrgb] {
        let texture = GPU.color_texture(format, [256, 1], wgpu::TextureUsages::TEXTURE_BINDING, &texels);
        assert_eq!(read(&texture, &Request::rgba8().route(Route::Gpu)).bytes(), texels);
    }
}

/// Without arithmetic before it, a map is entered at exactly the rounded place.
#[test]
fn every_code_and_half_finds_its_entry_in_a_map() {
    let codes: Vec<u16> = (0..=u16::MAX).collect();
    for size in [2, 1000, 65_536] {
        let map = Table::new(&(0..size).map(|entry| entry as f32 / 65_536.0).collect::<Vec<_>>()).unwrap();
        let request = Request::top_down(Format::Red, Type::Float)
            .transfer(Transfer::new().map_color(true).color_map(Channel::Red, map));
        for (format, route) in [TextureFormat::R16Unorm, TextureFormat::R16Float]
            .into_iter()
            .flat_map(|format| PACKERS.map(|route| (format, route)))
        {
            let pixels = read(&texture(format, [256, 256], &codes), &request.clone().route(route));
            for (code, entry) in codes.iter().zip(pixels.as_slice::<f32>().unwrap()) {
                let half =
                    Some(f16::from_bits(*code).to_f32()).filter(|value| !value.is_nan()).unwrap_or(0.0);
                let exact = if format == TextureFormat::R16Unorm {
                    Exact((*code).into(), 65_535)
                } else {
                    Exact::of_float(half)
                };
                assert_eq!(
                    (entry * 65_536.0) as i128,
                    exact.clamped(0, 1).round(size - 1),
                    "{format:?} {code:#x} in {size} on {route}"
                );
            }
        }
    }
}
