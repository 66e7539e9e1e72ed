// Perturbation with f32 mantissas. docs/deep-zoom.md has the symbols, and src/cpu/scalar.rs the definition.
//
// A lane goes back and forth between two loops. *Careful* steps carry exponents, and do everything
// that is rare: skipping, saving, finishing. *Plain* steps are bare f32, and stop at anything else.
// Each loop runs until all neighbouring lanes have left it, so the two are seldom paid for at once.
// One pass through both is a step of the round.
//
// Loops test at their end, and conditions use & and |. A software adapter runs a loop's whole body once
// more after a test at its start has failed, and makes a branch of each && and ||.

#import finish
#import interior
#import reference
#import renormalized
#import rounds
#import wide

override AT_TIP: bool = false;

// Above this |δ|², a step's result is still a normal f32.
const SMALLEST_PLAIN_NORM: f32 = 1e-28;
// Plain steps stop when the derivative's mantissa has grown or shrunk by the root of this.
const DERIVATIVE_RANGE: f32 = 1e20;
// No skip is valid for a greater |δ|².
const LARGEST_SKIPPING_NORM: f32 = 4e-12;
// Below this |δ|², most skips are valid. Above it, one that was refused is tried again only once
// |δ|² has shrunk by the factor.
const LIKELY_SKIPPING_NORM: f32 = 1e-18;
const RETRY_SHRINKAGE: f32 = 16.0;

// The parts of a lane's state. The last is only for derivatives and statistics.
const POSITION: u32 = 0;
const MANTISSAS: u32 = 1;
const SAVED: u32 = 2;
const DERIVATIVE: u32 = 3;

// z_n = Z_m + δ.
struct Lane {
    // n counts from the start of the epoch.
    epoch: u32,
    n: u32,
    m: u32,
    delta: Wide,
    dz: Wide,
    // An earlier state. If m and δ come round to it exactly, they will do so for ever.
    saved_n: u32,
    saved_m: u32,
    saved_delta: Wide,
    notes: Notes,
}

// What stays the same for a lane.
struct Pixel {
    delta_c: Wide,
    // What each step adds to the derivative.
    unit: Wide,
    bound: f32,
    c: vec2<f32>,
}

// The limit, counted from the start of the lane's epoch. A distant one is cut short, but is still
// further than a lane goes before its epoch is brought up to date.
fn limit_of(lane: Lane) -> u32 {
    if !HAS_EPOCHS {
        return batch.limit.x;
    }
    let left = minus(batch.limit, whole_count(0u, lane.epoch));
    return select(left.x, 0xffffffffu, left.y > 0u);
}

fn update_epoch(lane: ptr<function, Lane>) {
    if HAS_EPOCHS && (*lane).n > EPOCH {
        (*lane).epoch++;
        (*lane).n -= EPOCH;
        (*lane).saved_n = 0u;
    }
}

// Brent's method: the state is saved each time that n has grown by half.
fn save_if_due(lane: ptr<function, Lane>) {
    if SHORTCUTS && (*lane).n - (*lane).saved_n >= (*lane).saved_n / 2u {
        (*lane).saved_n = (*lane).n;
        (*lane).saved_m = (*lane).m;
        (*lane).saved_delta = (*lane).delta;
    }
}

fn repeats(lane: Lane) -> bool {
    let has_same_delta = (lane.delta.exponent == lane.saved_delta.exponent) & all(lane.delta.mantissa == lane.saved_delta.mantissa);
    return SHORTCUTS & (lane.m == lane.saved_m) & has_same_delta;
}

// Makes up for the skips that have led to `m`. A lane that skips follows the reference so closely that
// the reference's values serve for its own.
fn note_skipped(lane: ptr<function, Lane>, m: u32, pixel: Pixel) {
    if has_statistic() {
        let end = select(page.end, page.critical_end, JULIA & (m <= page.critical_end));
        let is_forgotten = ((*lane).delta.exponent < -2 * i32(MEMORY)) & (m + MEMORY < end);
        var back = select(min((*lane).notes.unnoted, m - page.first), 0u, is_forgotten);
        for (; back > 0u; back--) {
            (*lane).notes.value = noted_inside((*lane).notes.value, reference_pair(m - back, page).xy, pixel.c, 1.0);
        }
        (*lane).notes.unnoted = 0u;
    }
}

