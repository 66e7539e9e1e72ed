// Any formula but z² + c, directly in f32 or by perturbation. src/cpu/formula has the same on a CPU, and
// src/gpu/generate.rs makes the steps.
//
// Every lane of the direct kernel is at the same step. In perturbation a step scales Z and δ alike until
// the larger is near one, so one kind of step serves at every depth and degree.

#import rounds
#import tangents

override IS_DIRECT: bool = true;
// Whether the reference has more than one page.
override PAGED: bool = false;

struct FormulaPage {
    // Added to the point for z_1, in the direct kernel.
    start_offset: vec2<f32>,
    // The page has the entries for this many m from `first` on.
    first: u32,
    length: u32,
    start: u32,
    // δc = u · 2^exponent.
    exponent: i32,
}

@group(0) @binding(7) var<uniform> page: FormulaPage;
// A list of texels, row by row, in two parts:
// - for each m, ENTRY_TEXELS: Z and the highest exponent of δ that skips; the line with LAST_FLAG, the m
//   after a rebase, and the first texel and the number of its skips; and the folds' values, two to a texel;
// - for each skip, the rows of a, the rows of b, and then their exponents and its own highest exponent.
@group(0) @binding(8) var table: texture_storage_2d<rgba32uint, read>;

const ENTRY_TEXELS: u32 = 2u + (FOLDS + 1u) / 2u;

// The parts of a lane's state. The last two are only for derivatives and statistics.
const POSITION: u32 = 0;
const MANTISSAS: u32 = 1;
const SAVED: u32 = 2;
const DERIVATIVE: u32 = 3;
const NOTES: u32 = 4;

// z_n = Z_m + δ. In the direct kernel, δ's mantissa is z itself, and m is the next line.
struct Lane {
    n: u32,
    m: u32,
    delta: Wide,
    by: Tangents,
    // An earlier state. If m and δ come round to it exactly, they will do so for ever.
    saved_n: u32,
    saved_m: u32,
    saved_delta: Wide,
    notes: Notes,
}

fn texel(index: u32) -> vec4<u32> {
    return textureLoad(table, vec2(index % TABLE_WIDTH, index / TABLE_WIDTH));
}

fn is_on_page(m: u32) -> bool {
    return !PAGED || m - page.first < page.length;
}

fn entry_texel(m: u32, part: u32) -> vec4<u32> {
    return texel(min(m - page.first, page.length - 1u) * ENTRY_TEXELS + part);
}

fn repeats(lane: Lane) -> bool {
    let has_same_delta = (lane.delta.exponent == lane.saved_delta.exponent) & all(lane.delta.mantissa == lane.saved_delta.mantissa);
    return SHORTCUTS & (lane.m == lane.saved_m) & has_same_delta;
}

// Brent's method: the state is saved each time that n has grown by half.
fn save_if_due(lane: ptr<function, Lane>) {
    if SHORTCUTS && (*lane).n - (*lane).saved_n >= (*lane).saved_n / 2u {
        (*lane).saved_n = (*lane).n;
        (*lane).saved_m = (*lane).m;
        (*lane).saved_delta = (*lane).delta;
    }
}

