// Copies samples from one field to places in another.

struct Copying {
    pairs: u32,
    // What distances are multiplied by.
    scale: f32,
}

@group(0) @binding(0) var<uniform> job: Copying;
@group(0) @binding(1) var<storage, read> source: array<Sample>;
@group(0) @binding(2) var<storage, read_write> destination: array<Sample>;
// Where to, and where from.
@group(0) @binding(3) var<storage, read> pairs: array<vec2<u32>>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x < job.pairs {
        let pair = pairs[invocation.x];
        let found = source[pair.y];
        destination[pair.x] = Sample(found.count, found.fraction, clamp(found.distance * job.scale, vec2(-1e15), vec2(1e15)));
    }
}
