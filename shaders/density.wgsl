// Adds the orbits of a pattern's points to a band of bins, as src/cpu/density.rs does.

#import fixed_step
#import pattern
#import rounds
#import steps

override FIXED: bool = true;
// Whether the steps are a formula's, and not z² + c.
override HAS_FORMULA: bool = false;

// The parts of a lane's state.
const ID_AND_LEFT: u32 = 0;
const Z_AND_SAVED: u32 = 1;
const CYCLE: u32 = 2;

struct Band {
    // Floats: bin = floor((z − corner) · scale).
    corner: vec2<f32>,
    scale: vec2<f32>,
    // Added to the point for z_1.
    start: vec2<f32>,
    width: u32,
    first_row: u32,
    rows: u32,
    is_mirrored: u32,
    of_members: u32,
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

@group(0) @binding(6) var<storage, read> counts: array<u32>;
@group(0) @binding(7) var<uniform> band: Band;
// Fixed point: the column of each x from −2 up, then the row of each y.
@group(0) @binding(8) var<storage, read> bin_of: array<i32>;
@group(0) @binding(9) var<storage, read_write> bins: array<atomic<u32>>;
@group(0) @binding(10) var<storage, read_write> has_lost_work: u32;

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

fn advance(z: vec2<u32>, c: vec2<u32>, line: u32) -> vec2<u32> {
    if FIXED {
        let p = bitcast<vec2<i32>>(z);
        let q = bitcast<vec2<i32>>(c);
        let next = fixed_step(vec4(p.x), vec4(p.y), vec4(q.x), vec4(q.y));
        return bitcast<vec2<u32>>(vec2(next.x.x, next.y.x));
    }
    let p = bitcast<vec2<f32>>(z);
    let q = bitcast<vec2<f32>>(c);
    if HAS_FORMULA {
        // Where rounding differs from the count's, an orbit may escape here, and must not overflow.
        return bitcast<vec2<u32>>(select(formula_step(line, p, q), p, dot(p, p) > batch.bound));
    }
    return bitcast<vec2<u32>>(vec2(fma(-p.y, p.y, fma(p.x, p.x, q.x)), fma(p.x + p.x, p.y, q.y)));
}

// How many points of its orbit a sample with this count plots.
fn orbit_length(count: u32) -> u32 {
    if count == UNFINISHED {
        has_lost_work = 1u;
        return 0u;
    }
    if band.of_members != 0u {
        return select(0u, batch.limit.x, count == NO_ESCAPE);
    }
    return select(count - 1u, 0u, count == NO_ESCAPE);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    var slot = invocation.x;
    if slot >= this_round.lanes {
        return;
    }
    let id_and_left = load(slot, ID_AND_LEFT);
    let id = select(id_and_left.x, slot, is_first_round());
    var z: vec2<u32>;
    if FIXED {
        z = bitcast<vec2<u32>>(fixed_point(id));
    } else {
        z = bitcast<vec2<u32>>(float_point(id));
    }
    let c = select(z, batch.julia, JULIA);
    if HAS_FORMULA {
        z = bitcast<vec2<u32>>(bitcast<vec2<f32>>(z) + band.start);
    }
    var line = 1u % LINES;
    var left = orbit_length(counts[batch.destination + id]);
    var cycle = Cycle(z, 0u, u32(SHORTCUTS), 1u, 0u);
    if !is_first_round() {
        let z_and_saved = load(slot, Z_AND_SAVED);
        let kept = load(slot, CYCLE);
        left = id_and_left.y;
        line = id_and_left.z;
        z = z_and_saved.xy;
        cycle = Cycle(z_and_saved.zw, kept.x, kept.y, kept.z, kept.w);
    }

    for (var done = 0u; done < this_round.steps && left > 0u; done++) {
        let extra = min(cycle.heavier, 1u);
        cycle.heavier -= extra;
        plot(z, 1, cycle.weight + extra);
        if band.is_mirrored != 0u {
            plot(z, -1, cycle.weight + extra);
        }
        z = advance(z, c, line);
        line = (line + 1u) % LINES;
        left--;
        cycle.since++;
        if cycle.span != 0u && all(z == cycle.saved) && cycle.since % LINES == 0u {
            cycle = Cycle(z, cycle.since, 0u, left / cycle.since, left % cycle.since);
            left = min(left, cycle.since);
        } else if cycle.since == cycle.span {
            cycle = Cycle(z, 0u, cycle.span + cycle.span / 4u + 1u, 1u, 0u);
        }
    }

    if left > 0u {
        slot = next_slot();
        store(slot, ID_AND_LEFT, vec4(id, left, line, 0u));
        store(slot, Z_AND_SAVED, vec4(z, cycle.saved));
        store(slot, CYCLE, vec4(cycle.since, cycle.span, cycle.weight, cycle.heavier));
    }
}
