// Takes the pixels of a block in a loop. A driver inlines every call, so this keeps the shader for a costly pixel small.
//
// Requires
//   block/pixel.wgsl: finished_at
// Provides: four_pixels

fn four_pixels(x: u32, y: u32) -> array<vec4<u32>, 4> {
    var four = array<vec4<u32>, 4>();
    var nth = 0u;
    loop {
        // A variable index might put the array in memory.
        four = array(four[1], four[2], four[3], finished_at(x + nth, y));
        continuing {
            nth++;
            break if nth >= 4u;
        }
    }
    return four;
}
