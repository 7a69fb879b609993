// Stands in for statistics.wgsl where none are wanted.
//
// Requires
//   params.wgsl: Pixel
// Provides: start_statistics, observe, finish_statistics

fn start_statistics(thread: u32, window: u32) {}

fn observe(p: Pixel, at: vec2<u32>, is_inside: bool) {}

fn finish_statistics(thread: u32) {}
