// Blends a film's frame from its coloured rings. src/pipeline/film.rs describes how.

#import pass

struct Zone {
    first: u32,
    last_pair: u32,
    samples: u32,
    inward: u32,
    @size(16) round: u32,
}

struct Resampling {
    zones: array<Zone, LEVELS>,
    width: u32,
    height: u32,
    oversampling: u32,
}

const BETWEEN: u32 = (1u << TAP_BITS) - 1u;

@group(0) @binding(0) var<uniform> job: Resampling;
@group(0) @binding(1) var<storage, read> taps: array<vec2<u32>>;
@group(0) @binding(2) var<storage, read> rings: array<vec2<u32>>;
@group(0) @binding(3) var<storage, read_write> colors: array<vec2<u32>>;

// The differences wrap round, and the sums come right again.
fn between(first: vec3<u32>, second: vec3<u32>, place: u32) -> vec3<u32> {
    return first * (BETWEEN + 1u) + (second - first) * (place & BETWEEN);
}

fn blend(tap: vec2<u32>) -> vec3<u32> {
    let zone = job.zones[tap.x >> LEVEL_SHIFT];
    let inward = u32(max(bitcast<i32>((tap.x & ((1u << LEVEL_SHIFT) - 1u)) + zone.inward), 0));
    let around = tap.y + zone.round;
    // The tap and the frame are each at most one turn round.
    let turned = around >> TAP_BITS;
    let column = min(min(turned, turned - zone.samples), zone.samples - 1u);
    // Rounding may reach the last ring, which has none inside it.
    let outer = zone.first + (inward >> TAP_BITS) * (zone.samples + 1u) + column;
    let inner = min(outer + zone.samples + 1u, zone.last_pair);
    let left = between(unpack_color(rings[outer]), unpack_color(rings[inner]), inward);
    let right = between(unpack_color(rings[outer + 1u]), unpack_color(rings[inner + 1u]), inward);
    return between(left, right, around) >> vec3(2u * TAP_BITS);
}

@compute @workgroup_size(PASS_WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let pixel = item_of(invocation);
    let row = pixel / job.width;
    if row >= job.height {
        return;
    }
    let side = job.oversampling;
    let corner = side * (row * side * job.width + pixel - row * job.width);
    var sum = vec3(0u);
    for (var down = 0u; down < side; down++) {
        for (var across = 0u; across < side; across++) {
            sum += blend(taps[corner + down * side * job.width + across]);
        }
    }
    colors[pixel] = pack_color(mean(sum, side * side));
}
