// The numbers of `--precision integer`, as src/number/scaled.rs has them.

#import constants

// parts · 2^exponent
struct Scaled {
    parts: vec2<i32>,
    exponent: i32,
}

const ZERO = Scaled(vec2(0), LOWEST_SCALE);

fn high(a: vec2<i32>, b: vec2<i32>) -> vec2<i32> {
    let a_top = a >> vec2(15u);
    let b_top = b >> vec2(15u);
    return a_top * b_top + ((a_top * (b & vec2(0x7fff)) + (a & vec2(0x7fff)) * b_top) >> vec2(15u));
}

fn size(a: Scaled) -> i32 {
    return max(abs(a.parts.x), abs(a.parts.y));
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

fn beside(a: Scaled, b: Scaled) -> Scaled {
    return Scaled(a.parts + b.parts, a.exponent);
}

fn plus(a: Scaled, b: Scaled) -> Scaled {
    let exponent = max(a.exponent, b.exponent);
    return normal(beside(below(a, exponent), below(b, exponent)));
}

fn times(a: Scaled, b: Scaled) -> Scaled {
    let straight = high(a.parts, b.parts);
    let crossed = high(a.parts, b.parts.yx);
    return Scaled(vec2(straight.x - straight.y, crossed.x + crossed.y), a.exponent + b.exponent + 30);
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
