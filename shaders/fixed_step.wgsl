// One step of 16-bit fixed point, emulated in i32. src/cpu/scalar.rs has the definition.
//
// Parts stay below 2^16 until they have escaped, so their squares fit u32, and the test of the squares
// covers |x| ≥ 2 and |y| ≥ 2 too. Adding one less to a negative product rounds its magnitude, which keeps
// the picture an exact mirror image.

override FRACTION_BITS: u32 = 12;
// On SwiftShader, a shift costs as much as the rest of the step.
override AVOIDS_SHIFTS: bool = false;
override LAST_PLACE: f32 = 1.0 / f32(1u << FRACTION_BITS);

struct Fixed {
    x: vec4<i32>,
    y: vec4<i32>,
    // What `is_inside` needs to know of the z before this one.
    norm: vec4<u32>,
}

fn fixed_step(x: vec4<i32>, y: vec4<i32>, cr: vec4<i32>, ci: vec4<i32>) -> Fixed {
    if AVOIDS_SHIFTS {
        return step_without_shifts(x, y, cr, ci);
    }
    let half_unit = 1u << (FRACTION_BITS - 1u);
    let xx = (bitcast<vec4<u32>>(x * x) + half_unit) >> vec4(FRACTION_BITS);
    let yy = (bitcast<vec4<u32>>(y * y) + half_unit) >> vec4(FRACTION_BITS);
    let product = x * y;
    let xy = (product + (product >> vec4(31u)) + i32(half_unit >> 1u)) >> vec4(FRACTION_BITS - 1u);
    return Fixed(bitcast<vec4<i32>>(xx - yy) + cr, xy + ci, xx + yy);
}

// Shifts out the low bits of a value, which are clear. What is left fits an f32, so this is exact.
fn scaled_down(value: vec4<i32>, scale: f32) -> vec4<i32> {
    return vec4<i32>(vec4<f32>(value) * scale);
}

// Products are rounded where they stand, so the norm has twice the fraction bits.
fn step_without_shifts(x: vec4<i32>, y: vec4<i32>, cr: vec4<i32>, ci: vec4<i32>) -> Fixed {
    let half_unit = 1u << (FRACTION_BITS - 1u);
    let whole = vec4(0u - 2u * half_unit);
    let xx = (bitcast<vec4<u32>>(x * x) + half_unit) & whole;
    let yy = (bitcast<vec4<u32>>(y * y) + half_unit) & whole;
    let product = x * y;
    let quarter_unit = i32(half_unit / 2u);
    let rounding = select(vec4(quarter_unit), vec4(quarter_unit - 1), product < vec4(0));
    let xy = scaled_down((product + rounding) & vec4(-i32(half_unit)), 2.0 * LAST_PLACE);
    let difference = scaled_down(bitcast<vec4<i32>>(xx - yy), LAST_PLACE);
    // The sum may wrap round, but then one of the squares is large by itself.
    return Fixed(difference + cr, xy + ci, (xx + yy) | xx | yy);
}

// The test is of a single bit and those above it, so the OR of many norms can stand for them all.
fn is_inside(norms: vec4<u32>) -> vec4<bool> {
    return norms < vec4(4u << select(FRACTION_BITS, 2u * FRACTION_BITS, AVOIDS_SHIFTS));
}
