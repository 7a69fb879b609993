//! The one way out of mapped memory, which may be uncached.

use std::borrow::Cow;

use crate::route::caps::Caching;

#[cfg(test)]
thread_local! {
    /// The addresses that [`copy_uncached`] has read on this thread, in order.
    pub(crate) static COPIED: std::cell::RefCell<Vec<std::ops::Range<usize>>> =
        const { std::cell::RefCell::new(Vec::new()) };
}

impl Caching {
    /// Copies `from`, which lies in memory of this kind, to a slice of the same length.
    pub fn copy(self, from: &[u8], to: &mut [u8]) {
        match self {
            Self::Cached => to.copy_from_slice(from),
            Self::MaybeUncached => copy_uncached(from, to),
        }
    }

    /// Copies `from` to the end of a vector.
    pub fn append(self, from: &[u8], to: &mut Vec<u8>) {
        if self == Self::Cached {
            return to.extend_from_slice(from);
        }
        to.reserve(from.len());
        // A piece is still in the first cache when it is overwritten, so its zeros never reach memory.
        for piece in from.chunks(16 << 10) {
            let start = to.len();
            to.resize(start + piece.len(), 0);
            copy_uncached(piece, &mut to[start..]);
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

/// Copies with streaming loads where the processor has them. Each fetches a whole line of write-combined memory, where
/// a plain load fetches only its own bytes. Users measured 236 MB/s for a `memcpy` there:
/// <https://github.com/Traverse-Research/gpu-allocator/pull/311>.
#[allow(unsafe_code, reason = "no safe function makes a streaming load")]
fn copy_uncached(from: &[u8], to: &mut [u8]) {
    assert_eq!(from.len(), to.len());
    #[cfg(test)]
    COPIED.with_borrow_mut(|copied| copied.push(from.as_ptr().addr()..from.as_ptr().addr() + from.len()));

    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("sse4.1") {
        use std::arch::x86_64::{__m128i, _mm_mfence, _mm_stream_load_si128};

        #[target_feature(enable = "sse4.1")]
        fn stream(from: &[__m128i], to: &mut [[u8; 16]]) {
            // Streaming loads are weakly ordered, and must not pass the load that found the buffer mapped.
            _mm_mfence();
            for (from, to) in from.iter().zip(to) {
                // SAFETY: a reference is valid and aligned.
                *to = bytemuck::cast(unsafe { _mm_stream_load_si128(from) });
            }
        }

        let (head, vectors, tail) = bytemuck::pod_align_to::<u8, __m128i>(from);
        let (to_head, rest) = to.split_at_mut(head.len());
        let (to_vectors, to_tail) = rest.split_at_mut(size_of_val(vectors));
        to_head.copy_from_slice(head);
        // SAFETY: the processor has SSE4.1.
        unsafe { stream(vectors, to_vectors.as_chunks_mut().0) };
        return to_tail.copy_from_slice(tail);
    }
    to.copy_from_slice(from);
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
        }
    }
}
