// Adds orbits to a band of bins. The twin of src/cpu/density.rs.
// A lane's `n` is how many points it has yet to plot.

override FIXED: bool = true;

struct Band {
    // Floats: bin = floor((z − corner) · scale).
    corner: vec2<f32>,
    scale: vec2<f32>,
    width: u32,
    first_row: u32,
    rows: u32,
    is_mirrored: u32,
}

// Brent's method, and then the weights of the last turn round the cycle.
struct Cycle {
    saved: vec2<u32>,
    since: u32,
    // Zero once the cycle is found.
    span: u32,
    weight: u32,
    heavier: u32,
}

@group(0) @binding(4) var<storage, read_write> cycles: array<Cycle>;
@group(1) @binding(0) var<uniform> band: Band;
// Fixed point: the column of each x from −2 up, then the row of each y.
@group(1) @binding(1) var<storage, read> bin_of: array<i32>;
@group(1) @binding(2) var<storage, read_write> bins: array<atomic<u32>>;

fn plot(z: vec2<u32>, sign_of_y: i32, weight: u32) {
    var bin: vec2<i32>;
    if FIXED {
        let two = 2i << FRACTION_BITS;
        bin = vec2(bin_of[bitcast<i32>(z.x) + two], bin_of[bitcast<i32>(z.y) * sign_of_y + 3 * two]);
    } else {
        let point = bitcast<vec2<f32>>(z) * vec2(1.0, f32(sign_of_y));
        bin = vec2<i32>(floor(clamp((point - band.corner) * band.scale, vec2(-1.0), vec2(2e6))));
    }
    let row = bitcast<u32>(bin.y) - band.first_row;
    if bitcast<u32>(bin.x) < band.width && row < band.rows {
        let index = row * band.width + u32(bin.x);
        // Whoever wraps a bin fills it again, so bins saturate.
        if atomicAdd(&bins[index], weight) > ~weight {
            atomicStore(&bins[index], 0xffffffffu);
        }
    }
}

fn advance(z: vec2<u32>, c: vec2<u32>) -> vec2<u32> {
    if FIXED {
        let p = bitcast<vec2<i32>>(z);
        let q = bitcast<vec2<i32>>(c);
        let next = fixed_step(vec4(p.x), vec4(p.y), vec4(q.x), vec4(q.y));
        return bitcast<vec2<u32>>(vec2(next.x.x, next.y.x));
    }
    let p = bitcast<vec2<f32>>(z);
    let q = bitcast<vec2<f32>>(c);
    return bitcast<vec2<u32>>(vec2(fma(-p.y, p.y, fma(p.x, p.x, q.x)), fma(p.x + p.x, p.y, q.y)));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let id = lane_id(invocation.x);
    var lane = lanes[id];
    var cycle = cycles[id];
    if this_round.is_first != 0u {
        cycle = Cycle(lane.z, 0u, u32(SHORTCUTS), 1u, 0u);
    }
    for (var done = 0u; done < this_round.steps && lane.n > 0u; done++) {
        let extra = min(cycle.heavier, 1u);
        cycle.heavier -= extra;
        plot(lane.z, 1, cycle.weight + extra);
        if band.is_mirrored != 0u {
            plot(lane.z, -1, cycle.weight + extra);
        }
        lane.z = advance(lane.z, lane.c);
        lane.n--;
        cycle.since++;
        if cycle.span != 0u && all(lane.z == cycle.saved) {
            cycle = Cycle(lane.z, cycle.since, 0u, lane.n / cycle.since, lane.n % cycle.since);
            lane.n = min(lane.n, cycle.since);
        } else if cycle.since == cycle.span {
            cycle = Cycle(lane.z, 0u, cycle.span + cycle.span / 4u + 1u, 1u, 0u);
        }
    }
    lane.status = select(RUNNING, MEMBER, lane.n == 0u);
    cycles[id] = cycle;
    keep(id, lane);
}
