// Complex numbers with f32 mantissas and an exponent of their own.

#import constants
#import finish

// mantissa · 2^exponent, the larger part of the mantissa in [1, 2).
struct Wide {
    mantissa: vec2<f32>,
    exponent: i32,
}

const ZERO = Wide(vec2(0.0), LOWEST_EXPONENT);
const ONE = Wide(vec2(1.0, 0.0), 0);

// Zero below the normal range.
fn power_of_two(exponent: i32) -> f32 {
    return bitcast<f32>(u32(clamp(exponent, -127, 127) + 127) << 23u);
}

fn wide(value: vec2<f32>, exponent: i32) -> Wide {
    let shift = i32(bitcast<u32>(max(abs(value.x), abs(value.y))) >> 23u) - 127;
    let is_zero = shift < -120;
    return Wide(
        select(value * power_of_two(-shift), vec2(0.0), is_zero),
        select(clamp(exponent + shift, LOWEST_EXPONENT, -LOWEST_EXPONENT), LOWEST_EXPONENT, is_zero),
    );
}

fn in_units(a: Wide, exponent: i32) -> vec2<f32> {
    return a.mantissa * power_of_two(min(a.exponent - exponent, 60));
}

fn add(a: Wide, b: Wide) -> Wide {
    let exponent = max(a.exponent, b.exponent);
    return wide(in_units(a, exponent) + in_units(b, exponent), exponent);
}

fn doubled(a: Wide) -> Wide {
    return Wide(a.mantissa, a.exponent + 1);
}

// Not normalised: every product goes straight into a sum.
fn multiply(a: Wide, b: Wide) -> Wide {
    return Wide(product(a.mantissa, b.mantissa), a.exponent + b.exponent);
}

fn norm(a: Wide, exponent: i32) -> f32 {
    let value = in_units(a, exponent);
    return dot(value, value);
}

// A number that rises with |a|, by about 16 each time that doubles. src/gpu/stages/reference.rs has it too.
fn size_key(a: Wide) -> i32 {
    return 16 * a.exponent + i32(bitcast<u32>(dot(a.mantissa, a.mantissa)) >> 20u);
}
