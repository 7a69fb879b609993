//! How long to leave the device alone between two looks at a read.

use std::time::Duration;

const SHORTEST: Duration = Duration::from_micros(25);
pub(super) const LONGEST: Duration = Duration::from_millis(1);

/// The pause for a read that has been awaited for so long. It makes the result late by a sixteenth at most, while a
/// long wait costs few polls.
///
/// On a software adapter each poll takes a core from the read itself, 4% of its time at that rate. So it is a quarter there.
pub(super) fn pause_after(awaited: Duration, is_software: bool) -> Duration {
    (awaited / if is_software { 4 } else { 16 }).clamp(SHORTEST, LONGEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The polls that a read takes, and how late the last one finds it.
    fn polls_and_delay(read: Duration) -> (u32, Duration) {
        let (mut polls, mut now) = (1, Duration::ZERO);
        while now < read {
            (polls, now) = (polls + 1, now + pause_after(now, false));
        }
        (polls, now - read)
    }

    #[test]
    fn a_short_read_is_found_at_once_and_a_long_one_takes_few_polls() {
        assert!(polls_and_delay(Duration::from_micros(310)).1 <= Duration::from_micros(25));
        let (polls, delay) = polls_and_delay(Duration::from_millis(16));
        assert!(polls <= 80 && delay <= Duration::from_millis(1), "{polls}, {delay:?}");
        assert!(polls_and_delay(Duration::from_secs(1)).0 <= 1100);
    }
}
