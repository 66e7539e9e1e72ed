// The skips and the careful steps of shaders/perturb.wgsl, which both carry exponents. Careful steps also
// do what is rare: they save the state, and find members.

#import perturb_lane

// Makes up for the skips that have led to the lane's m. A lane that skips follows the reference so
// closely that the reference's values serve for its own.
fn note_skipped(lane: ptr<function, Lane>, pixel: Pixel) {
    if has_statistic() {
        let m = (*lane).m;
        let is_forgotten = ((*lane).delta.exponent < -2 * i32(MEMORY)) & (m + MEMORY < end_after(m));
        var back = select(min((*lane).notes.unnoted, m - page.first), 0u, is_forgotten);
        for (; back > 0u; back--) {
            (*lane).notes.value = noted_inside((*lane).notes.value, plain_reference(m - back), pixel.c, 1.0);
        }
        (*lane).notes.unnoted = 0u;
    }
}

// What a step or a skip does: δ ← factor·δ + b·δc, and dz ← slope·dz + b·unit.
struct Move {
    steps: u32,
    factor: Wide,
    slope: Wide,
    b: Wide,
}

// `reference` is Z_m, and `z` is z_n.
fn one_step(reference: Wide, delta: Wide, z: Wide) -> Move {
    return Move(1u, add(doubled(reference), delta), doubled(z), ONE);
}

fn by_series(skip: Skip, delta: Wide) -> Move {
    let t = in_units(delta, -skip.scale);
    let bend = product(t, skip.s0 + product(t, skip.s1 + product(t, skip.s2)));
    let slope_bend = product(t, 2.0 * skip.s0 + product(t, 3.0 * skip.s1 + product(t, 4.0 * skip.s2)));
    let a = skip.a.mantissa;
    let factor = Wide(a + product(a, bend), skip.a.exponent);
    return Move(skip.steps, factor, Wide(a + product(a, slope_bend), skip.a.exponent), skip.b);
}

fn advance(lane: ptr<function, Lane>, by: Move, pixel: Pixel) {
    (*lane).delta = add(multiply(by.factor, (*lane).delta), multiply(by.b, pixel.delta_c));
    if has_derivative() {
        (*lane).dz = add(multiply(by.slope, (*lane).dz), multiply(by.b, pixel.unit));
    }
    (*lane).m += by.steps;
    (*lane).n += by.steps;
}

// Takes the longest valid skips, one after another. Gives whether it had to stop early, at the end of its
// run or of the page.
fn take_skips(lane: ptr<function, Lane>, pixel: Pixel) -> bool {
    let limit = limit_of(*lane);
    var done = 0u;
    loop {
        let delta = (*lane).delta;
        let skip = longest_skip((*lane).m, size_key(delta), limit - min((*lane).n, limit));
        if skip.steps == 0u {
            break;
        }
        advance(lane, by_series(skip, delta), pixel);
        (*lane).notes.unnoted = min((*lane).notes.unnoted + skip.steps, MEMORY);
        count_steps(KIND_SKIPS, 1u);
        done++;
        if (done == SKIP_RUN) | !is_on_page((*lane).m) {
            break;
        }
    }
    return (done == SKIP_RUN) | !is_on_page((*lane).m);
}

// Steps for as long as δ is too small for plain steps, up to the next place where a skip could start.
// Gives the count if the lane has finished, and then leaves its z in δ.
fn careful_steps(lane: ptr<function, Lane>, pixel: Pixel, wants_plain: ptr<function, bool>) -> u32 {
    note_skipped(lane, pixel);
    var count = UNFINISHED;
    var done = 0u;
    loop {
        let reference = wide_reference((*lane).m);
        let delta = (*lane).delta;
        let z = add(reference, delta);
        let has_escaped = norm(z, 0) > pixel.bound;
        if has_escaped | repeats(*lane) | ((*lane).n >= limit_of(*lane)) {
            count = select(NO_ESCAPE, (*lane).n, has_escaped);
            (*lane).delta = z;
            break;
        }
        save_if_due(lane);
        // With this margin, plain steps are sure to agree that they can take the next step.
        *wants_plain = min(norm(delta, 0), norm(z, 0)) >= 4.0 * SMALLEST_PLAIN_NORM;
        if *wants_plain {
            break;
        }

        (*lane).notes.value = noted_inside((*lane).notes.value, in_units(z, 0), pixel.c, 1.0);
        var step = one_step(reference, delta, z);
        let rebases = ends_orbit((*lane).m) | (norm(z, delta.exponent) < norm(delta, delta.exponent));
        if rebases {
            (*lane).delta = z;
            (*lane).m = 0u;
            step.factor = z;
        }
        advance(lane, step, pixel);
        count_steps(KIND_CAREFUL, 1u);
        done++;
        if (done == CAREFUL_RUN) | (HAS_SKIPS & starts_record((*lane).m)) | !is_on_page((*lane).m) {
            break;
        }
    }
    return count;
}
