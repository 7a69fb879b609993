// The least that a histogram of 256 bins can do: a load and four atomics for each texel of an Rgba8Unorm texture.

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> totals: array<atomic<u32>>;

override WIDTH: u32;
override HEIGHT: u32;

var<workgroup> counts: array<atomic<u32>, 1024>;

@compute @workgroup_size(16, 8)
fn histogram(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let y = 16u * group.y + thread / 8u;
    let end = select(0u, min(1024u * (group.x + 1u), WIDTH), y < HEIGHT);
    for (var x = 1024u * group.x + thread % 8u; x < end; x += 8u) {
        let codes = bitcast<vec4<u32>>(textureLoad(source, vec2(x, y), 0) * 255.0 + 8388608.0) & vec4(0xffu);
        atomicAdd(&counts[4u * codes.r], 1u);
        atomicAdd(&counts[4u * codes.g + 1u], 1u);
        atomicAdd(&counts[4u * codes.b + 2u], 1u);
        atomicAdd(&counts[4u * codes.a + 3u], 1u);
    }
    workgroupBarrier();
    for (var nth = thread; nth < 1024u; nth += 128u) {
        atomicAdd(&totals[nth], atomicLoad(&counts[nth]));
    }
}
