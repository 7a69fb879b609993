// A pixel's bits. Twin: src/cpu/encode.rs.
//
// Requires
//   generated: FIELD_MASKS, FIELD_OFFSETS, SWAP, WITH_STENCIL, finish, stencil
//   bits.wgsl: ZERO
//   params.wgsl: Pixel
// Provides: swap_bytes, encode

// The fields that lie in one word of a pixel.
fn word_of(fields: Pixel, word: u32) -> u32 {
    let own = select(ZERO, fields, (FIELD_OFFSETS >> vec4(5u)) == vec4(word));
    return own.x | own.y | own.z | own.w;
}

// Reverses each element of `SWAP` bytes.
fn swap_bytes(words: vec4<u32>) -> vec4<u32> {
    var bytes = words;
    if SWAP >= 2u {
        bytes = ((bytes & vec4(0x00ff00ffu)) << vec4(8u)) | ((bytes >> vec4(8u)) & vec4(0x00ff00ffu));
    }
    if SWAP == 4u {
        bytes = (bytes << vec4(16u)) | (bytes >> vec4(16u));
    }
    return bytes;
}

// The up to 16 bytes of a pixel, and then zeros.
fn encode(p: Pixel, at: vec2<u32>) -> vec4<u32> {
    var fields = finish(p, at);
    if WITH_STENCIL {
        fields.y = stencil(at).x;
    }
    fields = (fields & FIELD_MASKS) << (FIELD_OFFSETS & vec4(31u));
    return swap_bytes(vec4(word_of(fields, 0u), word_of(fields, 1u), word_of(fields, 2u), word_of(fields, 3u)));
}
