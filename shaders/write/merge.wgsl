// Writes some bits of a word, and leaves the others to the host or to other invocations.
//
// Requires
//   generated: MSB_FIRST, OUTPUT_BINDING
//   bits.wgsl: bits_below
// Provides: reorder, spill, put, merge

@group(0) @binding(OUTPUT_BINDING) var<storage, read_write> destination: array<atomic<u32>>;

// Between memory's order of bits and the order in which a row fills them. The values below are in a row's order.
fn reorder(word: u32) -> u32 {
    let r = reverseBits(word);
    return select(word, (r << 24u) | ((r & 0xff00u) << 8u) | ((r >> 8u) & 0xff00u) | (r >> 24u), MSB_FIRST);
}

// The bits that a word loses to the next when it is moved up by `shift`, from 0 to 31.
fn spill(value: u32, shift: u32) -> u32 {
    return (value >> 1u) >> (31u - shift);
}

fn put(word: u32, value: u32) {
    atomicStore(&destination[word], reorder(value));
}

// Writes the bits from `start` to before `end`, either of which may lie outside the word. No two invocations
// write the same bit, so they may come in any order.
fn merge(word: u32, value: u32, start: i32, end: i32) {
    let own = bits_below(end) & ~bits_below(start);
    if own == 0xffffffffu {
        put(word, value);
    } else if own != 0u {
        atomicAnd(&destination[word], ~reorder(own));
        atomicOr(&destination[word], reorder(value & own));
    }
}
