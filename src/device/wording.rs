//! The few states that wgpu tells apart only by the wording of its errors.
//!
//! Any release may reword them. So a caller must not conclude that anything is wrong because a phrase is missing:
//! a rewording may cost the check that looks for it, and nothing else.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phrase {
    /// A view was asked for in one mode, of a buffer that is mapped in the other.
    MappedInOtherMode,
    NotMapped,
    Destroyed,
    Invalid,
    /// wgpu's own panic, when a poll finds the device lost.
    PollFailed,
}

#[cfg(test)]
thread_local! {
    /// The phrases that this thread does not find, as if wgpu had reworded them.
    pub(crate) static REWORDED: std::cell::RefCell<Vec<Phrase>> = const { std::cell::RefCell::new(Vec::new()) };
}

impl Phrase {
    pub fn is_in(self, message: &dyn std::fmt::Display) -> bool {
        #[cfg(test)]
        if REWORDED.with_borrow(|reworded| reworded.contains(&self)) {
            return false;
        }
        message.to_string().contains(match self {
            Self::MappedInOtherMode => "was mapped for",
            Self::NotMapped => "not mapped",
            Self::Destroyed => "has been destroyed",
            Self::Invalid => "invalid",
            Self::PollFailed => "Error in Device::poll",
        })
    }
}
