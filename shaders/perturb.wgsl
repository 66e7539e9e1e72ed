// Perturbation with f32 mantissas and separate exponents. The twin of src/cpu/perturb.
// A lane's `z` is the mantissa of δ and its `c` is u, until it escapes and `z` is z itself.

override JULIA: bool = false;

const SHORTEST_SKIP: u32 = 8;
// Few enough that a derivative cannot overflow.
const PLAIN_RUN: u32 = 32;
// Above this |δ|², a step's result is still a normal f32.
const SMALLEST_PLAIN_NORM: f32 = 1e-28;
// No skip is valid for a greater |δ|².
const LARGEST_SKIPPING_NORM: f32 = 4e-12;
// The exponent of zero, and the bound of all others.
const LOWEST: i32 = -0x10000000;

// mantissa · 2^exponent, the larger part of the mantissa in [1, 2).
struct Wide {
    mantissa: vec2<f32>,
    exponent: i32,
}

// δ ← a·δ + b·δc, valid while δ's exponent is at most `valid_to`.
struct Skip {
    a: vec2<f32>,
    b: vec2<f32>,
    a_exponent: i32,
    b_exponent: i32,
    valid_to: i32,
}

// The part of the reference that is bound now: Z for m from `first` on, and the skips within it.
struct Page {
    first: u32,
    length: u32,
    skips: u32,
    start: u32,
    end: u32,
    critical_end: u32,
    // δc = u · 2^exponent.
    exponent: i32,
}

// What a lane needs besides its `Lane`.
struct Trail {
    saved: vec2<f32>,
    saved_exponent: i32,
    saved_at: u32,
    exponent: i32,
    dz_exponent: i32,
    m: u32,
}

@group(0) @binding(4) var<storage, read_write> trails: array<Trail>;
@group(1) @binding(0) var<uniform> page: Page;
@group(1) @binding(1) var<storage, read> orbit: array<Wide>;
// A binary tree in order: skip j of level k is at ((2j + 1) << k) − 1.
@group(1) @binding(2) var<storage, read> skips: array<Skip>;

// Zero below the normal range.
fn power_of_two(exponent: i32) -> f32 {
    return bitcast<f32>(u32(clamp(exponent, -127, 127) + 127) << 23u);
}

fn wide(value: vec2<f32>, exponent: i32) -> Wide {
    let shift = i32(bitcast<u32>(max(abs(value.x), abs(value.y))) >> 23u) - 127;
    let is_zero = shift < -120;
    return Wide(
        select(value * power_of_two(-shift), vec2(0.0), is_zero),
        select(clamp(exponent + shift, LOWEST, -LOWEST), LOWEST, is_zero),
    );
}

fn in_units(a: Wide, exponent: i32) -> vec2<f32> {
    return a.mantissa * power_of_two(min(a.exponent - exponent, 60));
}

fn add(a: Wide, b: Wide) -> Wide {
    let exponent = max(a.exponent, b.exponent);
    return wide(in_units(a, exponent) + in_units(b, exponent), exponent);
}

fn product(p: vec2<f32>, q: vec2<f32>) -> vec2<f32> {
    return vec2(p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x);
}

// Not normalised: every product goes straight into a sum.
fn multiply(a: Wide, b: Wide) -> Wide {
    return Wide(product(a.mantissa, b.mantissa), a.exponent + b.exponent);
}

fn norm(a: Wide, exponent: i32) -> f32 {
    let value = in_units(a, exponent);
    return dot(value, value);
}

// Where a lane is: z_n = Z_m + δ.
struct Position {
    delta: Wide,
    dz: Wide,
    m: u32,
    n: u32,
}

fn is_time_to_save(n: u32, trail: Trail) -> bool {
    return n - trail.saved_at >= trail.saved_at / 2u;
}

