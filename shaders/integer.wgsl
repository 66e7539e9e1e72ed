// Perturbation in integers, by the rule in src/cpu/integer/rule.rs.
//
// As in shaders/perturb.wgsl, a lane goes back and forth between a loop of skips and a loop of steps,
// and loops test at their end. Where they happen to stop changes no result.

#import long_counts
#import pattern
#import rounds
#import scaled

override AT_TIP: bool = false;
// Whether the reference has more than one page.
override PAGED: bool = false;

struct IntegerPage {
    // Z_1 and the tip's excess, each as two parts and an exponent.
    first_z: vec4<i32>,
    tip: vec4<i32>,
    // The escape radius squared, and the one for points past the tip: a mantissa and an exponent.
    bound: vec2<i32>,
    tip_bound: vec2<i32>,
    // The page has the steps for this many m from `first` on.
    first: u32,
    length: u32,
    start: u32,
    end: u32,
    critical_end: u32,
    // Of a point's whole numbers.
    exponent: i32,
}

@group(0) @binding(6) var<storage, read_write> samples: array<u32>;
@group(0) @binding(7) var<uniform> page: IntegerPage;
// A list of texels, row by row, in two parts:
// - for each m, Z_m and the highest exponent of δ at which it skips;
// - for each skip, the parts of a and b, and then their exponents and its own highest exponent. They are
//   listed by where they start, the shortest first. The page's first step has room for MOST_SKIP_LEVELS.
@group(0) @binding(8) var table: texture_storage_2d<rgba32uint, read>;

// The parts of a lane's state.
const POSITION: u32 = 0;
const DELTA: u32 = 1;
const SAVED: u32 = 2;

// z_n = Z_m + δ.
struct Lane {
    n: u32,
    m: u32,
    delta: Scaled,
    // An earlier state. If m and δ come round to it exactly, they will do so for ever.
    saved_n: u32,
    saved_m: u32,
    saved: Scaled,
}

// Z and δ with one exponent.
struct Aligned {
    reference: Scaled,
    delta: Scaled,
    z: Scaled,
}

fn texel(index: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(textureLoad(table, vec2(index % TABLE_WIDTH, index / TABLE_WIDTH)));
}

fn scaled_of(words: vec4<i32>) -> Scaled {
    return Scaled(words.xy, words.z);
}

fn align(reference: Scaled, delta: Scaled) -> Aligned {
    let exponent = max(reference.exponent + 1, delta.exponent);
    let aligned_reference = below(reference, exponent);
    let aligned_delta = below(delta, exponent);
    return Aligned(aligned_reference, aligned_delta, beside(aligned_reference, aligned_delta));
}

fn is_on_page(m: u32) -> bool {
    return !PAGED || m - page.first < page.length;
}

// Takes the longest valid skips, one after another.
fn take_skips(lane: ptr<function, Lane>, delta_c: Scaled) {
    var done = 0u;
    loop {
        let place = ((*lane).m - page.first) / SHORTEST_SKIP;
        let earlier = select(MOST_SKIP_LEVELS + 2u * (place - 1u) - countOneBits(place - 1u), 0u, place == 0u);
        let first_texel = page.length + 2u * earlier;
        // If a skip is valid, so are the shorter ones, and the shortest is known to be.
        var low = 1u;
        var above = min(countTrailingZeros(((*lane).m - 1u) / SHORTEST_SKIP) + 1u, MOST_SKIP_LEVELS);
        loop {
            let middle = (low + above) / 2u;
            let is_valid = (low < above) & ((*lane).delta.exponent <= texel(first_texel + 2u * min(middle, above - 1u) + 1u).z);
            low = select(low, middle + 1u, is_valid);
            above = select(middle, above, is_valid);
            if low >= above {
                break;
            }
        }
        let parts = texel(first_texel + 2u * low - 2u);
        let exponents = texel(first_texel + 2u * low - 1u);
        (*lane).delta = plus(times(Scaled(parts.xy, exponents.x), (*lane).delta), times(Scaled(parts.zw, exponents.y), delta_c));
        (*lane).m += SHORTEST_SKIP << (low - 1u);
        (*lane).n += SHORTEST_SKIP << (low - 1u);
        done++;
        if (done == CAREFUL_RUN) | !can_skip(*lane) {
            break;
        }
    }
}

fn can_skip(lane: Lane) -> bool {
    let highest = texel(min(lane.m - page.first, page.length - 1u)).w;
    return is_on_page(lane.m) & (lane.n <= batch.limit.x) & (lane.delta.exponent <= highest);
}

