// Any formula but z² + c, by perturbation. One pass takes the skips that it can, then a careful step, and
// then plain steps.

#import formula_careful
#import formula_main
#import formula_plain

const IS_DIRECT: bool = false;

fn take_pass(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    if SHORTCUTS && can_skip(*lane) {
        take_skips(lane, delta_c, unit);
    }
    note_skipped(lane, c);
    var count = careful_step(lane, c, delta_c, unit, bound);
    if count == UNFINISHED {
        count = plain_steps(lane, c, delta_c, unit, bound);
    }
    return count;
}