// The longest valid skip, or else one step. `reference` is Z_m and `z` is z_n. Gives whether it skipped.
fn advance(lane: ptr<function, Lane>, reference: Wide, z: Wide, pixel: Pixel, m_before_rebase: u32) -> bool {
    var skip = Skip(0u, ZERO, ZERO);
    if SHORTCUTS {
        skip = longest_skip((*lane).m, size_key((*lane).delta), limit_of(*lane) - (*lane).n);
    }
    let skips = skip.steps != 0u;
    (*lane).notes.unnoted = min((*lane).notes.unnoted + skip.steps, MEMORY);
    if has_statistic() && !skips {
        note_skipped(lane, m_before_rebase, pixel);
        (*lane).notes.value = noted_inside((*lane).notes.value, in_units(z, 0), pixel.c, 1.0);
    }
    var slope = skip.a;
    if !skips {
        skip = Skip(1u, add(doubled(reference), (*lane).delta), ONE);
        slope = doubled(z);
    }
    (*lane).delta = add(multiply(skip.a, (*lane).delta), multiply(skip.b, pixel.delta_c));
    if has_derivative() {
        (*lane).dz = add(multiply(slope, (*lane).dz), multiply(skip.b, pixel.unit));
    }
    (*lane).m += skip.steps;
    (*lane).n += skip.steps;
    return skips;
}

// Goes on for as long as it skips, or δ is too small for plain steps. Gives the count if the lane has
// finished, and then leaves its z in δ.
fn careful_steps(lane: ptr<function, Lane>, pixel: Pixel, wants_plain: ptr<function, bool>) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        update_epoch(lane);
        let m = (*lane).m;
        var reference = wide_reference(m);
        let delta = (*lane).delta;
        let z = add(reference, delta);
        let has_escaped = norm(z, 0) > pixel.bound;
        if has_escaped | repeats(*lane) | ((*lane).n >= limit_of(*lane)) {
            count = select(NO_ESCAPE, (*lane).n, has_escaped);
            note_skipped(lane, m, pixel);
            (*lane).delta = z;
            break;
        }
        save_if_due(lane);
        let rebases = ends_orbit((*lane).m) | (norm(z, delta.exponent) < norm(delta, delta.exponent));
        if rebases {
            (*lane).delta = z;
            (*lane).m = 0u;
            reference = ZERO;
        }
        let has_skipped = advance(lane, reference, z, pixel, m);
        // A rebase leads to the start of the longest skips.
        *wants_plain = !has_skipped & !rebases & (norm((*lane).delta, 0) >= SMALLEST_PLAIN_NORM);
        done++;
        if *wants_plain | (done == CAREFUL_RUN) | !is_on_page((*lane).m) {
            break;
        }
    }
    return count;
}

// A lane in bare f32.
struct Plain {
    n: u32,
    m: u32,
    delta: vec2<f32>,
    dz: vec2<f32>,
    // Below this |δ|², a skip is worth trying.
    skipping_norm: f32,
    statistic: f32,
}

// What stays the same during a run of plain steps. It holds copies of uniforms, which a software
// adapter would read again at every step.
struct PlainRun {
    delta_c: vec2<f32>,
    c: vec2<f32>,
    unit: vec2<f32>,
    bound: f32,
    last_n: u32,
    saved_m: u32,
    saved_real: f32,
    page: Page,
}

// Whether the lane needs a careful step next, or has escaped.
fn must_stop(lane: Plain, z: vec2<f32>, run: PlainRun) -> bool {
    let size = dot(z, z);
    let delta_size = dot(lane.delta, lane.delta);
    var stops = (lane.n == run.last_n) | (size > run.bound) | (min(size, delta_size) < SMALLEST_PLAIN_NORM);
    if PAGED {
        stops |= lane.m - run.page.first >= run.page.length;
    }
    if SHORTCUTS {
        stops |= (delta_size < lane.skipping_norm) & starts_skips(lane.m);
        stops |= (lane.m == run.saved_m) & (lane.delta.x == run.saved_real);
    }
    if has_derivative() {
        stops |= (dot(lane.dz, lane.dz) > DERIVATIVE_RANGE) | (dot(lane.dz, lane.dz) < 1.0 / DERIVATIVE_RANGE);
    }
    return stops;
}