// Gives the count if the lane has finished, and then leaves its z in δ.
fn direct_steps(lane: ptr<function, Lane>, c: vec2<f32>, unit: Tangents) -> u32 {
    // Copies of uniforms, which a software adapter would read again at every step.
    let bound = batch.bound;
    let last_n = min((*lane).n + PLAIN_RUN, batch.limit.x);
    var z = (*lane).delta.mantissa;
    var n = (*lane).n;
    var line = (*lane).m;
    var has_escaped = dot(z, z) > bound;
    var has_repeated = false;
    if !has_escaped & (n < last_n) {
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

fn can_skip(lane: Lane) -> bool {
    return is_on_page(lane.m) & (lane.n <= batch.limit.x) & (lane.delta.exponent <= bitcast<i32>(entry_texel(lane.m, 0u).w));
}

// Takes the longest valid skips, one after another.
fn take_skips(lane: ptr<function, Lane>, delta_c: Wide, unit: Tangents) {
    var done = 0u;
    loop {
        let listed = entry_texel((*lane).m, 1u).zw;
        // If a skip is valid, so are the shorter ones, and the shortest is known to be.
        var low = 1u;
        var high = listed.y;
        loop {
            let middle = (low + high) / 2u;
            let is_valid = (low < high) & ((*lane).delta.exponent <= bitcast<i32>(texel(listed.x + 3u * min(middle, high - 1u) + 2u).z));
            low = select(low, middle + 1u, is_valid);
            high = select(middle, high, is_valid);
            if low >= high {
                break;
            }
        }
        let a = bitcast<vec4<f32>>(texel(listed.x + 3u * low - 3u));
        let b = bitcast<vec4<f32>>(texel(listed.x + 3u * low - 2u));
        let exponents = bitcast<vec4<i32>>(texel(listed.x + 3u * low - 1u));
        (*lane).delta = add(mapped(a, exponents.x, (*lane).delta), mapped(b, exponents.y, delta_c));
        if has_derivative() {
            let by = (*lane).by.parts;
            let carried = vec4(a.x * by.xy + a.y * by.zw, a.z * by.xy + a.w * by.zw);
            (*lane).by = add_tangents(Tangents(carried, (*lane).by.exponent + exponents.x), Tangents(b * unit.parts.x, unit.exponent + exponents.y));
        }
        (*lane).m += SHORTEST_SKIP << (low - 1u);
        (*lane).n += SHORTEST_SKIP << (low - 1u);
        (*lane).notes.unnoted = min((*lane).notes.unnoted + (SHORTEST_SKIP << (low - 1u)), MEMORY);
        done++;
        if (done == CAREFUL_RUN) | !can_skip(*lane) {
            break;
        }
    }
}

// Makes up for the skips that have led to the lane's m. A lane that skips follows the reference so closely
// that the reference's values serve for its own.
fn note_skipped(lane: ptr<function, Lane>, c: vec2<f32>) {
    if has_statistic() && is_on_page((*lane).m) && !can_skip(*lane) {
        for (var back = min((*lane).notes.unnoted, (*lane).m - page.first); back > 0u; back--) {
            let value = entry_texel((*lane).m - back, 0u);
            let z = in_units(Wide(bitcast<vec2<f32>>(value.xy), bitcast<i32>(value.z)), 0);
            (*lane).notes.value = noted_inside((*lane).notes.value, z, c, LOG_DEGREE);
        }
        (*lane).notes.unnoted = 0u;
    }
}

fn mapped(rows: vec4<f32>, exponent: i32, a: Wide) -> Wide {
    return Wide(vec2(dot(rows.xy, a.mantissa), dot(rows.zw, a.mantissa)), exponent + a.exponent);
}

// The exponent of a power, held where sums of such cannot overflow.
fn times_degree(exponent: i32, degree: i32) -> i32 {
    return max(exponent, 4 * LOWEST_EXPONENT / max(degree, 1)) * degree;
}

// Steps until the lane can skip. Gives the count if it has finished, and then leaves its z in δ.
fn perturbed_steps(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    let limit = batch.limit.x;
    let last_n = (*lane).n + FORMULA_RUN;
    var has_escaped: bool;
    var has_repeated = false;
    var z: Wide;
    loop {
        let m = (*lane).m;
        let value = entry_texel(m, 0u);
        var reference = Wide(bitcast<vec2<f32>>(value.xy), bitcast<i32>(value.z));
        var delta = (*lane).delta;
        z = add(reference, delta);
        let must_wait = !is_on_page(m) | (delta.exponent <= bitcast<i32>(value.w)) | ((*lane).n > limit);
        has_escaped = !must_wait & (norm(z, 0) > bound);
        if must_wait | has_escaped | has_repeated | ((*lane).n == last_n) {
            break;
        }
        (*lane).notes.value = noted_inside((*lane).notes.value, in_units(z, 0), c, LOG_DEGREE);
        let links = entry_texel(m, 1u);
        let line = links.x % LAST_FLAG;
        let rebases = (links.x >= LAST_FLAG) | (norm(z, delta.exponent) < norm(delta, delta.exponent));
        if rebases {
            delta = z;
            reference = ZERO;
        }
        let larger = max(reference.exponent, delta.exponent);
        var folds: array<f32, FOLDS>;
        var fold_degrees = fold_degrees_of(line);
        for (var fold = 0u; fold < FOLDS; fold++) {
            let pair = entry_texel(m, 2u + fold / 2u);
            let words = select(pair.xy, pair.zw, fold % 2u == 1u);
            let exponent = bitcast<i32>(words.y) - times_degree(larger, fold_degrees[fold] - 1) - delta.exponent;
            // Past any difference, a value only has to keep its sign.
            folds[fold] = select(bitcast<f32>(words.x) * power_of_two(clamp(exponent, -100, 100)), 0.0, rebases);
        }
        let aligned = in_units(reference, larger);
        let scale = power_of_two(delta.exponent - larger);
        let gain = times_degree(larger, degree_of(line) - 1);
        if has_derivative() {
            let moved = perturbed_tangents(line, aligned, delta.mantissa, scale, folds, (*lane).by.parts);
            (*lane).by = add_tangents(Tangents(moved, (*lane).by.exponent + gain), unit);
        }
        (*lane).delta = add(Wide(perturbed_step(line, aligned, delta.mantissa, scale, folds), delta.exponent + gain), delta_c);
        (*lane).m = select(m + 1u, links.y, rebases);
        (*lane).n++;
        has_repeated = repeats(*lane);
    }
    if has_escaped {
        (*lane).delta = z;
    }
    return select(select(UNFINISHED, NO_ESCAPE, has_repeated | ((*lane).n > limit)), (*lane).n, has_escaped);
}

// Takes the lane through one round. Gives its count, which may be UNFINISHED.
fn iterate(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    var count = UNFINISHED;
    var done = 0u;
    loop {
        if IS_DIRECT {
            count = direct_steps(lane, c, unit);
        } else {
            if SHORTCUTS && can_skip(*lane) {
                take_skips(lane, delta_c, unit);
            }
            note_skipped(lane, c);
            count = perturbed_steps(lane, c, delta_c, unit, bound);
        }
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
