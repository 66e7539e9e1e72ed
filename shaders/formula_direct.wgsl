// Any formula but z² + c, directly in f32. Every lane begins a pass at the same step.

#import formula_main

const IS_DIRECT: bool = true;

// A pass is whole blocks, and a block is whole rounds of the formula's lines.
const DIRECT_RUN: u32 = PLAIN_RUN / BLOCK_STEPS * BLOCK_STEPS;
// The exponent bit that is set in every float of size 2 or more.
const TWO_OR_MORE: u32 = 0x40000000;

// Takes blocks of untested steps for as long as they are *clear* of any escape. Gives whether the orbit has repeated.
fn direct_blocks(lane: ptr<function, Lane>, c: vec2<f32>, last_n: u32) -> bool {
    let saved = (*lane).saved_delta.mantissa;
    let has_saved = (*lane).saved_m == (*lane).m;
    var z = (*lane).delta.mantissa;
    var blocks_left = (last_n - (*lane).n) / BLOCK_STEPS;
    let blocks = blocks_left;
    var has_repeated = false;
    // Every line raises |z| to a power. So with |c| < 2 a point that has left can never come back, and
    // one test stands for a block.
    if (blocks != 0u) & (dot(c, c) < 3.99) & (dot(z, z) <= 4.0) {
        loop {
            var seen = 0u;
            let next = untested_block(z, c, &seen);
            let is_clear = ((seen & TWO_OR_MORE) == 0u) & (dot(next, next) <= 4.0);
            if !is_clear {
                break;
            }
            z = next;
            blocks_left--;
            has_repeated = SHORTCUTS & has_saved & all(z == saved);
            if has_repeated | (blocks_left == 0u) {
                break;
            }
        }
    }
    (*lane).delta.mantissa = z;
    (*lane).n += (blocks - blocks_left) * BLOCK_STEPS;
    return has_repeated;
}

fn take_pass(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    let last_n = min((*lane).n + DIRECT_RUN, batch.limit.x);
    var has_repeated = false;
    if !has_derivative() && !has_statistic() {
        has_repeated = direct_blocks(lane, c, last_n);
    }
    var z = (*lane).delta.mantissa;
    var n = (*lane).n;
    var line = (*lane).m;
    var has_escaped = dot(z, z) > bound;
    if !has_escaped & !has_repeated & (n < last_n) {
        loop {
            if has_derivative() {
                (*lane).by = add_tangents(Tangents(plain_tangents(line, z, (*lane).by.parts), (*lane).by.exponent), unit);
            }
            (*lane).notes.value = noted_inside((*lane).notes.value, z, c, LOG_DEGREE);
            z = formula_step(line, z, c);
            n++;
            line = select(line + 1u, 0u, line + 1u == LINES);
            has_escaped = dot(z, z) > bound;
            has_repeated = SHORTCUTS & (line == (*lane).saved_m) & all(z == (*lane).saved_delta.mantissa);
            if has_escaped | has_repeated | (n == last_n) {
                break;
            }
        }
    }
    (*lane).n = n;
    (*lane).m = line;
    (*lane).delta.mantissa = z;
    return select(select(UNFINISHED, NO_ESCAPE, has_repeated | (n == batch.limit.x)), n, has_escaped);
}
