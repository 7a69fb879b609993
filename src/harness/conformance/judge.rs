//! Compares outcomes, within a tolerance.

use super::case::{Case, Outcome};
use crate::{Layout, Type};

impl Case {
    /// Whether an outcome is the expected one. Without an expectation, only a fault of the read fails.
    pub fn judge(&self, outcome: &Outcome) -> Result<(), String> {
        match (&self.expect, &outcome.error) {
            (Some(expect), _) => self.compare(outcome, &expect.outcome, expect.tolerance),
            (None, Some(fault)) if !fault.starts_with("GL_") => Err(fault.clone()),
            (None, _) => Ok(()),
        }
    }

    pub fn compare(&self, got: &Outcome, wanted: &Outcome, tolerance: Option<f64>) -> Result<(), String> {
        if got.error != wanted.error {
            let [got, wanted] = [got, wanted].map(|outcome| outcome.error.as_deref().unwrap_or("no error"));
            return Err(format!("got {got}, expected {wanted}"));
        }
        if got.histogram != wanted.histogram {
            return Err(format!("histogram {:?}, expected {:?}", got.histogram, wanted.histogram));
        }
        let extremes = |outcome: &Outcome| {
            outcome.minmax.into_iter().flatten().flatten().map(f64::from).collect::<Vec<_>>()
        };
        let all_near =
            extremes(got).into_iter().zip(extremes(wanted)).all(|(got, wanted)| near(got, wanted, 1e-5));
        if got.minmax.is_some() != wanted.minmax.is_some() || !all_near {
            return Err(format!("minmax {:?}, expected {:?}", got.minmax, wanted.minmax));
        }
        let [got, wanted] =
            [got, wanted].map(|outcome| outcome.bytes.as_ref().map_or(&[][..], |bytes| &bytes.0));
        let layout = self.request().and_then(|request| request.layout(self.width, self.height)).ok();
        let slack = layout.as_ref().zip(tolerance).map(|(layout, tolerance)| Slack {
            layout,
            offset: self.destination.offset,
            swap_bytes: self.store.swap_bytes,
            tolerance,
        });
        compare_bytes(got, wanted, slack)
    }
}

/// Where a destination's written elements lie, and how far each may be off.
#[derive(Clone, Copy)]
pub struct Slack<'a> {
    pub layout: &'a Layout,
    pub offset: u64,
    pub swap_bytes: bool,
    /// Steps for integers; for floats, a share of the value or of 1, whichever is more.
    pub tolerance: f64,
}

pub fn compare_bytes(got: &[u8], wanted: &[u8], slack: Option<Slack<'_>>) -> Result<(), String> {
    if got.len() != wanted.len() {
        return Err(format!("{} bytes, expected {}", got.len(), wanted.len()));
    }
    if got == wanted {
        return Ok(());
    }
    let mut forgiven = got.to_vec();
    if let Some(slack) = slack {
        let size = slack.layout.ty().size() as usize;
        for at in slack.elements().filter(|at| at + size <= got.len()) {
            let (got, wanted) = (&got[at..at + size], &wanted[at..at + size]);
            if got != wanted && slack.allows(got, wanted) {
                forgiven[at..at + size].copy_from_slice(wanted);
            }
        }
    }
    let Some(at) = forgiven.iter().zip(wanted).position(|(got, wanted)| got != wanted) else { return Ok(()) };
    let [got, wanted] = [got, wanted].map(|bytes| hex::encode(&bytes[at..bytes.len().min(at + 8)]));
    Err(format!("from byte {at} on: {got}, expected {wanted}"))
}

fn near(got: f64, wanted: f64, tolerance: f64) -> bool {
    got == wanted
        || (got.is_nan() && wanted.is_nan())
        || (wanted.is_finite() && (got - wanted).abs() <= tolerance * wanted.abs().max(1.0))
}

impl Slack<'_> {
    /// Where each written element starts.
    fn elements(&self) -> impl Iterator<Item = usize> {
        let (layout, written) = (self.layout, self.layout.written());
        let (pixel, video) = (u64::from(layout.bits_per_pixel() / 8), layout.yuv().is_some());
        layout.planes().iter().flat_map(move |plane| {
            let (rows, bytes) = match video {
                true => (0..plane.rows(), 0..plane.row_bytes()),
                false => (
                    written.y..written.y + written.height,
                    u64::from(written.x) * pixel..u64::from(written.x + written.width) * pixel,
                ),
            };
            rows.flat_map(move |row| {
                let start = self.offset + plane.offset() + u64::from(row) * plane.stride();
                bytes.clone().step_by(layout.ty().size() as usize).map(move |at| (start + at) as usize)
            })
        })
    }

    fn allows(&self, got: &[u8], wanted: &[u8]) -> bool {
        let [got, wanted] = [got, wanted].map(|element| {
            let mut bytes = [0; 8];
            bytes[..element.len()].copy_from_slice(element);
            if self.swap_bytes {
                bytes.chunks_mut(element.len().min(4)).for_each(<[u8]>::reverse);
            }
            values(self.layout.ty(), u64::from_le_bytes(bytes))
        });
        got.into_iter().zip(wanted).all(|pair| match pair {
            (Value::Steps(got), Value::Steps(wanted)) => got.abs_diff(wanted) as f64 <= self.tolerance,
            (Value::Float(got), Value::Float(wanted)) => near(got, wanted, self.tolerance),
            (got, wanted) => got == wanted,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Steps(i64),
    Float(f64),
    Stencil(u64),
}

/// The values in an element, from its high bits down. The widths are taken from the type's name, not
/// from the library that is being judged.
pub fn values(ty: Type, bits: u64) -> Vec<Value> {
    let field = |shift: u32, width: u32| (bits >> shift) & ((1 << width) - 1);
    let single = Value::Float(f32::from_bits(bits as u32).into());
    let half = |bits: u64| Value::Float(half::f16::from_bits(bits as u16).into());
    let size = 8 * ty.size();
    match ty {
        Type::Float => vec![single],
        Type::HalfFloat => vec![half(bits)],
        Type::Byte | Type::Short | Type::Int => {
            vec![Value::Steps(((bits << (64 - size)) as i64) >> (64 - size))]
        }
        Type::UnsignedByte | Type::UnsignedShort | Type::UnsignedInt | Type::Bitmap => {
            vec![Value::Steps(bits as i64)]
        }
        Type::UnsignedInt10f11f11fRev => {
            vec![half(field(22, 10) << 5), half(field(11, 11) << 4), half(field(0, 11) << 4)]
        }
        Type::UnsignedInt5999Rev => [18, 9, 0]
            .map(|shift| Value::Float(field(shift, 9) as f64 * 2f64.powi(field(27, 5) as i32 - 24)))
            .into(),
        Type::UnsignedInt248 => vec![Value::Steps(field(8, 24) as i64), Value::Stencil(field(0, 8))],
        Type::Float32UnsignedInt248Rev => vec![Value::Stencil(bits >> 32), single],
        _ => {
            let widths = ty.name().split('_').filter_map(|part| part.parse::<u32>().ok());
            let fields = widths.scan(size, |shift, width| {
                *shift -= width;
                Some(Value::Steps(field(*shift, width) as i64))
            });
            fields.collect()
        }
    }
}
