// Perturbation with f32 mantissas. docs/deep-zoom.md has the symbols, and src/cpu/scalar.rs the definition.
//
// A lane takes *skips*, then *careful* steps, which carry exponents, and then *plain* steps in bare f32.
// Each kind runs until all neighbouring lanes have left it, so two are seldom paid for at once. One *pass*
// through the three is a step of the round.
//
// Loops test at their end, and conditions use & and |. A software adapter runs a loop's whole body once
// more after a test at its start has failed, and makes a branch of each && and ||.

#import finish
#import interior
#import perturb_careful
#import perturb_lane
#import perturb_plain
#import renormalized

override AT_TIP: bool = false;

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, pixel: Pixel) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        update_epoch(lane);
        var is_still_skipping = false;
        if HAS_SKIPS && starts_record((*lane).m) {
            is_still_skipping = take_skips(lane, pixel);
        }
        var wants_plain = false;
        if !is_still_skipping {
            count = careful_steps(lane, pixel, &wants_plain);
        }
        if wants_plain {
            count = plain_steps(lane, pixel);
        }
        done++;
        if (done == this_round.steps) | (count != UNFINISHED) | !is_on_page((*lane).m) {
            break;
        }
    }
    return count;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) invocation: vec3<u32>) {
    let slot = invocation.x;
    if slot >= this_round.lanes {
        return;
    }
    let position = load(slot, POSITION);
    let id = select(position.x, slot, is_first_round());
    let u = select(float_point(id), product(float_point(id), batch.factor), HAS_OUTER);
    let is_outside = AT_TIP && is_past_the_tip(u);
    var pixel = Pixel(wide(u, page.exponent), wide(batch.factor, page.exponent), batch.bound, constant_of(u));
    // No lane is ever at m = 0, so nothing matches the first saved state.
    var lane = Lane(0u, 1u, page.start, pixel.delta_c, pixel.unit, 0u, 0u, ZERO, first_notes());
    if !is_first_round() {
        lane = load_lane(slot, position);
    }
    if JULIA {
        pixel = Pixel(ZERO, ZERO, batch.bound, pixel.c);
    }
    if is_outside {
        pixel.bound = TIP_RADIUS * TIP_RADIUS;
    }

    var count = select(UNFINISHED, NO_ESCAPE, is_well_inside(u));
    if HAS_INNER && is_first_round() {
        let exit = enter(id);
        if exit.count == UNFINISHED {
            return;
        }
        count = select(count, NO_ESCAPE, exit.count == NO_ESCAPE);
        lane = Lane(exit.epoch, exit.count, 0u, exit.z, exit.dz, 0u, 0u, ZERO, first_notes());
        lane.notes.value = noted_inside(lane.notes.value, in_units(exit.z, 0), pixel.c, 1.0);
        advance(&lane, one_step(ZERO, exit.z, exit.z), pixel);
    }
    if count == UNFINISHED && is_on_page(lane.m) {
        count = iterate(&lane, pixel);
    }

    if count == UNFINISHED {
        store_lane(id, lane);
    } else if HAS_OUTER {
        leave(id, Exit(count, lane.epoch, lane.delta, lane.dz));
    } else {
        let extra_steps = select(0u, lane.n - 1u, is_outside);
        finish(id, u, Escape(select(count, 1u, is_outside), lane.epoch, in_units(lane.delta, 0), in_units(lane.dz, 0), extra_steps, lane.notes.value));
    }
}
