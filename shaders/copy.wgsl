// Gathers or scatters samples.

#import pass
#import samples

// As HAS_EPOCHS, for the destination.
override WRITES_EPOCHS: bool = false;

struct Copying {
    items: u32,
    // Whether `places` says where each sample goes, or else where it comes from.
    scatters: u32,
    // What distances are multiplied by.
    scale: f32,
}

@group(0) @binding(0) var<uniform> job: Copying;
@group(0) @binding(3) var<storage, read> places: array<u32>;
@group(0) @binding(4) var<storage, read_write> destination: array<u32>;

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let item = item_of(invocation);
    if item >= job.items {
        return;
    }
    let place = places[item];
    let found = sample_at(select(place, item, job.scatters != 0u));
    let words = SAMPLE_WORDS + u32(WRITES_EPOCHS) + u32(HAS_MEASURES);
    let first = select(item, place, job.scatters != 0u) * words;
    if HAS_MEASURES {
        destination[first + words - 1u] = bitcast<u32>(found.measure);
    }
    destination[first] = found.count;
    if WRITES_EPOCHS {
        destination[first + SAMPLE_WORDS] = found.epoch;
    }
    if SAMPLE_WORDS > 1u {
        destination[first + 1u] = bitcast<u32>(found.fraction);
    }
    if SAMPLE_WORDS > 2u {
        let distance = bitcast<vec2<u32>>(clamp(found.distance * job.scale, vec2(-FAR), vec2(FAR)));
        destination[first + 2u] = distance.x;
        destination[first + 3u] = distance.y;
    }
}