// While δ fits a plain f32, steps need no exponents. Stops before anything that is not routine.
fn plain_steps(start: Position, delta_c: Wide, unit: Wide, trail: Trail) -> Position {
    let c = in_units(delta_c, 0);
    let added = in_units(unit, start.dz.exponent);
    let saved = in_units(Wide(trail.saved, trail.saved_exponent), 0);
    var delta = in_units(start.delta, 0);
    var dz = start.dz.mantissa;
    var m = start.m;
    var n = start.n;
    let last = n + min(PLAIN_RUN, this_round.limit - n);
    loop {
        let place = m - page.first;
        var reference = in_units(orbit[min(place, page.length - 1u)], 0);
        let z = reference + delta;
        let size = dot(z, z);
        let delta_size = dot(delta, delta);
        let rebases = m == page.end || m == page.critical_end || size < delta_size;
        let might_skip = SHORTCUTS && (place & (SHORTEST_SKIP - 1u)) == 0u && delta_size < LARGEST_SKIPPING_NORM;
        let is_unusual = size > this_round.bound || min(size, delta_size) < SMALLEST_PLAIN_NORM || might_skip
            || (rebases && (all(z == saved) || is_time_to_save(n, trail)));
        if n == last || place >= page.length || is_unusual {
            break;
        }
        delta = select(delta, z, rebases);
        reference = select(reference, vec2(0.0), rebases);
        delta = product(reference + reference + delta, delta) + c;
        if DERIVATIVE {
            dz = product(z + z, dz) + added;
        }
        m = select(m, 0u, rebases) + 1u;
        n++;
    }
    if n == start.n {
        return start;
    }
    return Position(wide(delta, 0), wide(dz, start.dz.exponent), m, n);
}

// The longest valid skip, or else one step. `reference` is Z_m and `z` is z_n.
fn advance(at: Position, reference: Wide, z: Wide, delta_c: Wide, unit: Wide) -> Position {
    let place = at.m - page.first;
    var span = 0u;
    for (var longer = SHORTEST_SKIP; SHORTCUTS && at.m != 0u && (place & (longer - 1u)) == 0u; longer *= 2u) {
        let index = (2u * place + longer) / SHORTEST_SKIP - 1u;
        if index >= page.skips || longer > this_round.limit - at.n || at.delta.exponent > skips[index].valid_to {
            break;
        }
        span = longer;
    }
    var a = add(Wide(reference.mantissa, reference.exponent + 1), at.delta);
    var b = Wide(vec2(1.0, 0.0), 0);
    var slope = Wide(z.mantissa, z.exponent + 1);
    if span != 0u {
        let skip = skips[(2u * place + span) / SHORTEST_SKIP - 1u];
        a = Wide(skip.a, skip.a_exponent);
        b = Wide(skip.b, skip.b_exponent);
        slope = a;
    }
    var next = Position(add(multiply(a, at.delta), multiply(b, delta_c)), at.dz, at.m + max(span, 1u), at.n + max(span, 1u));
    if DERIVATIVE {
        next.dz = add(multiply(slope, at.dz), multiply(b, unit));
    }
    return next;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let id = lane_id(invocation.x);
    var lane = lanes[id];
    var trail = trails[id];
    var delta_c = wide(bitcast<vec2<f32>>(lane.c), page.exponent);
    var unit = Wide(vec2(1.0, 0.0), page.exponent);
    var at = Position(Wide(bitcast<vec2<f32>>(lane.z), trail.exponent), Wide(lane.dz, trail.dz_exponent), trail.m, lane.n);
    if this_round.is_first != 0u {
        at = Position(delta_c, unit, page.start, 1u);
    }
    if JULIA {
        delta_c = Wide(vec2(0.0), LOWEST);
        unit = delta_c;
    }

    for (var done = 0u; done < this_round.steps && at.m - page.first < page.length; done++) {
        var reference = orbit[at.m - page.first];
        let z = add(reference, at.delta);
        if norm(z, 0) > this_round.bound {
            lane.status = ESCAPED;
            at.delta.mantissa = in_units(z, 0);
            at.dz.mantissa = in_units(at.dz, 0);
            break;
        }
        if at.n >= this_round.limit {
            lane.status = UNDECIDED;
            break;
        }
        if at.m == page.end || at.m == page.critical_end || norm(z, at.delta.exponent) < norm(at.delta, at.delta.exponent) {
            at.delta = z;
            at.m = 0u;
            reference = Wide(vec2(0.0), LOWEST);
            // After a rebase z is the whole state, so an exact repeat of it repeats for ever.
            if SHORTCUTS && trail.saved_at != 0u && z.exponent == trail.saved_exponent && all(z.mantissa == trail.saved) {
                lane.status = MEMBER;
                break;
            }
            if is_time_to_save(at.n, trail) {
                trail.saved = z.mantissa;
                trail.saved_exponent = z.exponent;
                trail.saved_at = at.n;
            }
        }
        at = plain_steps(advance(at, reference, z, delta_c, unit), delta_c, unit, trail);
    }

    trail.exponent = at.delta.exponent;
    trail.dz_exponent = at.dz.exponent;
    trail.m = at.m;
    trails[id] = trail;
    keep(id, Lane(bitcast<vec2<u32>>(at.delta.mantissa), lane.c, at.dz.mantissa, at.n, lane.status));
}
