// The skips and steps of shaders/integer.wgsl.

#import integer_lane

// 3.875, as `is_past` takes a squared radius. Rounding can bring a z that has just passed 2 back inside,
// but not this far within one block.
const SAFELY_INSIDE = vec2(31 << 26, -29);

// Copies of uniforms, which a software adapter would read again at every step. The kernel fills them.
var<private> here: IntegerPage;
var<private> limit: u32;

// Takes the longest valid skips, one after another.
fn take_skips(lane: ptr<function, Lane>, delta_c: Scaled) {
    var done = 0u;
    loop {
        let place = ((*lane).m - page.first) / SHORTEST_SKIP;
        let earlier = select(MOST_SKIP_LEVELS + 2u * (place - 1u) - countOneBits(place - 1u), 0u, place == 0u);
        let first_texel = page.length + 2u * earlier;
        // If a skip is valid, so are the shorter ones, and the shortest is known to be.
        var low = 1u;
        var above = min(countTrailingZeros(((*lane).m - 1u) / SHORTEST_SKIP) + 1u, MOST_SKIP_LEVELS);
        loop {
            let middle = (low + above) / 2u;
            let is_valid = (low < above) & ((*lane).delta.exponent <= texel(first_texel + 2u * min(middle, above - 1u) + 1u).z);
            low = select(low, middle + 1u, is_valid);
            above = select(middle, above, is_valid);
            if low >= above {
                break;
            }
        }
        let parts = texel(first_texel + 2u * low - 2u);
        let exponents = texel(first_texel + 2u * low - 1u);
        (*lane).delta = plus(times(Scaled(parts.xy, exponents.x), (*lane).delta), times(Scaled(parts.zw, exponents.y), delta_c));
        count_steps(KIND_SKIPS, 1u);
        (*lane).m += SHORTEST_SKIP << (low - 1u);
        (*lane).n += SHORTEST_SKIP << (low - 1u);
        done++;
        if (done == SKIP_RUN) | !can_skip(*lane) {
            break;
        }
    }
}

fn can_skip(lane: Lane) -> bool {
    let highest = texel(min(lane.m - page.first, page.length - 1u)).w;
    return is_on_page(lane.m) & (lane.n <= batch.limit.x) & (lane.delta.exponent <= highest);
}

// `bound` is a squared radius: a mantissa of 31 bits, and an exponent.
fn is_past(z: Scaled, bound: vec2<i32>) -> bool {
    let bits = 2 * z.exponent + 30 - bound.y;
    return (bits >= 0) & (norm(z) > (bound.x >> u32(clamp(bits, 0, 31))));
}

fn wants_rebase(reference: Scaled, delta: Scaled, aligned: Aligned) -> bool {
    let is_at_dip = (reference.exponent < delta.exponent) & (delta.exponent < DIP_SCALE);
    let has_cancelled = size(aligned.z) < (size(aligned.delta) >> u32(CANCELLED_BITS));
    return has_cancelled | is_at_dip;
}

fn is_saved_state(lane: ptr<function, Lane>, m: u32, delta: Scaled) -> bool {
    return SHORTCUTS & (m == (*lane).saved_m) & all(delta.parts == (*lane).saved.parts) & (delta.exponent == (*lane).saved.exponent);
}

// Whether a block of eight steps from m stays on the page, and short of an orbit's end and the limit.
fn has_room_for_block(m: u32, n: u32) -> bool {
    let end = select(here.end, here.critical_end, JULIA & (m <= here.critical_end));
    let stays_on_page = !PAGED | ((m - here.first < here.length) & (m - here.first + SHORTEST_SKIP < here.length));
    return (m % SHORTEST_SKIP == 1u) & (m + SHORTEST_SKIP <= end) & (n + SHORTEST_SKIP <= limit) & stays_on_page;
}

// Takes blocks of eight steps, which test only the z after them for an escape and never rebase. One that
// needed more is not *clear*, and is thrown away.
// An escaped z must be unable to come back. Gives whether the state has repeated.
fn take_blocks(lane: ptr<function, Lane>, delta_c: Scaled, last_n: u32) -> bool {
    var has_repeated = false;
    loop {
        let step = (*lane).m - here.first;
        let place = vec2(step % TABLE_WIDTH, step / TABLE_WIDTH);
        var delta = (*lane).delta;
        var must_rebase = false;
        var taken = 0u;
        loop {
            let entry = bitcast<vec4<i32>>(textureLoad(table, vec2(place.x + taken, place.y)));
            let aligned = align(scaled_of(entry), delta);
            must_rebase |= wants_rebase(scaled_of(entry), delta, aligned);
            delta = plus_normal(times(beside(aligned.z, aligned.reference), delta), delta_c);
            taken++;
            if taken == SHORTEST_SKIP {
                break;
            }
        }
        let landing = texel(step + SHORTEST_SKIP);
        let is_clear = !must_rebase & !is_past(align(scaled_of(landing), delta).z, SAFELY_INSIDE);
        count_steps(select(KIND_THROWN_AWAY, KIND_UNTESTED, is_clear), SHORTEST_SKIP);
        if !is_clear {
            break;
        }
        (*lane).delta = delta;
        (*lane).m += SHORTEST_SKIP;
        (*lane).n += SHORTEST_SKIP;
        has_repeated = is_saved_state(lane, (*lane).m, delta);
        let skips = delta.exponent <= landing.w;
        if has_repeated | skips | ((*lane).n >= last_n) | !has_room_for_block((*lane).m, (*lane).n) {
            break;
        }
    }
    return has_repeated;
}

// Steps until the lane can skip or take a block. Gives the count if it has finished, and then leaves its z in δ.
fn take_steps(lane: ptr<function, Lane>, delta_c: Scaled, bound: vec2<i32>, takes_blocks: bool) -> u32 {
    let last_n = (*lane).n + PLAIN_RUN;
    var n = (*lane).n;
    var m = (*lane).m;
    var delta = (*lane).delta;
    var z: Scaled;
    var has_escaped: bool;
    var repeats = false;
    loop {
        let entry = texel(select(m - 1u, min(m - here.first, here.length - 1u), PAGED));
        let aligned = align(scaled_of(entry), delta);
        z = aligned.z;
        let must_wait = (PAGED & (m - here.first >= here.length)) | (delta.exponent <= entry.w) | (n > limit);
        has_escaped = !must_wait & is_past(z, bound);
        if must_wait | has_escaped {
            break;
        }
        let rebases = wants_rebase(scaled_of(entry), delta, aligned) | (m == here.end) | (JULIA & (m == here.critical_end));
        delta = choose(rebases, normal(z), delta);
        let slope = choose(rebases, normal_below(delta, max(delta.exponent, LOWEST_SCALE + 1)), beside(z, aligned.reference));
        delta = plus_normal(times(slope, delta), delta_c);
        m = select(m, 0u, rebases) + 1u;
        n++;
        count_steps(KIND_TESTED, 1u);
        repeats = is_saved_state(lane, m, delta);
        if repeats | (n == last_n) | (takes_blocks & has_room_for_block(m, n)) {
            break;
        }
    }
    (*lane).n = n;
    (*lane).m = m;
    (*lane).delta = choose(has_escaped, normal(z), delta);
    return select(select(UNFINISHED, NO_ESCAPE, repeats | (n > limit)), n, has_escaped);
}
