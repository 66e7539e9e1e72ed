// Perturbation with f32 mantissas and separate exponents. The twin of src/cpu/perturb.
// A lane's `z` is the mantissa of δ and its `c` is u, until it escapes and `z` is z itself.

override DERIVATIVE: bool = false;
override JULIA: bool = false;

const SHORTEST_SKIP: u32 = 8;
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

// Not normalised: every product goes straight into a sum.
fn multiply(a: Wide, b: Wide) -> Wide {
    let p = a.mantissa;
    let q = b.mantissa;
    return Wide(vec2(p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x), a.exponent + b.exponent);
}

fn norm(a: Wide, exponent: i32) -> f32 {
    let value = in_units(a, exponent);
    return dot(value, value);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    if invocation.x >= this_round.lanes {
        return;
    }
    let id = lane_id(invocation.x);
    var lane = lanes[id];
    var trail = trails[id];
    let u = wide(bitcast<vec2<f32>>(lane.c), page.exponent);
    var delta = Wide(bitcast<vec2<f32>>(lane.z), trail.exponent);
    var dz = Wide(lane.dz, trail.dz_exponent);
    var m = trail.m;
    var unit = Wide(vec2(1.0, 0.0), page.exponent);
    if this_round.is_first != 0u {
        delta = u;
        dz = unit;
        m = page.start;
    }
    var delta_c = u;
    if JULIA {
        delta_c = Wide(vec2(0.0), LOWEST);
        unit = delta_c;
    }

    for (var done = 0u; done < this_round.steps && m - page.first < page.length; done++) {
        var reference = orbit[m - page.first];
        let z = add(reference, delta);
        if norm(z, 0) > this_round.bound {
            lane.status = ESCAPED;
            delta.mantissa = in_units(z, 0);
            dz.mantissa = in_units(dz, 0);
            break;
        }
        if lane.n >= this_round.limit {
            lane.status = UNDECIDED;
            break;
        }
        if m == page.end || m == page.critical_end || norm(z, delta.exponent) < norm(delta, delta.exponent) {
            delta = z;
            reference = Wide(vec2(0.0), LOWEST);
            m = 0u;
            // After a rebase z is the whole state, so an exact repeat of it repeats for ever.
            if SHORTCUTS && trail.saved_at != 0u && z.exponent == trail.saved_exponent && all(z.mantissa == trail.saved) {
                lane.status = MEMBER;
                break;
            }
            if lane.n - trail.saved_at >= trail.saved_at / 2u {
                trail.saved = z.mantissa;
                trail.saved_exponent = z.exponent;
                trail.saved_at = lane.n;
            }
        }

        var a = add(Wide(reference.mantissa, reference.exponent + 1), delta);
        var b = Wide(vec2(1.0, 0.0), 0);
        var slope = Wide(z.mantissa, z.exponent + 1);
        var taken = 1u;
        let place = m - page.first;
        for (var span = SHORTEST_SKIP; SHORTCUTS && m != 0u && (place & (span - 1u)) == 0u; span *= 2u) {
            let index = (2u * place + span) / SHORTEST_SKIP - 1u;
            if index >= page.skips || span > this_round.limit - lane.n || delta.exponent > skips[index].valid_to {
                break;
            }
            let skip = skips[index];
            a = Wide(skip.a, skip.a_exponent);
            b = Wide(skip.b, skip.b_exponent);
            slope = a;
            taken = span;
        }
        delta = add(multiply(a, delta), multiply(b, delta_c));
        if DERIVATIVE {
            dz = add(multiply(slope, dz), multiply(b, unit));
        }
        m += taken;
        lane.n += taken;
    }

    lane.z = bitcast<vec2<u32>>(delta.mantissa);
    lane.dz = dz.mantissa;
    trail.exponent = delta.exponent;
    trail.dz_exponent = dz.exponent;
    trail.m = m;
    trails[id] = trail;
    keep(id, lane);
}
