//! The transfer functions, and the tables that both routes take them from.
//!
//! `pow` differs between drivers, and in `f32` PQ's formula loses all but four digits.

use std::sync::OnceLock;

use super::srgb;
use super::table_data::TableData;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TransferFunction {
    Srgb,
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
    /// From a signal to a share of the most light that it can hold.
    fn decode_to_share(self, signal: f64) -> f64 {
        match self {
            Self::Srgb if signal <= 0.040_45 => signal / 12.92,
            Self::Srgb => srgb::decoded(signal),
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
            Self::Pq => 10_000.0 / 203.0,
            Self::Hlg => 1.0 / self.decode_to_share(0.75),
        }
    }

    /// From a signal in \[0, 1\] to linear light.
    pub fn decode(self, signal: f64) -> f64 {
        self.decode_to_share(signal) * self.peak()
    }

    /// The linear light of each code of 8 or 10 bits.
    #[expect(clippy::cast_possible_truncation, reason = "the table holds the nearest f32")]
    pub fn decoded_codes(self, bits: u32) -> Option<TableData> {
        static TABLES: [[OnceLock<TableData>; 2]; 3] = [const { [const { OnceLock::new() }; 2] }; 3];
        let table = &TABLES[self as usize][[8, 10].iter().position(|known| *known == bits)?];
        let most = (1u16 << bits) - 1;
        let decode = |code: u16| match self {
            // To the bit what a source of floats gets.
            Self::Srgb => srgb::DECODE.of(f32::from(code) / f32::from(most)),
            Self::Pq | Self::Hlg => self.decode(f64::from(code) / f64::from(most)) as f32,
        };
        Some(table.get_or_init(|| TableData::from_floats((0..=most).map(decode))).clone())
    }

    /// From a signal to linear light, for PQ and HLG.
    pub fn decoding_spline(self) -> &'static Spline {
        static SPLINES: [OnceLock<Spline>; 3] = [const { OnceLock::new() }; 3];
        SPLINES[self as usize].get_or_init(|| Spline::new(12, 7, |signal| self.decode(signal)))
    }

    /// From a share of the [peak](Self::peak) to a signal, for PQ and HLG.
    pub fn encoding_spline(self) -> &'static Spline {
        static SPLINES: [OnceLock<Spline>; 3] = [const { OnceLock::new() }; 3];
        let encode = |share: f64| match self {
            Self::Hlg if share <= 1.0 / 12.0 => (3.0 * share).sqrt(),
            Self::Hlg => A * (12.0 * share - B).ln() + C,
            _ => ((C1 + C2 * share.powf(M1)) / (1.0 + C3 * share.powf(M1))).powf(M2),
        };
        SPLINES[self as usize].get_or_init(|| Spline::new(40, 4, encode))
    }
}

/// A function on \[0, 1\] in parabolas, each for an equal run of floats. Unlike [`srgb::Curve`] it keeps
/// its relative precision near 0, which a curve as steep as PQ's needs.
#[derive(Debug, PartialEq)]
pub(crate) struct Spline {
    /// The bits of the input at which the first piece starts. Below it lies a line through zero.
    pub first: u32,
    pub slope: f32,
    /// A piece covers 2^`step_bits` floats.
    pub step_bits: u32,
    /// For each piece a, b and c of a + t·(b + t·c), where t goes from 0 to 1.
    pub table: TableData,
}

impl Spline {
    /// It covers so many `octaves` below 1, with 2^`piece_bits` pieces in each.
    #[expect(clippy::cast_possible_truncation, reason = "the table holds the nearest f32")]
    fn new(octaves: u32, piece_bits: u32, function: impl Fn(f64) -> f64) -> Self {
        let (first, step_bits) = (1f32.to_bits() - (octaves << 23), 23 - piece_bits);
        let at = |bits: u32| function(f32::from_bits(bits).into());
        // 1 itself starts a piece.
        let pieces = (first..=1f32.to_bits()).step_by(1 << step_bits).flat_map(|start| {
            let [begin, middle, end] = [0, 1, 2].map(|halves| at(start + (halves << (step_bits - 1))));
            [begin, 4.0 * middle - 3.0 * begin - end, 2.0 * (begin + end) - 4.0 * middle]
        });
        let slope = (at(first) / f64::from(f32::from_bits(first))) as f32;
        Self {
            first,
            slope,
            step_bits,
            table: TableData::from_floats(pieces.map(|coefficient| coefficient as f32)),
        }
    }
}
