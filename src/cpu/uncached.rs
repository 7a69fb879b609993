//! The one way out of mapped memory, which may be uncached.

use std::borrow::Cow;

use crate::route::caps::Caching;

#[cfg(test)]
thread_local! {
    /// The addresses that [`load_uncached`] has read on this thread, in order.
    pub(crate) static COPIED: std::cell::RefCell<Vec<std::ops::Range<usize>>> =
        const { std::cell::RefCell::new(Vec::new()) };
}

impl Caching {
    /// Copies `from`, which lies in memory of this kind, to a slice of the same length.
    pub fn copy(self, from: &[u8], mut to: &mut [u8]) {
        assert_eq!(from.len(), to.len());
        self.load(from, |piece| {
            let (filled, rest) = std::mem::take(&mut to).split_at_mut(piece.len());
            filled.copy_from_slice(piece);
            to = rest;
        });
    }

    /// Copies `from` to the end of a vector.
    pub fn append(self, from: &[u8], to: &mut Vec<u8>) {
        to.reserve(from.len());
        self.load(from, |piece| to.extend_from_slice(piece));
    }

    fn load(self, from: &[u8], mut store: impl FnMut(&[u8])) {
        match self {
            Self::Cached => store(from),
            Self::MaybeUncached => load_uncached(from, store),
        }
    }

    pub fn to_vec(self, from: &[u8]) -> Vec<u8> {
        let mut copy = Vec::new();
        self.append(from, &mut copy);
        copy
    }

    /// The same bytes where they can be read piecemeal or more than once. They are copied only if they must be.
    pub fn cached(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        match self {
            Self::Cached => bytes.into(),
            Self::MaybeUncached => self.to_vec(bytes).into(),
        }
    }
}

/// Hands `from` to `store` piece by piece, by streaming loads where the processor has them. They fetch a whole line of
/// write-combined memory at once, where a plain load fetches only its own bytes. Users measured 236 MB/s for a `memcpy`
/// there (<https://github.com/Traverse-Research/gpu-allocator/pull/311>). From cached memory they are plain loads.
#[allow(unsafe_code, reason = "no safe function makes a streaming load")]
fn load_uncached(from: &[u8], mut store: impl FnMut(&[u8])) {
    #[cfg(test)]
    COPIED.with_borrow_mut(|copied| copied.push(from.as_ptr().addr()..from.as_ptr().addr() + from.len()));

    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("sse4.1") {
        use std::arch::x86_64::{__m128i, _mm_mfence, _mm_stream_load_si128};

        #[target_feature(enable = "sse4.1")]
        fn stream(from: &[u8], mut store: impl FnMut(&[u8])) {
            // SAFETY: a reference is valid and aligned.
            let load = |vector: &__m128i| unsafe { _mm_stream_load_si128(vector) };
            let (head, vectors, tail) = bytemuck::pod_align_to::<u8, __m128i>(from);
            let (lines, last_vectors) = vectors.as_chunks();
            // Streaming loads are weakly ordered, and must not pass the load that found the buffer mapped.
            // SAFETY: every x86-64 processor has this instruction.
            #[allow(unused_unsafe, reason = "the function is unsafe in Rust 1.89")]
            unsafe {
                _mm_mfence();
            }
            store(head);
            for [a, b, c, d] in lines {
                store(bytemuck::bytes_of(&[load(a), load(b), load(c), load(d)]));
            }
            for vector in last_vectors {
                store(bytemuck::bytes_of(&load(vector)));
            }
            store(tail);
        }

        // SAFETY: the processor has SSE4.1.
        return unsafe { stream(from, store) };
    }
    store(from);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_length_is_copied_from_and_to_any_alignment() {
        let mut bytes = vec![0; 40_000];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        for (start, length) in
            (0..33).flat_map(|start| (0..70).chain([39_000]).map(move |length| (start, length)))
        {
            let (from, mut to) = (&bytes[start..start + length], vec![7; start % 5]);
            Caching::MaybeUncached.append(from, &mut to);
            assert!(to == [&vec![7; start % 5], from].concat(), "{length} bytes from {start}");
            to.fill(0);
            Caching::MaybeUncached.copy(from, &mut to[start % 5..]);
            assert!(to.ends_with(from), "{length} bytes from {start}");
        }
    }
}
