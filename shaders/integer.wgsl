// Perturbation in integers, by the rule in src/cpu/integer/rule.rs.
//
// As in shaders/perturb.wgsl, a pass takes skips, blocks of untested steps and tested steps, and loops
// test at their end. Where they happen to stop changes no result.

#import integer_lane
#import integer_steps
#import long_counts

override AT_TIP: bool = false;

@group(0) @binding(6) var<storage, read_write> samples: array<u32>;

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, delta_c: Scaled, bound: vec2<i32>) -> u32 {
    here = page;
    limit = batch.limit.x;
    // Only a Julia set whose constant is past 2 lets an escaped z come back.
    let takes_blocks = !JULIA || !is_past(scaled_of(page.first_z), SAFELY_INSIDE);
    var count = UNFINISHED;
    var done = 0u;
    loop {
        if SHORTCUTS && can_skip(*lane) {
            take_skips(lane, delta_c);
        }
        let last_n = (*lane).n + PLAIN_RUN;
        var has_repeated = false;
        if takes_blocks & has_room_for_block((*lane).m, (*lane).n) & !can_skip(*lane) {
            has_repeated = take_blocks(lane, delta_c, last_n);
        }
        count = select(UNFINISHED, NO_ESCAPE, has_repeated);
        if !has_repeated & ((*lane).n < last_n) {
            count = take_steps(lane, delta_c, bound, takes_blocks);
        }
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
