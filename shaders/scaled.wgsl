// The numbers of `--precision integer`, as src/number/scaled.rs has them.

#import constants

// parts · 2^exponent
struct Scaled {
    parts: vec2<i32>,
    exponent: i32,
}

const ZERO = Scaled(vec2(0), LOWEST_SCALE);

// A Radeon multiplies four times as fast if its compiler can see that both factors are unsigned and fit 24
// bits. So a factor gets this added, and is then cut into halves.
const HALVES_BIAS: i32 = 1 << 30;

// high(a, b) + a + b + 2³⁰, which wraps round.
fn biased_high(a: vec2<i32>, b: vec2<i32>) -> vec2<i32> {
    let a_top = bitcast<vec2<u32>>(a + HALVES_BIAS) >> vec2(15u);
    let b_top = bitcast<vec2<u32>>(b + HALVES_BIAS) >> vec2(15u);
    let a_bottom = bitcast<vec2<u32>>(a) & vec2(0x7fffu);
    let b_bottom = bitcast<vec2<u32>>(b) & vec2(0x7fffu);
    return bitcast<vec2<i32>>(a_top * b_top + ((a_top * b_bottom + a_bottom * b_top) >> vec2(15u)));
}

fn high(a: vec2<i32>, b: vec2<i32>) -> vec2<i32> {
    return biased_high(a, b) - (a + b + HALVES_BIAS);
}

fn size(a: Scaled) -> i32 {
    return max(max(a.parts.x, a.parts.y), -min(a.parts.x, a.parts.y));
}

fn normal(a: Scaled) -> Scaled {
    let up = countLeadingZeros(u32(size(a))) - 1u;
    let parts = max((a.parts << vec2(up)) >> vec2(1u), vec2(1 - (1 << 30u)));
    let exponent = clamp(a.exponent + 1 - i32(up), LOWEST_SCALE, -LOWEST_SCALE);
    return Scaled(parts, select(exponent, LOWEST_SCALE, up == 31u));
}

fn below(a: Scaled, exponent: i32) -> Scaled {
    let bits = u32(min(exponent - a.exponent, 31));
    return Scaled(((a.parts >> vec2(bits)) + 1) >> vec2(1u), exponent + 1);
}

// The same as `below` for a normal number, whose parts leave room to add the half before the shift.
fn normal_below(a: Scaled, exponent: i32) -> Scaled {
    let bits = u32(min(exponent - a.exponent, 30));
    return Scaled((a.parts + (1i << bits)) >> vec2(bits + 1u), exponent + 1);
}

fn beside(a: Scaled, b: Scaled) -> Scaled {
    return Scaled(a.parts + b.parts, a.exponent);
}

fn plus(a: Scaled, b: Scaled) -> Scaled {
    let exponent = max(a.exponent, b.exponent);
    return normal(beside(below(a, exponent), below(b, exponent)));
}

// The sum of any number and a normal one.
fn plus_normal(a: Scaled, b: Scaled) -> Scaled {
    let exponent = max(a.exponent, b.exponent);
    return normal(beside(below(a, exponent), normal_below(b, exponent)));
}

// The biases of the four products come off together.
fn times(a: Scaled, b: Scaled) -> Scaled {
    let straight = biased_high(a.parts, b.parts);
    let crossed = biased_high(a.parts, b.parts.yx);
    let sums = a.parts + b.parts;
    let real = (straight.x + sums.y) - (straight.y + sums.x);
    let imaginary = (crossed.x + crossed.y) - (sums.x + sums.y + HALVES_BIAS + HALVES_BIAS);
    return Scaled(vec2(real, imaginary), a.exponent + b.exponent + 30);
}

fn norm(a: Scaled) -> i32 {
    let squares = high(a.parts, a.parts);
    return squares.x + squares.y;
}

fn choose(is_first: bool, first: Scaled, second: Scaled) -> Scaled {
    return Scaled(select(second.parts, first.parts, is_first), select(second.exponent, first.exponent, is_first));
}

fn whole_log2(value: i32) -> i32 {
    let zeros = countLeadingZeros(u32(value));
    let above_one = vec2((value << (zeros - 1u)) & ((1 << 30u) - 1));
    var series = high(vec2(LOG2_SERIES_4), above_one);
    series = high(series + LOG2_SERIES_3, above_one);
    series = high(series + LOG2_SERIES_2, above_one);
    series = high(series + LOG2_SERIES_1, above_one);
    series = high(series + LOG2_SERIES_0, above_one);
    return (i32(31u - zeros) << 20u) + (series.x >> 9u);
}
