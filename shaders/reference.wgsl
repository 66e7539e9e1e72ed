// Reads a page of the reference: part of its orbit, and the skips within that.
// src/gpu/stages/reference.rs writes it.

#import pattern
#import wide

// Whether the reference has more than one page.
override PAGED: bool = false;
// False only if the reference has no valid skip.
override HAS_SKIPS: bool = true;

struct Page {
    // From an inner view: z = w · to_z · 2^to_z_exponent, and a turn is `period` steps.
    to_z: vec2<f32>,
    to_z_exponent: i32,
    period: u32,
    // The page has Z for this many m from `first` on.
    first: u32,
    length: u32,
    // The m at which lanes start, and those at which the orbits end.
    start: u32,
    end: u32,
    critical_end: u32,
    // δc = u · 2^exponent.
    exponent: i32,
}

@group(0) @binding(7) var<uniform> page: Page;
// One record of RECORD_TEXELS for every eight steps, which is SHORTEST_SKIP, row by row.
// The constants below say what it holds.
// Neighbouring lanes read the same or nearby texels, which suits a texture cache. A software adapter
// reads a texel for all its lanes at once, but a buffer lane by lane.
@group(0) @binding(9) var table: texture_storage_2d<rgba32uint, read>;

// Four texels, with two values of Z in each. A Z below TINY_Z has its true mantissa but a false exponent.
const VALUES: u32 = 0;
// One texel. For each step, −15/16·|Z|² as the high half of an f32. It is huge where blocks of untested
// steps must not pass.
const THRESHOLDS: u32 = 4;
// Two texels, with the true exponent of each Z. The texel after them is unused.
const EXPONENTS: u32 = 5;
// Two skips of four texels each. The skips form a binary tree in order: the one of 8·2^k steps from
// record r is number 2r + 2^k − 1. A skip's texels are:
// 0. the size_key below which its series is valid, the one below which it is linear, and the exponents of a and b;
// 1. the mantissas of a and b;
// 2. and 3. the three terms of its series, and then the exponent of the scale of t.
const SKIPS: u32 = 8;

// Over this many steps, δ becomes a·δ·(1 + s₀·t + s₁·t² + s₂·t³) + b·δc, where t = δ · 2^scale.
struct Skip {
    steps: u32,
    a: Wide,
    b: Wide,
    s0: vec2<f32>,
    s1: vec2<f32>,
    s2: vec2<f32>,
    scale: i32,
}

// Where a texel of the list lies in the table. No record crosses the end of a row.
fn texel_place(index: u32) -> vec2<u32> {
    return vec2(index % TABLE_WIDTH, index / TABLE_WIDTH);
}

fn texel(place: vec2<u32>, offset: u32) -> vec4<u32> {
    return textureLoad(table, vec2(place.x + offset, place.y));
}

fn is_on_page(m: u32) -> bool {
    return !PAGED || m - page.first < page.length;
}

fn ends_orbit(m: u32) -> bool {
    return (m == page.end) | (JULIA & (m == page.critical_end));
}

// The step at which a lane at m must rebase.
fn end_after(m: u32) -> u32 {
    return select(page.end, page.critical_end, JULIA & (m <= page.critical_end));
}

// Whether a record begins at m. Skips and blocks of untested steps start only there.
fn starts_record(m: u32) -> bool {
    return m % SHORTEST_SKIP == 1u;
}

// The first texel of the record for the m at this offset from the page's first.
fn record_index(offset: u32) -> u32 {
    return offset / SHORTEST_SKIP * RECORD_TEXELS;
}

// Z at the odd m and at the even m that share a texel with the m at this offset.
fn reference_pair(offset: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(texel(texel_place(record_index(offset)), VALUES + offset % SHORTEST_SKIP / 2u));
}

fn plain_reference(m: u32) -> vec2<f32> {
    let pair = reference_pair(m - page.first);
    return select(pair.zw, pair.xy, m % 2u == 1u);
}

fn wide_reference(m: u32) -> Wide {
    let offset = m - page.first;
    let plain = plain_reference(m);
    var value = wide(plain, 0);
    if max(abs(plain.x), abs(plain.y)) < TINY_Z {
        let exponents = texel(texel_place(record_index(offset)), EXPONENTS + offset % SHORTEST_SKIP / 4u);
        value = wide(value.mantissa, bitcast<i32>(exponents[offset % 4u]));
    }
    return value;
}

// The longest skip from m that is valid for a δ of this size_key. It has no steps if there is none.
fn longest_skip(m: u32, size: i32, most_steps: u32) -> Skip {
    let offset = m - page.first;
    // A skip starts at a multiple of its length, and must end within the page and the limit.
    let room = min(most_steps, page.length - offset);
    let longest = min(countTrailingZeros(offset), firstLeadingBit(max(room, 1u)));
    // If a skip is valid, the shorter ones nearly always are. So the lengths, as powers of two, are bisected.
    // An exception can only make a lane miss a skip, since the one that it takes has been probed.
    var low = countTrailingZeros(SHORTEST_SKIP);
    var high = longest + 1u;
    var found = vec4(0u);
    loop {
        let middle = (low + high) / 2u;
        let steps = 1u << middle;
        let number = select(0u, (2u * offset + steps) / SHORTEST_SKIP - 1u, low < high);
        let index = number / 2u * RECORD_TEXELS + SKIPS + number % 2u * 4u;
        let head = texel(texel_place(index), 0u);
        // A statistic takes the reference's values for the skipped steps, so δ must stay negligible there.
        let key = select(head.x, head.y, has_statistic());
        let is_valid = (low < high) & (size < bitcast<i32>(key));
        found = select(found, vec4(head.zw, index, steps), is_valid);
        low = select(low, middle + 1u, is_valid);
        high = select(middle, high, is_valid);
        if low >= high {
            break;
        }
    }
    let place = texel_place(found.z);
    let mantissas = bitcast<vec4<f32>>(texel(place, 1u));
    let terms = bitcast<vec4<f32>>(texel(place, 2u));
    let rest = texel(place, 3u);
    let a = Wide(mantissas.xy, bitcast<i32>(found.x));
    let b = Wide(mantissas.zw, bitcast<i32>(found.y));
    return Skip(found.w, a, b, terms.xy, terms.zw, bitcast<vec2<f32>>(rest.xy), bitcast<i32>(rest.z));
}
