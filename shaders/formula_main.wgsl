// What the two kernels for any formula but z² + c share. src/cpu/formula has the same on a CPU, and
// src/gpu/generate.rs makes the steps.
//
// The kernel supplies IS_DIRECT, and `take_pass`. That takes some steps, and gives the count if the lane has
// finished. It then leaves its z in δ.

#import formula_lane

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        count = take_pass(lane, c, delta_c, unit, bound);
        save_if_due(lane);
        done++;
        if (done == this_round.steps) | (count != UNFINISHED) | !is_on_page((*lane).m) {
            break;
        }
    }
    return count;
}

// Gives a finished sample the count 1, and keeps its smooth count.
fn count_as_first_step(id: u32, count: u32) {
    let first = first_word_of(batch.destination + id);
    samples[first] = 1u;
    if SAMPLE_WORDS > 1u {
        samples[first + 1u] = bitcast<u32>(bitcast<f32>(samples[first + 1u]) + f32(count - 1u));
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let slot = invocation.x;
    if slot >= this_round.lanes {
        return;
    }
    let position = load(slot, POSITION);
    let id = select(position.x, slot, is_first_round());
    let point = float_point(id);
    let c = constant_of(point);
    var delta_c = wide(point, page.exponent);
    var unit = Tangents(vec4(1.0, 0.0, 0.0, 1.0), page.exponent);

    // No lane is ever at this m, so nothing matches the first saved state.
    var lane = Lane(1u, page.start, delta_c, unit, 0u, 0xffffffffu, ZERO, first_notes());
    if IS_DIRECT {
        lane.m = 1u % LINES;
        lane.delta = Wide(point + page.start_offset, 0);
    }
    if JULIA {
        delta_c = ZERO;
        unit = NO_TANGENTS;
    }
    if !is_first_round() {
        let mantissas = bitcast<vec4<f32>>(load(slot, MANTISSAS));
        let saved = load(slot, SAVED);
        let delta = Wide(mantissas.xy, bitcast<i32>(position.w));
        lane = Lane(position.y, position.z, delta, NO_TANGENTS, saved.x, saved.y, Wide(mantissas.zw, bitcast<i32>(saved.z)), lane.notes);
        if has_statistic() {
            lane.notes = unpack_notes(load(slot, NOTES).x);
        }
        if has_derivative() {
            lane.by = Tangents(bitcast<vec4<f32>>(load(slot, DERIVATIVE)), bitcast<i32>(saved.w));
        }
    }

    let is_outside = !IS_DIRECT && is_past_the_tip(point);
    var count = UNFINISHED;
    if is_on_page(lane.m) {
        count = iterate(&lane, c, delta_c, unit, select(batch.bound, TIP_RADIUS * TIP_RADIUS, is_outside));
    }
    if is_outside && count == NO_ESCAPE {
        count = batch.limit.x;
        lane.delta = wide(c, 0);
    }
    if count != UNFINISHED {
        finish_formula(id, count, wide(lane.delta.mantissa, lane.delta.exponent), lane.by, c, unit, lane.notes.value);
        if is_outside {
            count_as_first_step(id, count);
        }
        return;
    }
    if !is_on_page(lane.m) {
        report_idle();
    }
    let next = next_slot();
    if has_statistic() {
        store(next, NOTES, vec4(pack_notes(lane.notes)));
    }
    store(next, POSITION, vec4(id, lane.n, lane.m, bitcast<u32>(lane.delta.exponent)));
    store(next, MANTISSAS, bitcast<vec4<u32>>(vec4(lane.delta.mantissa, lane.saved_delta.mantissa)));
    store(next, SAVED, vec4(lane.saved_n, lane.saved_m, bitcast<vec2<u32>>(vec2(lane.saved_delta.exponent, lane.by.exponent))));
    if has_derivative() {
        store(next, DERIVATIVE, bitcast<vec4<u32>>(lane.by.parts));
    }
}
