// The plain steps of shaders/perturb.wgsl, which are bare f32.
//
// Most are taken in *blocks*: the eight steps of one record of the reference, with no branch between them.
// A block is *clear* if its last z is within 2, and every z in it was at least a quarter of its Z, so that
// the sum Z + δ lost at most two bits. Any other block is thrown away. *Tested* steps then take the lane
// through that record, to its escape, or to a rebase.

#import perturb_lane

// Plain steps stop when the derivative's mantissa has grown or shrunk by the root of this.
const DERIVATIVE_RANGE: f32 = 1e20;
// A lane goes back to look for skips if |δ| is below this, and has shrunk by the factor since it last looked.
const SKIPPING_SIZE: f32 = 1e-5;
const RETRY_SHRINKAGE: f32 = 4.0;
const SMALLEST_PLAIN_SIZE: f32 = sqrt(SMALLEST_PLAIN_NORM);

// For `has_strayed`.
const STRAYING_M: u32 = 64;
const STRAYING_SIZE: f32 = 0.25;

// A lane in bare f32.
struct Plain {
    n: u32,
    m: u32,
    delta: vec2<f32>,
    dz: vec2<f32>,
    statistic: f32,
    // Below this |δ|, a skip is worth trying.
    skipping_size: f32,
}

// What stays the same during a run of plain steps. It holds copies of uniforms, which a software
// adapter would read again at every step.
struct PlainRun {
    delta_c: vec2<f32>,
    c: vec2<f32>,
    unit: vec2<f32>,
    bound: f32,
    limit: u32,
    // The run ends at the first record from this n on.
    last_n: u32,
    saved_m: u32,
    saved_real: f32,
    page: Page,
}

// As an argument, it would be copied for every call, and drivers would take longer to compile.
var<private> run: PlainRun;

// A block on its way.
struct Block {
    delta: vec2<f32>,
    dz: vec2<f32>,
    statistic: f32,
    // The last z and its margin, and the least margin so far. `untested_step` says what a margin is.
    z: vec2<f32>,
    margin: f32,
    least_margin: f32,
}

fn larger_part(a: vec2<f32>) -> f32 {
    return max(abs(a.x), abs(a.y));
}

fn is_in_range(dz: vec2<f32>) -> bool {
    return !has_derivative() || ((dot(dz, dz) <= DERIVATIVE_RANGE) & (dot(dz, dz) >= 1.0 / DERIVATIVE_RANGE));
}

// The test |z| > |Z|/4 is the same as |z|² − |Z|² > −15/16·|Z|². The reference gives the right side as the
// `threshold`. The left side is the dot product of 2Z + δ and δ, and the step needs its first term anyway,
// though with δc.x added. So the test passes if the *margin* of left over right is more than δc.x.
fn untested_step(block: Block, reference: vec2<f32>, threshold: f32) -> Block {
    let delta = block.delta;
    let z = reference + delta;
    let sum = fma(vec2(2.0), reference, delta);
    let first_term = fma(sum.x, delta.x, run.delta_c.x);
    let margin = fma(sum.y, delta.y, first_term) - threshold;
    return Block(
        vec2(fma(-sum.y, delta.y, first_term), fma(sum.x, delta.y, fma(sum.y, delta.x, run.delta_c.y))),
        2.0 * product(z, block.dz) + run.unit,
        noted_inside(block.statistic, z, run.c, 1.0),
        z,
        margin,
        min(block.least_margin, margin),
    );
}

// `thresholds` has the first step's in its low half. That only blurs the last bits of the second step's.
fn two_untested_steps(block: Block, values: vec4<u32>, thresholds: u32) -> Block {
    let pair = bitcast<vec4<f32>>(values);
    let between = untested_step(block, pair.xy, bitcast<f32>(thresholds << 16u));
    return untested_step(between, pair.zw, bitcast<f32>(thresholds));
}

// Whether the lane has followed the reference for long although δ is as large as Z. Blocks would let it go
// on so, and a member would never come back to a saved m. Tested steps soon rebase it. Most lanes that
// escape do so before STRAYING_M, and lose nothing.
fn has_strayed(lane: Plain) -> bool {
    return SHORTCUTS & (lane.m > STRAYING_M) & (larger_part(lane.delta) > STRAYING_SIZE);
}

