//! Parses a file of cases, and refuses what could not be run.

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;
use serde_json::value::RawValue;

use super::case::Case;
use super::source::texture_format;

const MAX_SIDE: u32 = 16_384;
const MAX_PIXELS: u64 = 1 << 24;
const MAX_DESTINATION_BYTES: u64 = 1 << 27;

/// The cases of a file, which has one a line or is one JSON array. An error starts with `name` and the line.
pub fn read(name: &str, file: &[u8]) -> Result<Vec<Case>> {
    // A byte-order mark selects UTF-16, which is what PowerShell's `>` writes.
    let (text, encoding, is_malformed) = encoding_rs::UTF_8.decode(file);
    if is_malformed {
        let line = 1 + text.lines().take_while(|line| !line.contains(char::REPLACEMENT_CHARACTER)).count();
        bail!("{name}:{line}: this line is not valid {}; save the file as UTF-8", encoding.name());
    }
    if text.trim_start().starts_with('[') {
        return read_array(name, &text);
    }
    // Files that were joined have a byte-order mark on later lines too.
    let lines = (1..).zip(text.lines().map(|line| line.trim_start_matches('\u{feff}').trim()));
    let cases = lines.filter(|(_, line)| !line.is_empty());
    cases.map(|(number, line)| parse(line).with_context(|| format!("{name}:{number}"))).collect()
}

fn read_array(name: &str, text: &str) -> Result<Vec<Case>> {
    let elements: Vec<&RawValue> = serde_json::from_str(text)
        .map_err(|error| with_column(&error).context(format!("{name}:{}", error.line())))?;
    let line_of =
        |element: &str| 1 + text[..element.as_ptr().addr() - text.as_ptr().addr()].matches('\n').count();
    elements
        .iter()
        .map(|element| parse(element.get()).with_context(|| format!("{name}:{}", line_of(element.get()))))
        .collect()
}

/// Leaves out serde's line number, which counts from where it began to read.
fn with_column(error: &serde_json::Error) -> anyhow::Error {
    let message = error.to_string();
    anyhow!("{} at column {}", message.split(" at line ").next().unwrap_or_default(), error.column())
}

/// Many programs write 6 as `6.0`.
fn make_whole_numbers_integers(value: &mut Value) {
    match value {
        Value::Array(elements) => elements.iter_mut().for_each(make_whole_numbers_integers),
        Value::Object(fields) => fields.values_mut().for_each(make_whole_numbers_integers),
        Value::Number(number) if number.is_f64() => {
            let is_whole = |float: &f64| float.fract() == 0.0 && float.abs() < 2f64.powi(53);
            if let Some(whole) = number.as_f64().filter(is_whole) {
                *number = (whole as i64).into();
            }
        }
        _ => {}
    }
}

fn parse(text: &str) -> Result<Case> {
    let mut value = serde_json::from_str(text).map_err(|error| with_column(&error))?;
    make_whole_numbers_integers(&mut value);
    let case: Case = serde_path_to_error::deserialize(value).map_err(|error| anyhow!("{error}"))?;
    check(&case).with_context(|| format!("case {}", case.id))?;
    Ok(case)
}

fn check(case: &Case) -> Result<()> {
    let (width, height, size) = (case.width, case.height, case.destination.size);
    let pixels = u64::from(width) * u64::from(height);
    ensure!(
        (1..=MAX_PIXELS).contains(&pixels) && width.max(height) <= MAX_SIDE,
        "the image is {width}×{height}; use 1 to {MAX_SIDE} a side and at most {MAX_PIXELS} pixels"
    );
    ensure!(
        size <= MAX_DESTINATION_BYTES,
        "the destination has {size} bytes; use at most {MAX_DESTINATION_BYTES}"
    );
    ensure!(matches!(case.samples, None | Some(1 | 2 | 4 | 8 | 16)), "`samples` must be 1, 2, 4, 8 or 16");
    case.enums()?;
    ensure!(
        case.color_options.resize.zip(case.color_options.fit).is_none(),
        "it has both `resize` and `fit`; keep one"
    );

    let multisampled = case.samples.is_some_and(|samples| samples > 1);
    let check_length = |what: &str, length: usize, each: u32| {
        let needed = pixels * u64::from(each);
        ensure!(
            multisampled || length as u64 == needed,
            "`{what}` has {length} values, and a {width}×{height} image of its format has {needed}"
        );
        Ok(())
    };
    if let Some(color) = &case.color {
        let format = texture_format(&color.format)?;
        let Some(bytes) = format.block_copy_size(None).filter(|_| format.has_color_aspect()) else {
            bail!("{} is no colour format", color.format);
        };
        check_length("data", color.data.len(), bytes)?;
    }
    if let Some(attachment) = &case.depth_stencil {
        let format = texture_format(&attachment.format)?;
        ensure!(format.is_depth_stencil_format(), "{} has neither depth nor stencil", attachment.format);
        check_length("depth", attachment.depth.len(), format.has_depth_aspect().into())?;
        check_length("stencil", attachment.stencil.len(), format.has_stencil_aspect().into())?;
    }
    if let Some(expect) = &case.expect {
        let (bytes, error) = (&expect.outcome.bytes, &expect.outcome.error);
        ensure!(bytes.is_some() != error.is_some(), "`expect` needs either `bytes` or `error`");
        ensure!(
            bytes.as_ref().is_none_or(|bytes| bytes.0.len() as u64 == size),
            "`expect.bytes` is not the destination's {size} bytes"
        );
    }
    Ok(())
}
