// One step of 16-bit fixed point, emulated in i32. src/cpu/scalar.rs has the definition.

override FRACTION_BITS: u32 = 12;

struct Fixed {
    x: vec4<i32>,
    y: vec4<i32>,
    // xx + yy of the z before this one.
    norm: vec4<u32>,
}

// Parts stay below 2^16 until they have escaped, so their squares fit u32 and the test of the
// sum covers |x| ≥ 2 and |y| ≥ 2 too.
fn fixed_step(x: vec4<i32>, y: vec4<i32>, cr: vec4<i32>, ci: vec4<i32>) -> Fixed {
    let half_unit = 1u << (FRACTION_BITS - 1u);
    let xx = (bitcast<vec4<u32>>(x * x) + half_unit) >> vec4(FRACTION_BITS);
    let yy = (bitcast<vec4<u32>>(y * y) + half_unit) >> vec4(FRACTION_BITS);
    // One less for a negative product rounds its magnitude, which keeps the picture an exact mirror image.
    let product = x * y;
    let xy = (product + (product >> vec4(31u)) + i32(half_unit >> 1u)) >> vec4(FRACTION_BITS - 1u);
    return Fixed(bitcast<vec4<i32>>(xx - yy) + cr, xy + ci, xx + yy);
}
