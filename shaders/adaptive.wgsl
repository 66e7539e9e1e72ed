// One pass of adaptive antialiasing, as src/pipeline/adaptive.rs describes it. The first pass finds
// the pixels with detail, and each later one takes in a set of samples. Either lists the pixels that are
// still in doubt, with the positions of their next samples.

#import pass
#import srgb

override IS_FIRST: bool = true;

struct Refining {
    // The first four of the next samples' positions within a pixel, and then the fifth.
    next_samples: vec4<u32>,
    fifth_sample: u32,
    next_length: u32,
    items: u32,
    width: u32,
    // How many samples each pixel gets in this pass, and how many it then has.
    set_length: u32,
    samples: u32,
    most_scatter: u32,
}

// A pixel's samples so far: the sums of their light, of their 8-bit levels, and of all those squared.
struct Estimate {
    light: vec3<u32>,
    pixel: u32,
    levels: vec3<u32>,
    squares: u32,
}

@group(0) @binding(0) var<uniform> job: Refining;
// The centres with their neighbouring rows, or else this set's colours, pixel by pixel.
@group(0) @binding(2) var<storage, read> found: array<vec2<u32>>;
// The row of `found` for each row of the picture, or else the words of the estimates in doubt.
@group(0) @binding(3) var<storage, read> listed: array<u32>;
@group(0) @binding(4) var<storage, read_write> colors: array<vec2<u32>>;
@group(0) @binding(5) var<storage, read_write> in_doubt: atomic<u32>;
@group(0) @binding(6) var<storage, read_write> estimates: array<Estimate>;
@group(0) @binding(7) var<storage, read_write> positions: array<u32>;

fn levels_at(index: u32) -> vec3<u32> {
    return perceived(unpack_color(found[index])) >> vec3(8u);
}

fn with_sample(estimate: Estimate, index: u32) -> Estimate {
    let levels = levels_at(index);
    let light = estimate.light + unpack_color(found[index]);
    return Estimate(light, estimate.pixel, estimate.levels + levels, estimate.squares + dot(levels, levels));
}

// A steady gradient averages to its centre, so only bends in it count as detail.
fn is_bent(before: u32, middle: vec3<u32>, after: u32) -> bool {
    let bend = bitcast<vec3<i32>>(levels_at(before) + levels_at(after) - 2u * middle);
    return any(abs(bend) > vec3(2 * i32(CONTRAST)));
}

fn listed_estimate(item: u32) -> Estimate {
    let at = 8u * item;
    let light = vec3(listed[at], listed[at + 1u], listed[at + 2u]);
    let levels = vec3(listed[at + 4u], listed[at + 5u], listed[at + 6u]);
    return Estimate(light, listed[at + 3u], levels, listed[at + 7u]);
}

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    if item >= job.items {
        return;
    }
    var estimate: Estimate;
    var is_in_doubt: bool;
    if IS_FIRST {
        let x = item % job.width;
        let index = listed[item / job.width] * job.width + x;
        estimate = with_sample(Estimate(vec3(0u), item, vec3(0u), 0u), index);
        is_in_doubt = is_bent(index - u32(x > 0u), estimate.levels, index + u32(x + 1u < job.width))
            | is_bent(index - job.width, estimate.levels, index + job.width);
        colors[item] = pack_color(estimate.light);
    } else {
        estimate = listed_estimate(item);
        for (var k = 0u; k < job.set_length; k++) {
            estimate = with_sample(estimate, item * job.set_length + k);
        }
        is_in_doubt = job.samples * estimate.squares - dot(estimate.levels, estimate.levels) > job.most_scatter;
        colors[estimate.pixel] = pack_color(mean(estimate.light, job.samples));
    }

    if is_in_doubt {
        let slot = atomicAdd(&in_doubt, 1u);
        estimates[slot] = estimate;
        let row = estimate.pixel / job.width;
        let corner = SIDE * (row * SIDE * job.width + estimate.pixel - row * job.width);
        for (var k = 0u; k < job.next_length; k++) {
            positions[slot * job.next_length + k] = corner + select(job.next_samples[k % 4u], job.fifth_sample, k == 4u);
        }
    }
}
