// One step of 16-bit fixed point, emulated in i32. src/cpu/scalar.rs has the definition.

override FRACTION_BITS: u32 = 12;

struct Fixed {
    x: vec4<i32>,
    y: vec4<i32>,
    // Has a bit at or above that of 4·one² if the z before this one had escaped.
    norm: vec4<u32>,
}

// Parts stay below 2^16 until they have escaped, so their squares fit u32 and the test of the
// squares covers |x| ≥ 2 and |y| ≥ 2 too. The squares are rounded where they stand, since a shift
// costs some software adapters as much as the rest of the step.
fn fixed_step(x: vec4<i32>, y: vec4<i32>, cr: vec4<i32>, ci: vec4<i32>) -> Fixed {
    let half_unit = 1u << (FRACTION_BITS - 1u);
    let whole = vec4(0u - 2u * half_unit);
    let xx = (bitcast<vec4<u32>>(x * x) + half_unit) & whole;
    let yy = (bitcast<vec4<u32>>(y * y) + half_unit) & whole;
    // One less for a negative product rounds its magnitude, which keeps the picture an exact mirror image.
    let product = x * y;
    let quarter_unit = i32(half_unit / 2u);
    let xy = (product + select(vec4(quarter_unit), vec4(quarter_unit - 1), product < vec4(0))) >> vec4(FRACTION_BITS - 1u);
    let difference = bitcast<vec4<i32>>(xx - yy) >> vec4(FRACTION_BITS);
    // The sum may wrap round, but then one of the squares is large by itself.
    return Fixed(difference + cr, xy + ci, (xx + yy) | xx | yy);
}

// The test is of a single bit and those above it, so the OR of many norms can stand for them all.
fn is_inside(norms: vec4<u32>) -> vec4<bool> {
    return norms < vec4(4u << (2u * FRACTION_BITS));
}
