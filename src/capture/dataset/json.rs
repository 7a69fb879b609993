//! How the index spells its values.

use std::fmt::Write;

/// Four columns.
pub(super) type Matrix = [[f64; 4]; 4];

/// The name of an object's member, and its value as JSON.
pub(super) type Member<'a> = (&'a str, String);

pub(super) fn object<'a>(members: impl IntoIterator<Item = Member<'a>>) -> String {
    let members: Vec<_> =
        members.into_iter().map(|(name, value)| format!("{}: {value}", string(name))).collect();
    format!("{{{}}}", members.join(", "))
}

/// As rows, as NumPy takes a matrix. Its entries must be finite.
pub(super) fn matrix(columns: &Matrix) -> String {
    // Rust's debug form of finite floats, and of arrays of them, is JSON.
    format!("{:?}", [0, 1, 2, 3].map(|row| columns.map(|column| column[row])))
}

/// In ASCII, since Python on Windows does not take a file for UTF-8 unless it is told.
pub(super) fn string(text: &str) -> String {
    let mut json = String::from('"');
    for unit in text.encode_utf16() {
        match u8::try_from(unit).map(char::from) {
            Ok(special @ ('"' | '\\')) => json.extend(['\\', special]),
            Ok(plain @ ' '..='~') => json.push(plain),
            // Writing to a string cannot fail.
            _ => _ = write!(json, "\\u{unit:04x}"),
        }
    }
    json + "\""
}
