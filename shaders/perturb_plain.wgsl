// The plain steps of shaders/perturb.wgsl, which are bare f32.
//
// Most are taken in *blocks*: the eight steps of one record of the reference, with no branch between them.
// A block only notes whether anything happened that needed a test. If so it is thrown away, and *tested*
// steps take the lane through that record, to its escape, or to a rebase.

#import perturb_lane

// Plain steps stop when the derivative's mantissa has grown or shrunk by the root of this.
const DERIVATIVE_RANGE: f32 = 1e20;
// A lane goes back to look for skips if |δ| is below this, and has shrunk by the factor since it last looked.
const SKIPPING_SIZE: f32 = 1e-5;
const RETRY_SHRINKAGE: f32 = 4.0;
const SMALLEST_PLAIN_SIZE: f32 = sqrt(SMALLEST_PLAIN_NORM);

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

// A block on its way.
struct Block {
    delta: vec2<f32>,
    dz: vec2<f32>,
    statistic: f32,
    // The last z, by how much its |z|² − |Z|² was above the floor, and the least such margin so far.
    // Each margin has δc.x added, which saves an operation.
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

// |z|² − |Z|² is the dot product of 2Z + δ and δ, and the step needs one of its two terms anyway. It
// falls below the `floor`, which is nearly −|Z|², when z is so much smaller than Z that the lane must rebase.
fn untested_step(block: Block, reference: vec2<f32>, floor: f32, run: PlainRun) -> Block {
    let delta = block.delta;
    let z = reference + delta;
    let sum = fma(vec2(2.0), reference, delta);
    let first_term = fma(sum.x, delta.x, run.delta_c.x);
    let margin = fma(sum.y, delta.y, first_term) - floor;
    return Block(
        vec2(fma(-sum.y, delta.y, first_term), fma(sum.x, delta.y, fma(sum.y, delta.x, run.delta_c.y))),
        2.0 * product(z, block.dz) + run.unit,
        noted_inside(block.statistic, z, run.c, 1.0),
        z,
        margin,
        min(block.least_margin, margin),
    );
}

// `floors` has the first step's in its low half. That only blurs the last bits of the second step's.
fn two_untested_steps(block: Block, values: vec4<u32>, floors: u32, run: PlainRun) -> Block {
    let pair = bitcast<vec4<f32>>(values);
    let between = untested_step(block, pair.xy, bitcast<f32>(floors << 16u), run);
    return untested_step(between, pair.zw, bitcast<f32>(floors), run);
}

// Whether the lane has followed the reference for long although δ is as large as Z. Blocks would let it go
// on so, and a member would never come back to a saved m. Tested steps soon rebase it.
fn has_strayed(lane: Plain) -> bool {
    return SHORTCUTS & (lane.m > 64u) & (larger_part(lane.delta) > 0.25);
}

// How many steps the lane could take in blocks from here.
fn room_for_blocks(lane: Plain, run: PlainRun) -> u32 {
    let end = select(run.page.end, run.page.critical_end, JULIA & (lane.m <= run.page.critical_end));
    var room = min(end - lane.m, run.limit - lane.n);
    if PAGED {
        let step = lane.m - run.page.first;
        room = select(0u, min(room, run.page.length - step), step < run.page.length);
    }
    // A block tests only its last z, so an escaped one must be unable to come back. Nor may it overflow.
    let is_safe = (!JULIA | (dot(run.c, run.c) <= 4.0)) & (larger_part(lane.delta) < 4.0);
    return select(0u, room, starts_record(lane.m) & is_safe & !has_strayed(lane)) / SHORTEST_SKIP * SHORTEST_SKIP;
}

// Takes blocks for up to so many steps. Gives whether the last had to be thrown away.
fn take_blocks(lane: ptr<function, Plain>, steps: u32, run: PlainRun) -> bool {
    let first = record_index((*lane).m - run.page.first);
    let end = first + record_index(steps);
    var index = first;
    var is_clear: bool;
    loop {
        let place = texel_place(index);
        let floors = texel(place, FLOORS);
        var block = Block((*lane).delta, (*lane).dz, (*lane).statistic, vec2(0.0), 0.0, 1e30);
        block = two_untested_steps(block, texel(place, VALUES), floors.x, run);
        block = two_untested_steps(block, texel(place, VALUES + 1u), floors.y, run);
        // Four more steps from here cannot overflow, so the tests after them are of real numbers.
        let is_bounded = block.margin < 16.0;
        block = two_untested_steps(block, texel(place, VALUES + 2u), floors.z, run);
        block = two_untested_steps(block, texel(place, VALUES + 3u), floors.w, run);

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

// Whether the lane, after a step or a block, has to go back to careful steps.
fn needs_care(lane: Plain, run: PlainRun) -> bool {
    let may_skip = (larger_part(lane.delta) < lane.skipping_size) | (lane.n >= run.last_n);
    let may_repeat = SHORTCUTS & (lane.m == run.saved_m) & (lane.delta.x == run.saved_real);
    let has_left_page = PAGED & (lane.m - run.page.first >= run.page.length);
    return (starts_record(lane.m) & may_skip) | may_repeat | has_left_page | (lane.n == run.limit) | !is_in_range(lane.dz);
}

// Why a lane takes no more tested steps for now.
const GOES_ON: u32 = 0;
const WANTS_BLOCKS: u32 = 1;
const NEEDS_CARE: u32 = 2;
const HAS_ESCAPED: u32 = 3;

// Leaves z in δ if the lane has escaped.
fn tested_step(lane: ptr<function, Plain>, reference: vec2<f32>, run: PlainRun) -> u32 {
    let old = *lane;
    let z = reference + old.delta;
    let z_norm = dot(z, z);
    let delta_norm = dot(old.delta, old.delta);
    let has_escaped = z_norm > run.bound;
    if has_escaped | (min(z_norm, delta_norm) < SMALLEST_PLAIN_NORM) {
        (*lane).delta = select(old.delta, z, has_escaped);
        return select(NEEDS_CARE, HAS_ESCAPED, has_escaped);
    }
    let is_at_end = (old.m == run.page.end) | (JULIA & (old.m == run.page.critical_end));
    let rebases = is_at_end | (z_norm < delta_norm);
    let next = Plain(
        old.n + 1u,
        select(old.m, 0u, rebases) + 1u,
        product(select(reference + z, z, rebases), select(old.delta, z, rebases)) + run.delta_c,
        2.0 * product(z, old.dz) + run.unit,
        noted_inside(old.statistic, z, run.c, 1.0),
        // The longest skips start at the top of the orbit.
        select(old.skipping_size, SKIPPING_SIZE, HAS_SKIPS & rebases),
    );
    *lane = next;
    count_steps(KIND_TESTED, 1u);
    let has_room = starts_record(next.m) & (next.m + SHORTEST_SKIP <= run.page.end) & !has_strayed(next);
    return select(select(GOES_ON, WANTS_BLOCKS, has_room), NEEDS_CARE, needs_care(next, run));
}

fn take_tested_steps(lane: ptr<function, Plain>, run: PlainRun) -> u32 {
    var outcome = GOES_ON;
    var trips = 0u;
    loop {
        // One read serves two steps.
        let pair = reference_pair((*lane).m - run.page.first);
        if (*lane).m % 2u == 1u {
            outcome = tested_step(lane, pair.xy, run);
        }
        if (outcome == GOES_ON) & ((*lane).m % 2u == 0u) {
            outcome = tested_step(lane, pair.zw, run);
        }
        trips++;
        if (outcome != GOES_ON) | (trips == TESTED_TRIPS) {
            break;
        }
    }
    return outcome;
}

// Gives the count if the lane has escaped, and then leaves its z in δ.
fn plain_steps(lane: ptr<function, Lane>, pixel: Pixel) -> u32 {
    let run = PlainRun(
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
    var outcome: u32;
    var cycles = 0u;
    loop {
        // Blocks stop at the end of the run, and at the saved state so that it can be compared.
        let to_saved = select(PLAIN_RUN, run.saved_m - plain.m, SHORTCUTS & (run.saved_m > plain.m));
        let wanted = min(run.last_n - min(plain.n, run.last_n), to_saved) + SHORTEST_SKIP - 1u;
        let steps = min(room_for_blocks(plain, run), wanted / SHORTEST_SKIP * SHORTEST_SKIP);
        outcome = GOES_ON;
        if steps != 0u {
            let was_thrown_away = take_blocks(&plain, steps, run);
            let goes_on = select(WANTS_BLOCKS, NEEDS_CARE, needs_care(plain, run));
            outcome = select(goes_on, GOES_ON, was_thrown_away);
        }
        if outcome == GOES_ON {
            outcome = take_tested_steps(&plain, run);
        }
        cycles++;
        if (outcome >= NEEDS_CARE) | (cycles == PLAIN_CYCLES) {
            break;
        }
    }
    (*lane).delta = wide(plain.delta, 0);
    if has_derivative() {
        (*lane).dz = wide(plain.dz, (*lane).dz.exponent);
    }
    (*lane).notes.value = plain.statistic;
    (*lane).m = plain.m;
    (*lane).n = plain.n;
    return select(UNFINISHED, plain.n, outcome == HAS_ESCAPED);
}