// Steps until the lane can skip. Gives the count if it has finished, and then leaves its z in δ.
fn take_steps(lane: ptr<function, Lane>, delta_c: Scaled, bound: vec2<i32>) -> u32 {
    // Copies of uniforms, which a software adapter would read again at every step.
    let limit = batch.limit.x;
    let here = page;
    let last_n = (*lane).n + PLAIN_RUN;
    var n = (*lane).n;
    var m = (*lane).m;
    var delta = (*lane).delta;
    var z: Scaled;
    var has_escaped: bool;
    var repeats = false;
    loop {
        let entry = texel(select(m - 1u, min(m - here.first, here.length - 1u), PAGED));
        var aligned = align(scaled_of(entry), delta);
        z = aligned.z;
        let must_wait = (PAGED & (m - here.first >= here.length)) | (delta.exponent <= entry.w) | (n > limit);
        let bits = 2 * z.exponent + 30 - bound.y;
        has_escaped = !must_wait & (bits >= 0) & (norm(z) > (bound.x >> u32(clamp(bits, 0, 31))));
        if must_wait | has_escaped | repeats | (n == last_n) {
            break;
        }
        let is_at_dip = (entry.z < delta.exponent) & (delta.exponent < DIP_SCALE);
        let has_cancelled = size(z) < (size(aligned.delta) >> u32(CANCELLED_BITS));
        let rebases = has_cancelled | is_at_dip | (m == here.end) | (JULIA & (m == here.critical_end));
        delta = choose(rebases, normal(z), delta);
        let slope = choose(rebases, below(delta, max(delta.exponent, LOWEST_SCALE + 1)), beside(z, aligned.reference));
        delta = plus(times(slope, delta), delta_c);
        m = select(m, 0u, rebases) + 1u;
        n++;
        repeats = SHORTCUTS & (m == (*lane).saved_m) & all(delta.parts == (*lane).saved.parts) & (delta.exponent == (*lane).saved.exponent);
    }
    (*lane).n = n;
    (*lane).m = m;
    (*lane).delta = choose(has_escaped, normal(z), delta);
    return select(select(UNFINISHED, NO_ESCAPE, repeats | (n > limit)), n, has_escaped);
}

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, delta_c: Scaled, bound: vec2<i32>) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        if SHORTCUTS && can_skip(*lane) {
            take_skips(lane, delta_c);
        }
        count = take_steps(lane, delta_c, bound);
        // Brent's method: the state is saved each time that n has grown by half.
        if SHORTCUTS && (*lane).n - (*lane).saved_n >= (*lane).saved_n / 2u {
            (*lane).saved_n = (*lane).n;
            (*lane).saved_m = (*lane).m;
            (*lane).saved = (*lane).delta;
        }
        done++;
        if (done == this_round.steps) | (count != UNFINISHED) | !is_on_page((*lane).m) {
            break;
        }
    }
    return count;
}

fn is_well_inside(c: Scaled) -> bool {
    let fixed = c.parts >> vec2(u32(clamp(-13 - c.exponent, 16, 31)));
    let across = fixed.x - 2048;
    let square = fixed.y * fixed.y;
    let q = min((across * across + square) >> 13u, 1 << 15u);
    let cardioid = q * (q + across) - (square >> 2u);
    let bulb = (fixed.x + 8192) * (fixed.x + 8192) + square - (1 << 22u);
    return SHORTCUTS & !JULIA & (c.exponent <= -29) & (min(cardioid, bulb) < -(1 << 18u));
}

fn is_past_the_tip_exactly(offset: Scaled) -> bool {
    let aligned = align(scaled_of(page.first_z), offset);
    let slope = beside(aligned.z, aligned.reference);
    let growth = times(Scaled(slope.parts * vec2(1, -1), slope.exponent), offset);
    return AT_TIP && plus(Scaled(vec2(growth.parts.x, 0), growth.exponent), scaled_of(page.tip)).parts.x > 0;
}

// The bits of an f32 that holds it exactly.
fn fraction_of(escaped: Scaled, c: Scaled, extra_steps: u32) -> u32 {
    var z = escaped;
    var taken = 0u;
    for (; taken < MOST_SMOOTHING_STEPS && z.exponent < LARGE_SCALE; taken++) {
        z = plus(times(z, z), c);
    }
    let log_norm = whole_log2(max(norm(z), 1)) + clamp(2 * z.exponent + 30, -30, 1000) * (1 << 20u);
    let share = (22 << 16u) - (whole_log2(max(log_norm, 1 << 20u)) >> 4u);
    let steps = min(extra_steps + taken, 1u << 22u);
    let places = min(16u, countLeadingZeros(steps + 16u) - 8u);
    let whole = i32(steps << places) + (share >> (16u - places));
    return bitcast<u32>(f32(whole) * bitcast<f32>((127u - places) << 23u));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let slot = invocation.x;
    if slot >= this_round.lanes {
        return;
    }
    let position = load(slot, POSITION);
    let id = select(position.x, slot, is_first_round());
    let offset = normal(Scaled(whole_point(id), page.exponent));
    let delta_c = choose(JULIA, ZERO, offset);
    let c = plus(scaled_of(page.first_z), delta_c);
    let is_outside = is_past_the_tip_exactly(offset);

    // No lane is ever at m = 0, so nothing matches the first saved state.
    var lane = Lane(1u, page.start, offset, 0u, 0u, ZERO);
    if !is_first_round() {
        let saved = load(slot, SAVED);
        let delta = scaled_of(bitcast<vec4<i32>>(load(slot, DELTA)));
        lane = Lane(position.y, position.z, delta, position.w, saved.w, scaled_of(bitcast<vec4<i32>>(saved)));
    }
    var count = select(UNFINISHED, NO_ESCAPE, is_well_inside(c));
    if count == UNFINISHED && is_on_page(lane.m) {
        count = iterate(&lane, delta_c, select(page.bound, page.tip_bound, is_outside));
    }

    if count == UNFINISHED {
        if !is_on_page(lane.m) {
            report_idle();
        }
        let next = next_slot();
        store(next, POSITION, vec4(id, lane.n, lane.m, lane.saved_n));
        store(next, DELTA, bitcast<vec4<u32>>(vec4(lane.delta.parts, lane.delta.exponent, 0)));
        store(next, SAVED, vec4(bitcast<vec3<u32>>(vec3(lane.saved.parts, lane.saved.exponent)), lane.saved_m));
        return;
    }
    let first = first_word_of(batch.destination + id);
    samples[first] = select(count, 1u, is_outside);
    if SAMPLE_WORDS > 1u && count != NO_ESCAPE {
        samples[first + 1u] = fraction_of(lane.delta, c, select(0u, count - 1u, is_outside));
    }
}
