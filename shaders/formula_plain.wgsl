// The perturbed steps of shaders/formula.wgsl that need no exponents.
//
// For a whole run, δ = w · 2^e with one e, and w is a bare f32. The derivatives have a fixed exponent too.
// A step whose result would leave the range of those is not taken, and a careful step follows instead.

#import folds
#import formula_lane

// The range of the larger part of w, and of the derivatives' largest, as a power of two.
const PLAIN_BITS: i32 = 32;
// A δ with at least this exponent is held as it is, so that a rebase can replace it by z.
const LOWEST_UNSCALED: i32 = -24;

// What f32 adds to an exponent to store it.
const EXPONENT_BIAS: i32 = 127;

// The exponent of the larger part, with the bias.
fn stored_exponent(value: vec2<f32>) -> i32 {
    return i32(bitcast<u32>(max(abs(value.x), abs(value.y))) >> 23u);
}

fn is_in_range(stored: i32) -> bool {
    return u32(stored - EXPONENT_BIAS + PLAIN_BITS) <= u32(2 * PLAIN_BITS);
}

fn plain_value(entry: vec4<u32>) -> vec2<f32> {
    return bitcast<vec2<f32>>(entry.xy) * power_of_two(bitcast<i32>(entry.z));
}

// Steps until the lane can skip, or needs a careful step. Gives the count if it has finished, and then
// leaves its z in δ.
fn plain_steps(lane: ptr<function, Lane>, c: vec2<f32>, delta_c: Wide, unit: Tangents, bound: f32) -> u32 {
    let is_scaled = (*lane).delta.exponent < LOWEST_UNSCALED;
    let exponent = select(0, (*lane).delta.exponent, is_scaled);
    let scale = power_of_two(exponent);
    let added = in_units(delta_c, exponent);
    let added_tangents = unit.parts * power_of_two(min(unit.exponent - (*lane).by.exponent, 60));
    let saved_real = in_units((*lane).saved_delta, exponent).x;
    let max_steps = min(FORMULA_RUN, batch.limit.x - min((*lane).n, batch.limit.x));
    var w = in_units((*lane).delta, exponent);
    var delta_exponent = (*lane).delta.exponent;
    var by = (*lane).by.parts;
    var steps = 0u;
    loop {
        let m = (*lane).m;
        let value = entry_texel(m, 0u);
        let links = entry_texel(m, 1u);
        let reference = plain_value(value);
        let delta = w * scale;
        let z = reference + delta;
        let z_norm = dot(z, z);
        let rebases = (links.x >= LAST_FLAG) | (z_norm < dot(delta, delta));
        let can_skip = delta_exponent <= bitcast<i32>(value.w);
        // Beyond 2 a high power could overflow, and near zero the norms could underflow.
        let is_plain = (z_norm <= 4.0) & (z_norm >= 1e-28) & !(rebases & is_scaled);
        let may_repeat = SHORTCUTS & (m == (*lane).saved_m) & (w.x == saved_real);

        let line = select(links.x % LAST_FLAG, 0u, LINES == 1u);
        let from_reference = select(reference, vec2(0.0), rebases);
        let from_w = select(w, z, rebases);
        let folds = plain_folds(m, exponent, rebases);
        let next = perturbed_step(line, from_reference, from_w, scale, folds) + added;
        // A step multiplies the derivatives by about the same factor as w. So a step that would make them
        // underflow is refused for its w already, and it is enough to check them one step late.
        let by_fits = !has_derivative() || is_in_range(stored_exponent(max(abs(by.xy), abs(by.zw))));
        let fits = is_in_range(stored_exponent(next)) & by_fits;
        if !is_on_page(m) | can_skip | !is_plain | may_repeat | !fits | (steps == max_steps) {
            break;
        }
        if has_derivative() {
            by = perturbed_tangents(line, from_reference, from_w, scale, folds, by) + added_tangents;
        }
        (*lane).notes.value = noted_inside((*lane).notes.value, z, c, LOG_DEGREE);
        (*lane).m = select(m + 1u, links.y, rebases);
        w = next;
        delta_exponent = stored_exponent(next) + (exponent - EXPONENT_BIAS);
        steps++;
    }
    count_steps(KIND_TESTED, steps);
    (*lane).n += steps;
    if steps != 0u {
        (*lane).delta = wide(w, exponent);
    }
    if has_derivative() {
        (*lane).by = tangents(by, (*lane).by.exponent);
    }

    // Most runs end in an escape, which need not wait for the next pass.
    let value = entry_texel((*lane).m, 0u);
    let z = add(Wide(bitcast<vec2<f32>>(value.xy), bitcast<i32>(value.z)), (*lane).delta);
    let has_escaped = is_on_page((*lane).m) & ((*lane).n <= batch.limit.x) & (norm(z, 0) > bound);
    if has_escaped {
        (*lane).delta = z;
    }
    return select(select(UNFINISHED, NO_ESCAPE, repeats(*lane)), (*lane).n, has_escaped);
}
