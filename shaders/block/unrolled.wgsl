// Takes the pixels of a block side by side.
//
// Requires
//   block/pixel.wgsl: finished_at
// Provides: four_pixels

fn four_pixels(x: u32, y: u32) -> array<vec4<u32>, 4> {
    return array(finished_at(x, y), finished_at(x + 1u, y), finished_at(x + 2u, y), finished_at(x + 3u, y));
}