fn plain_step(lane: Plain, reference: vec2<f32>, run: PlainRun) -> Plain {
    let z = reference + lane.delta;
    let rebases = (lane.m == run.page.end) | (JULIA & (lane.m == run.page.critical_end)) | (dot(z, z) < dot(lane.delta, lane.delta));
    return Plain(
        lane.n + 1u,
        select(lane.m, 0u, rebases) + 1u,
        product(select(reference + z, z, rebases), select(lane.delta, z, rebases)) + run.delta_c,
        product(z + z, lane.dz) + run.unit,
        select(lane.skipping_norm, LARGEST_SKIPPING_NORM, rebases),
        noted_inside(lane.statistic, z, run.c, 1.0),
    );
}

// Gives the count if the lane has escaped, and then leaves its z in δ.
fn plain_steps(lane: ptr<function, Lane>, pixel: Pixel) -> u32 {
    // The run ends where a skip could start.
    let steps = min(PLAIN_RUN - ((*lane).m - 1u) % SHORTEST_SKIP, limit_of(*lane) - (*lane).n);
    let run = PlainRun(
        in_units(pixel.delta_c, 0),
        pixel.c,
        in_units(pixel.unit, (*lane).dz.exponent),
        pixel.bound,
        (*lane).n + steps,
        (*lane).saved_m,
        in_units((*lane).saved_delta, 0).x,
        page,
    );
    let delta = in_units((*lane).delta, 0);
    let skipping_norm = clamp(dot(delta, delta) / RETRY_SHRINKAGE, LIKELY_SKIPPING_NORM, LARGEST_SKIPPING_NORM);
    var plain = Plain((*lane).n, (*lane).m, delta, (*lane).dz.mantissa, skipping_norm, (*lane).notes.value);
    var z: vec2<f32>;
    loop {
        // One read serves two steps.
        let pair = reference_pair(plain.m, run.page);
        z = pair.xy + plain.delta;
        if must_stop(plain, z, run) {
            break;
        }
        plain = plain_step(plain, pair.xy, run);
        let next = select(pair.zw, run.page.after_rebase, plain.m == 1u);
        z = next + plain.delta;
        if must_stop(plain, z, run) {
            break;
        }
        plain = plain_step(plain, next, run);
    }
    let has_escaped = is_on_page(plain.m) & (dot(z, z) > pixel.bound);
    (*lane).delta = wide(select(plain.delta, z, has_escaped), 0);
    if has_derivative() {
        (*lane).dz = wide(plain.dz, (*lane).dz.exponent);
    }
    (*lane).notes.value = plain.statistic;
    (*lane).m = plain.m;
    (*lane).n = plain.n;
    return select(UNFINISHED, plain.n, has_escaped);
}

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, pixel: Pixel) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        var wants_plain = false;
        count = careful_steps(lane, pixel, &wants_plain);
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

// `position` is that part of the state, which also holds the lane's id.
fn load_lane(slot: u32, position: vec4<u32>) -> Lane {
    let mantissas = bitcast<vec4<f32>>(load(slot, MANTISSAS));
    let saved = load(slot, SAVED);
    var dz = ZERO;
    var notes = first_notes();
    if has_derivative() || has_statistic() {
        let derivative = load(slot, DERIVATIVE);
        notes = unpack_notes(derivative.w);
        dz = Wide(bitcast<vec2<f32>>(derivative.xy), bitcast<i32>(derivative.z));
    }
    let delta = Wide(mantissas.xy, bitcast<i32>(position.w));
    return Lane(select(0u, saved.w, HAS_EPOCHS), position.y, position.z, delta, dz, saved.x, saved.y, Wide(mantissas.zw, bitcast<i32>(saved.z)), notes);
}

fn store_lane(id: u32, lane: Lane) {
    if !is_on_page(lane.m) {
        report_idle();
    }
    let slot = next_slot();
    store(slot, POSITION, vec4(id, lane.n, lane.m, bitcast<u32>(lane.delta.exponent)));
    store(slot, MANTISSAS, bitcast<vec4<u32>>(vec4(lane.delta.mantissa, lane.saved_delta.mantissa)));
    store(slot, SAVED, vec4(lane.saved_n, lane.saved_m, bitcast<u32>(lane.saved_delta.exponent), lane.epoch));
    if has_derivative() || has_statistic() {
        store(slot, DERIVATIVE, vec4(bitcast<vec2<u32>>(lane.dz.mantissa), bitcast<u32>(lane.dz.exponent), pack_notes(lane.notes)));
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
        advance(&lane, ZERO, exit.z, pixel, page.first);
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
