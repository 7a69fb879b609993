//! The transfer functions, and the tables that both routes take them from.
//!
//! `pow` differs between drivers, and in `f32` PQ's formula loses all but four digits.

use std::sync::OnceLock;

use super::srgb;
use super::table_data::TableData;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TransferFunction {
    Srgb,
    /// The sRGB curve from −16 to 16, mirrored through 0.
    ExtendedSrgb,
    Pq,
    Hlg,
}

// The constants of ITU-R BT.2100, by its names.
const M1: f64 = 2610.0 / 16384.0;
const M2: f64 = 2523.0 / 32.0;
const C1: f64 = 3424.0 / 4096.0;
const C2: f64 = 2413.0 / 128.0;
const C3: f64 = 2392.0 / 128.0;
const A: f64 = 0.178_832_77;
const B: f64 = 0.284_668_92;
const C: f64 = 0.559_910_73;

impl TransferFunction {
    /// The greatest signal. It is a power of two.
    fn greatest_signal(self) -> f32 {
        if self == Self::ExtendedSrgb { 16.0 } else { 1.0 }
    }

    /// From a signal that is not negative to a share of the most light that it can hold.
    fn decode_to_share(self, signal: f64) -> f64 {
        match self {
            Self::Srgb if signal <= 0.040_45 => signal / 12.92,
            Self::Srgb => srgb::decoded(signal),
            Self::ExtendedSrgb => Self::Srgb.decode_to_share(signal) / self.peak(),
            Self::Pq => {
                let root = signal.powf(1.0 / M2);
                ((root - C1).max(0.0) / (C2 - C3 * root)).powf(1.0 / M1)
            }
            Self::Hlg if signal <= 0.5 => signal * signal / 3.0,
            Self::Hlg => (((signal - C) / A).exp() + B) / 12.0,
        }
    }

    /// The most linear light that it can hold, where SDR white is 1.
    pub fn peak(self) -> f64 {
        match self {
            Self::Srgb => 1.0,
            Self::ExtendedSrgb => srgb::decoded(self.greatest_signal().into()),
            Self::Pq => 10_000.0 / 203.0,
            Self::Hlg => 1.0 / self.decode_to_share(0.75),
        }
    }

    /// From a signal to linear light. The signal is clamped to its range first.
    #[cfg(any(feature = "exr", feature = "jpeg", feature = "ply"))]
    pub fn decode_clamped(self, signal: f64) -> f64 {
        let greatest = f64::from(self.greatest_signal());
        let signal = signal.clamp(if self.is_mirrored() { -greatest } else { 0.0 }, greatest);
        self.decode(signal.abs()).copysign(signal)
    }

    fn is_mirrored(self) -> bool {
        self == Self::ExtendedSrgb
    }

    /// The sign bit if it holds negative light, and otherwise 0.
    pub fn kept_sign(self) -> u32 {
        u32::from(self.is_mirrored()) << 31
    }

    /// From a signal that is not negative to linear light.
    fn decode(self, signal: f64) -> f64 {
        self.decode_to_share(signal) * self.peak()
    }

    /// The linear light of each code of 8 or 10 bits.
    #[expect(clippy::cast_possible_truncation, reason = "the table holds the nearest f32")]
    pub fn decoded_codes(self, bits: u32) -> Option<TableData> {
        static TABLES: [[OnceLock<TableData>; 2]; 4] = [const { [const { OnceLock::new() }; 2] }; 4];
        let table = &TABLES[self as usize][[8, 10].iter().position(|known| *known == bits)?];
        let most = (1u16 << bits) - 1;
        let decode = |code: u16| match self {
            // To the bit what a source of floats gets.
            Self::Srgb | Self::ExtendedSrgb => srgb::DECODE.of(f32::from(code) / f32::from(most)),
            Self::Pq | Self::Hlg => self.decode(f64::from(code) / f64::from(most)) as f32,
        };
        Some(table.get_or_init(|| TableData::from_floats((0..=most).map(decode))).clone())
    }

    /// From a signal to linear light, for every curve but plain sRGB.
    pub fn decoding_spline(self) -> &'static Spline {
        static SPLINES: [OnceLock<Spline>; 4] = [const { OnceLock::new() }; 4];
        SPLINES[self as usize].get_or_init(|| {
            // The sRGB curve bends less than the others, and so needs fewer pieces.
            let piece_bits = if self == Self::ExtendedSrgb { 5 } else { 7 };
            Spline::new(self.greatest_signal(), 12, piece_bits, self.kept_sign(), |signal| {
                self.decode(signal)
            })
        })
    }

    /// From a share of the [peak](Self::peak) to a signal.
    pub fn encode_share(self, share: f64) -> f64 {
        match self {
            Self::Srgb | Self::ExtendedSrgb if share * self.peak() <= 0.003_130_8 => {
                12.92 * share * self.peak()
            }
            Self::Srgb | Self::ExtendedSrgb => srgb::encoded(share * self.peak()),
            Self::Hlg if share <= 1.0 / 12.0 => (3.0 * share).sqrt(),
            Self::Hlg => A * (12.0 * share - B).ln() + C,
            Self::Pq => ((C1 + C2 * share.powf(M1)) / (1.0 + C3 * share.powf(M1))).powf(M2),
        }
    }

    /// The same as a table, for every curve but plain sRGB.
    pub fn encoding_spline(self) -> &'static Spline {
        static SPLINES: [OnceLock<Spline>; 4] = [const { OnceLock::new() }; 4];
        SPLINES[self as usize]
            .get_or_init(|| Spline::new(1.0, 40, 4, self.kept_sign(), |share| self.encode_share(share)))
    }
}

/// A function in parabolas, each for an equal run of floats. Unlike [`srgb::Curve`] it keeps
/// its relative precision near 0, which a curve as steep as PQ's needs.
#[derive(Debug, PartialEq)]
pub(crate) struct Spline {
    /// The bits of the input at which the first piece starts. Below it lies a line through zero.
    pub first: u32,
    /// The bits of the greatest input. A greater one is clamped to it.
    pub last: u32,
    /// The sign bit, if the function is mirrored through 0. Otherwise 0, and a negative input counts as 0.
    pub kept_sign: u32,
    pub slope: f32,
    /// A piece covers 2^`step_bits` floats.
    pub step_bits: u32,
    /// For each piece a, b and c of a + t·(b + t·c), where t goes from 0 to 1.
    pub table: TableData,
}

impl Spline {
    /// A spline that covers so many `octaves` below `greatest`, with 2^`piece_bits` pieces in each.
    #[expect(clippy::cast_possible_truncation, reason = "the table holds the nearest f32")]
    fn new(
        greatest: f32,
        octaves: u32,
        piece_bits: u32,
        kept_sign: u32,
        function: impl Fn(f64) -> f64,
    ) -> Self {
        let last = greatest.to_bits();
        let (first, step_bits) = (last - (octaves << 23), 23 - piece_bits);
        let at = |bits: u32| function(f32::from_bits(bits).into());
        // The greatest input starts a piece of its own.
        let pieces = (first..=last).step_by(1 << step_bits).flat_map(|start| {
            let [begin, middle, end] = [0, 1, 2].map(|halves| at(start + (halves << (step_bits - 1))));
            [begin, 4.0 * middle - 3.0 * begin - end, 2.0 * (begin + end) - 4.0 * middle]
        });
        let slope = (at(first) / f64::from(f32::from_bits(first))) as f32;
        Self {
            first,
            last,
            kept_sign,
            slope,
            step_bits,
            table: TableData::from_floats(pieces.map(|coefficient| coefficient as f32)),
        }
    }
}
