// A lane of shaders/formula_main.wgsl, and the page of the reference that it reads.

#import rounds
#import tangents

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
    let step = select(m - 1u, min(m - page.first, page.length - 1u), PAGED);
    return texel(step * ENTRY_TEXELS + part);
}

// The reference's values at two folds of the step from m, each in units of 2 to its exponent. A lane that
// `rebases` has the reference zero.
fn fold_pair(m: u32, pair: u32, exponents: vec2<i32>, rebases: bool) -> vec2<f32> {
    let words = entry_texel(m, 2u + pair);
    // Past any difference, a value only has to keep its sign.
    let shifts = clamp(bitcast<vec2<i32>>(words.yw) - exponents, vec2(-100), vec2(100));
    let scales = bitcast<vec2<f32>>((shifts + 127) << vec2(23u));
    return select(bitcast<vec2<f32>>(words.xz) * scales, vec2(0.0), rebases);
}

// Whether the lane has come back to its saved state. That needs at least one step since it was saved.
fn repeats(lane: Lane) -> bool {
    let has_same_delta = (lane.delta.exponent == lane.saved_delta.exponent) & all(lane.delta.mantissa == lane.saved_delta.mantissa);
    return SHORTCUTS & (lane.n != lane.saved_n) & (lane.m == lane.saved_m) & has_same_delta;
}

// Brent's method: the state is saved each time that n has grown by half.
fn save_if_due(lane: ptr<function, Lane>) {
    if SHORTCUTS && (*lane).n - (*lane).saved_n >= (*lane).saved_n / 2u {
        (*lane).saved_n = (*lane).n;
        (*lane).saved_m = (*lane).m;
        (*lane).saved_delta = (*lane).delta;
    }
}