// How many steps blocks could take from here.
fn room_for_blocks(lane: Plain) -> u32 {
    let end = select(run.page.end, run.page.critical_end, JULIA & (lane.m <= run.page.critical_end));
    var room = min(end - lane.m, run.limit - lane.n);
    if PAGED {
        let step = lane.m - run.page.first;
        room = select(0u, min(room, run.page.length - step), step < run.page.length);
    }
    // A block tests only its last z, so an escaped one must be unable to come back. Nor may it overflow.
    let is_safe = (!JULIA | (dot(run.c, run.c) <= 4.0)) & (larger_part(lane.delta) < 4.0);
    return select(0u, room, starts_record(lane.m) & is_safe & !has_strayed(lane));
}

// Takes blocks for up to so many steps, which are a multiple of eight. Gives whether the last had to be thrown away.
fn take_blocks(lane: ptr<function, Plain>, steps: u32) -> bool {
    let first = record_index((*lane).m - run.page.first);
    let end = first + record_index(steps);
    var index = first;
    var is_clear: bool;
    loop {
        let place = texel_place(index);
        let thresholds = texel(place, THRESHOLDS);
        var block = Block((*lane).delta, (*lane).dz, (*lane).statistic, vec2(0.0), 0.0, 1e30);
        block = two_untested_steps(block, texel(place, VALUES), thresholds.x);
        block = two_untested_steps(block, texel(place, VALUES + 1u), thresholds.y);
        // The margin is about |z|² − |Z|²/16. So z is small here, and four more steps cannot overflow. After
        // an overflow, the other tests would mean nothing.
        let is_bounded = abs(block.margin) < 16.0;
        block = two_untested_steps(block, texel(place, VALUES + 2u), thresholds.z);
        block = two_untested_steps(block, texel(place, VALUES + 3u), thresholds.w);

        let is_inside = is_bounded & (dot(block.z, block.z) <= 4.0);
        let keeps_digits = block.least_margin > run.delta_c.x;
        let size = larger_part(block.delta);
        is_clear = is_inside & keeps_digits & (size >= SMALLEST_PLAIN_SIZE) & is_in_range(block.dz);
        count_steps(select(KIND_THROWN_AWAY, KIND_UNTESTED, is_clear), SHORTEST_SKIP);
        if !is_clear {
            break;
        }
        (*lane).delta = block.delta;
        (*lane).dz = block.dz;
        (*lane).statistic = block.statistic;
        index += RECORD_TEXELS;
        if (index == end) | (size < (*lane).skipping_size) {
            break;
        }
    }
    let taken = (index - first) / RECORD_TEXELS * SHORTEST_SKIP;
    (*lane).m += taken;
    (*lane).n += taken;
    return !is_clear;
}

// Whether the lane cannot take even one more plain step.
fn must_stop(lane: Plain) -> bool {
    let may_repeat = SHORTCUTS & (lane.m == run.saved_m) & (lane.delta.x == run.saved_real);
    let has_left_page = PAGED & (lane.m - run.page.first >= run.page.length);
    return may_repeat | has_left_page | (lane.n == run.limit) | !is_in_range(lane.dz);
}

// Whether the lane, after some plain steps, should go back to look for skips or to take careful steps.
fn ends_run(lane: Plain) -> bool {
    let is_due_to_look = (larger_part(lane.delta) < lane.skipping_size) | (lane.n >= run.last_n);
    return (starts_record(lane.m) & is_due_to_look) | must_stop(lane);
}

fn has_escaped(z: vec2<f32>) -> bool {
    return dot(z, z) > run.bound;
}

// Whether the step from z is one for plain f32.
fn is_plain_step(z: vec2<f32>, delta: vec2<f32>) -> bool {
    return !has_escaped(z) & (min(dot(z, z), dot(delta, delta)) >= SMALLEST_PLAIN_NORM);
}

