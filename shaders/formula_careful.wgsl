// The skips of shaders/formula.wgsl, and its perturbed steps that carry exponents.

#import folds
#import formula_lane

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
        count_steps(KIND_SKIPS, 1u);
        (*lane).m += SHORTEST_SKIP << (low - 1u);
        (*lane).n += SHORTEST_SKIP << (low - 1u);
        (*lane).notes.unnoted = min((*lane).notes.unnoted + (SHORTEST_SKIP << (low - 1u)), MEMORY);
        done++;
        if (done == SKIP_RUN) | !can_skip(*lane) {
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

fn times_degrees(exponent: i32, degrees: vec2<i32>) -> vec2<i32> {
    return vec2(times_degree(exponent, degrees.x), times_degree(exponent, degrees.y));
}

// Takes one step, unless the lane can skip or has finished. Gives the count if it has, and then leaves its
// z in δ. Z and δ are scaled alike until the larger is near one, so this serves at any depth and degree.
fn careful_step(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    let limit = batch.limit.x;
    let m = (*lane).m;
    let value = entry_texel(m, 0u);
    var reference = Wide(bitcast<vec2<f32>>(value.xy), bitcast<i32>(value.z));
    var delta = (*lane).delta;
    let z = add(reference, delta);
    let must_wait = !is_on_page(m) | (delta.exponent <= bitcast<i32>(value.w)) | ((*lane).n > limit);
    if must_wait {
        return select(UNFINISHED, NO_ESCAPE, (*lane).n > limit);
    }
    if norm(z, 0) > bound {
        (*lane).delta = z;
        return (*lane).n;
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
    let folds = scaled_folds(m, line, larger, delta.exponent, rebases);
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
    count_steps(KIND_CAREFUL, 1u);
    return select(UNFINISHED, NO_ESCAPE, repeats(*lane));
}
