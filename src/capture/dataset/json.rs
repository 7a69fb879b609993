//! Writes the JSON values of the index.

use std::fmt::Write;

/// A matrix as four columns.
pub(super) type Matrix = [[f64; 4]; 4];

/// The name of an object's member, and its value as JSON.
pub(super) type Member<'a> = (&'a str, String);

pub(super) fn object<'a>(members: impl IntoIterator<Item = Member<'a>>) -> String {
    let members: Vec<_> =
        members.into_iter().map(|(name, value)| format!("{}: {value}", string(name))).collect();
    format!("{{{}}}", members.join(", "))
}

/// Writes a matrix as rows, which is how NumPy takes it. Its entries must be finite.
pub(super) fn matrix(columns: &Matrix) -> String {
    // Rust's debug form of finite floats, and of arrays of them, is JSON.
    format!("{:?}", [0, 1, 2, 3].map(|row| columns.map(|column| column[row])))
}

/// Writes a string in ASCII, with escapes, since Python on Windows does not read a file as UTF-8 by default.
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
