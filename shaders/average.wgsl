// Adds one pass of colours to their sums, and after the last puts the means in the colours' place.

#import pass

struct Averaging {
    items: u32,
    // The passes so far, with this one.
    passes: u32,
    is_last: u32,
}

@group(0) @binding(0) var<uniform> job: Averaging;
@group(0) @binding(1) var<storage, read_write> colors: array<vec2<u32>>;
@group(0) @binding(2) var<storage, read_write> sums: array<vec3<u32>>;

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    if item >= job.items {
        return;
    }
    var sum = unpack_color(colors[item]);
    if job.passes > 1u {
        sum += sums[item];
    }
    if job.is_last != 0u {
        colors[item] = pack_color(mean(sum, job.passes));
    } else {
        sums[item] = sum;
    }
}
