// Reads a page of the reference: part of its orbit, and the skips within that. src/gpu/pages.rs writes it.

#import pattern
#import wide

// Whether the reference has more than one page.
override PAGED: bool = false;

struct Page {
    // Z_1, which follows a rebase.
    after_rebase: vec2<f32>,
    // From an inner view: z = w · to_z · 2^to_z_exponent, and a turn is `period` steps.
    to_z: vec2<f32>,
    to_z_exponent: i32,
    period: u32,
    // The page has Z for this many m from `first` on.
    first: u32,
    length: u32,
    skips: u32,
    // The m at which lanes start, and those at which the orbits end.
    start: u32,
    end: u32,
    critical_end: u32,
    // δc = u · 2^exponent.
    exponent: i32,
}

@group(0) @binding(7) var<uniform> page: Page;
// A list of texels, row by row, in three parts:
// - for each m, Z_m and Z_m+1. A Z below TINY_Z is (0, k·TINY_STEP) instead;
// - for each skip, its two mantissas, and then its two exponents and the size_key below which it is valid.
//   They form a binary tree in order: skip j of level k is at ((2j + 1) << k) − 1;
// - the mantissa and the exponent of the k-th tiny Z.
// Neighbouring lanes read the same or nearby texels, which suits a texture cache. A software adapter
// reads a texel for all its lanes at once, but a buffer lane by lane.
@group(0) @binding(9) var table: texture_storage_2d<rgba32uint, read>;

// Over this many steps, δ becomes a·δ + b·δc.
struct Skip {
    steps: u32,
    a: Wide,
    b: Wide,
}

fn texel(index: u32) -> vec4<u32> {
    return textureLoad(table, vec2(index % TABLE_WIDTH, index / TABLE_WIDTH));
}

fn is_on_page(m: u32) -> bool {
    return !PAGED || m - page.first < page.length;
}

fn ends_orbit(m: u32) -> bool {
    return (m == page.end) | (JULIA & (m == page.critical_end));
}

fn starts_skips(m: u32) -> bool {
    return m % SHORTEST_SKIP == 1u;
}

// Z_m and Z_m+1. Off the page they mean nothing.
fn reference_pair(m: u32, bound_page: Page) -> vec4<f32> {
    return bitcast<vec4<f32>>(texel(select(m - 1u, min(m - bound_page.first, bound_page.length), PAGED)));
}

fn wide_reference(m: u32) -> Wide {
    let plain = reference_pair(m, page).xy;
    if (plain.x == 0.0) & (plain.y > 0.0) & (plain.y < TINY_Z) {
        let tiny = texel(page.length + 2u * page.skips + u32(plain.y / TINY_STEP) - 1u);
        return Wide(bitcast<vec2<f32>>(tiny.xy), bitcast<i32>(tiny.z));
    }
    return wide(plain, 0);
}

// The longest skip from m that is valid for a δ of this size_key. It has no steps if there is none.
fn longest_skip(m: u32, size: i32, most_steps: u32) -> Skip {
    let place = m - page.first;
    // A skip starts at a multiple of its length, and must end within the page and the limit.
    let room = min(most_steps, page.length - place);
    let longest = min(countTrailingZeros(place), firstLeadingBit(max(room, 1u)));
    let shortest = countTrailingZeros(SHORTEST_SKIP);
    // If a skip is valid, so are the shorter ones. So the lengths, as powers of two, can be bisected.
    var low = shortest;
    var high = select(0u, longest + 1u, (m != 0u) & (page.skips != 0u));
    var found = vec4(0u);
    loop {
        let middle = (low + high) / 2u;
        let steps = 1u << middle;
        let first_texel = page.length + select(0u, 2u * ((2u * place + steps) / SHORTEST_SKIP - 1u), low < high);
        let scales = texel(first_texel + 1u);
        let is_valid = (low < high) & (size < bitcast<i32>(scales.z));
        found = select(found, vec4(scales.xy, first_texel, steps), is_valid);
        low = select(low, middle + 1u, is_valid);
        high = select(middle, high, is_valid);
        if low >= high {
            break;
        }
    }
    let mantissas = bitcast<vec4<f32>>(texel(found.z));
    return Skip(found.w, Wide(mantissas.xy, bitcast<i32>(found.x)), Wide(mantissas.zw, bitcast<i32>(found.y)));
}
