// A lane of shaders/integer.wgsl, and the page of the reference that it reads.

#import pattern
#import rounds
#import scaled

// Whether the reference has more than one page.
override PAGED: bool = false;

struct IntegerPage {
    // Z_1 and the tip's excess, each as two parts and an exponent.
    first_z: vec4<i32>,
    tip: vec4<i32>,
    // The escape radius squared, and the one for points past the tip: a mantissa and an exponent.
    bound: vec2<i32>,
    tip_bound: vec2<i32>,
    // The page has the steps for this many m from `first` on.
    first: u32,
    length: u32,
    start: u32,
    end: u32,
    critical_end: u32,
    // Of a point's whole numbers.
    exponent: i32,
}

@group(0) @binding(7) var<uniform> page: IntegerPage;
// A list of texels, row by row, in two parts:
// - for each m, Z_m and the highest exponent of δ at which it skips;
// - for each skip, the parts of a and b, and then their exponents and its own highest exponent. They are
//   listed by where they start, the shortest first. The page's first step has room for MOST_SKIP_LEVELS.
@group(0) @binding(8) var table: texture_storage_2d<rgba32uint, read>;

// The parts of a lane's state.
const POSITION: u32 = 0;
const DELTA: u32 = 1;
const SAVED: u32 = 2;

// z_n = Z_m + δ.
struct Lane {
    n: u32,
    m: u32,
    delta: Scaled,
    // An earlier state. If m and δ come round to it exactly, they will do so for ever.
    saved_n: u32,
    saved_m: u32,
    saved: Scaled,
}

// Z and δ, both normal, brought to one exponent.
struct Aligned {
    reference: Scaled,
    delta: Scaled,
    z: Scaled,
}

fn texel(index: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(textureLoad(table, vec2(index % TABLE_WIDTH, index / TABLE_WIDTH)));
}

fn scaled_of(words: vec4<i32>) -> Scaled {
    return Scaled(words.xy, words.z);
}

fn align(reference: Scaled, delta: Scaled) -> Aligned {
    let exponent = max(reference.exponent + 1, delta.exponent);
    let aligned_reference = normal_below(reference, exponent);
    let aligned_delta = normal_below(delta, exponent);
    return Aligned(aligned_reference, aligned_delta, beside(aligned_reference, aligned_delta));
}

fn is_on_page(m: u32) -> bool {
    return !PAGED || m - page.first < page.length;
}
