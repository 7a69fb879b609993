//! Splits what ffmpeg prints into messages, which our errors quote, and statistics, which count its frames.

use std::io::{BufRead, BufReader, PipeReader, Read};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// An error quotes this many bytes from the start of ffmpeg's messages, and as many from the end.
const QUOTED_BYTES: usize = 1000;

/// The monitor writes this byte to the pipe after ffmpeg has ended, to stop the listener.
pub(super) const END_OF_MESSAGES: u8 = 0;

#[derive(Clone, Debug, Default)]
pub(super) struct Printed {
    /// The messages, joined into one line.
    pub messages: String,
    /// How many frames ffmpeg had written, by its last statistics.
    pub frames: Option<u64>,
}

/// Reads ffmpeg's standard error until the run ends. Without a reader, ffmpeg would block once the pipe is full.
pub(super) fn listen(pipe: PipeReader, has_ended: &AtomicBool) -> Printed {
    let (mut pipe, mut messages, mut frames) = (BufReader::new(pipe), Vec::new(), None);
    loop {
        let (line, ending) = next_line(&mut pipe);
        if let Some(count) = frames_in(&line) {
            frames = Some(count);
        } else if !line.is_empty() && !line.starts_with(b"size=") {
            messages.extend(line.into_iter().chain(*b"\n"));
            let excess = messages.len().saturating_sub(2 * QUOTED_BYTES);
            if excess > 0 {
                messages.drain(QUOTED_BYTES..QUOTED_BYTES + excess);
            }
        }
        if ending.is_none_or(|ending| ending == END_OF_MESSAGES && has_ended.load(SeqCst)) {
            let messages =
                Vec::from_iter(String::from_utf8_lossy(&messages).lines().map(str::trim)).join(" / ");
            return Printed { messages, frames };
        }
    }
}

/// Reads a line, cut to `QUOTED_BYTES`, and the byte that ends it, which is `None` if the pipe has closed. A line of
/// statistics ends with a carriage return.
fn next_line(pipe: &mut impl BufRead) -> (Vec<u8>, Option<u8>) {
    let mut line = Vec::new();
    for byte in pipe.bytes().map_while(Result::ok) {
        match byte {
            b'\r' | b'\n' | END_OF_MESSAGES => return (line, Some(byte)),
            _ if line.len() < QUOTED_BYTES => line.push(byte),
            _ => {}
        }
    }
    (line, None)
}

fn frames_in(line: &[u8]) -> Option<u64> {
    str::from_utf8(line.strip_prefix(b"frame=")?).ok()?.split_whitespace().next()?.parse().ok()
}