fn tested_step(lane: Plain, reference: vec2<f32>) -> Plain {
    let z = reference + lane.delta;
    let is_at_end = (lane.m == run.page.end) | (JULIA & (lane.m == run.page.critical_end));
    let rebases = is_at_end | (dot(z, z) < dot(lane.delta, lane.delta));
    count_steps(KIND_TESTED, 1u);
    return Plain(
        lane.n + 1u,
        select(lane.m, 0u, rebases) + 1u,
        product(select(reference + z, z, rebases), select(lane.delta, z, rebases)) + run.delta_c,
        2.0 * product(z, lane.dz) + run.unit,
        noted_inside(lane.statistic, z, run.c, 1.0),
        // The longest skips start at the top of the orbit.
        select(lane.skipping_size, SKIPPING_SIZE, HAS_SKIPS & rebases),
    );
}

// Steps to the next record, or on past it if the orbit is too short for a block. Gives false if the lane has
// come to a z from which no plain step leads.
fn take_tested_steps(lane: ptr<function, Plain>, z: ptr<function, vec2<f32>>) -> bool {
    var is_plain = true;
    var trips = 0u;
    loop {
        // One read serves two steps: the one from an odd m, and the one from the even m after it.
        let pair = reference_pair((*lane).m - run.page.first);
        var has_stopped = false;
        if (*lane).m % 2u == 1u {
            *z = pair.xy + (*lane).delta;
            is_plain = is_plain_step(*z, (*lane).delta);
            if is_plain {
                *lane = tested_step(*lane, pair.xy);
            }
            has_stopped = !is_plain | must_stop(*lane);
        }
        if !has_stopped & ((*lane).m % 2u == 0u) {
            *z = pair.zw + (*lane).delta;
            is_plain = is_plain_step(*z, (*lane).delta);
            if is_plain {
                *lane = tested_step(*lane, pair.zw);
            }
            has_stopped = !is_plain | must_stop(*lane);
        }
        trips++;
        // A cheap guess at `room_for_blocks`, which the caller then asks.
        let has_room = starts_record((*lane).m) & ((*lane).m + SHORTEST_SKIP <= run.page.end);
        if has_stopped | has_room | (trips == TESTED_TRIPS) {
            break;
        }
    }
    return is_plain;
}

// Gives the count if the lane has escaped, and then leaves its z in δ.
fn plain_steps(lane: ptr<function, Lane>, pixel: Pixel) -> u32 {
    run = PlainRun(
        in_units(pixel.delta_c, 0),
        pixel.c,
        in_units(pixel.unit, (*lane).dz.exponent),
        pixel.bound,
        limit_of(*lane),
        (*lane).n + PLAIN_RUN,
        (*lane).saved_m,
        in_units((*lane).saved_delta, 0).x,
        page,
    );
    let delta = in_units((*lane).delta, 0);
    let skipping_size = select(0.0, min(larger_part(delta) / RETRY_SHRINKAGE, SKIPPING_SIZE), HAS_SKIPS);
    var plain = Plain((*lane).n, (*lane).m, delta, (*lane).dz.mantissa, (*lane).notes.value, skipping_size);
    var z = vec2(0.0);
    var is_plain = true;
    var cycles = 0u;
    loop {
        // Blocks stop soon after the end of the run, and not past the saved state, which must be compared.
        let to_run_end = run.last_n - min(plain.n, run.last_n) + SHORTEST_SKIP - 1u;
        let to_saved = select(0xffffffffu, run.saved_m - plain.m, SHORTCUTS & (run.saved_m > plain.m));
        let steps = min(room_for_blocks(plain), min(to_run_end, to_saved)) / SHORTEST_SKIP * SHORTEST_SKIP;
        var needs_tests = true;
        if steps != 0u {
            needs_tests = take_blocks(&plain, steps);
        }
        if needs_tests {
            is_plain = take_tested_steps(&plain, &z);
        }
        cycles++;
        if !is_plain | ends_run(plain) | (cycles == PLAIN_CYCLES) {
            break;
        }
    }
    let escapes = has_escaped(z);
    (*lane).delta = wide(select(plain.delta, z, escapes), 0);
    if has_derivative() {
        (*lane).dz = wide(plain.dz, (*lane).dz.exponent);
    }
    (*lane).notes.value = plain.statistic;
    (*lane).m = plain.m;
    (*lane).n = plain.n;
    return select(UNFINISHED, plain.n, escapes);
}
