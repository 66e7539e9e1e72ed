// Blocks of fixed-point steps for hardware, with the results of shaders/fixed_step.wgsl.
//
// A Radeon multiplies four times as fast if its compiler can see that both factors are unsigned and fit
// 24 bits. So each part is held with a bias B, which is 2 in fixed point, as X = x + B and Y = y + B. Then
//
//     x² − y² = X² − Y² + 2B·(Y − X)        x·y = X·Y − B·(X + Y) + B²
//
// The terms in B are shifts. They are whole multiples of the last place, so rounding is as without them.
// Each part comes out of an unsigned shift, which shows the compiler that it is short.

#import fixed_step

override BIAS_BITS: u32 = FRACTION_BITS + 1u;
override PART_BIAS: u32 = 1u << BIAS_BITS;

struct Biased {
    x: vec4<u32>,
    y: vec4<u32>,
    // The OR of all parts in the block so far. A part outside [−2, 2) sets a bit above the bias.
    seen: vec4<u32>,
}

// What a step adds to each part before the shift: c, the bias, and a half for rounding.
struct Addends {
    x: vec4<u32>,
    y: vec4<u32>,
}

fn addends_for(cr: vec4<i32>, ci: vec4<i32>) -> Addends {
    let half_unit = 1u << (FRACTION_BITS - 1u);
    return Addends(
        ((bitcast<vec4<u32>>(cr) + PART_BIAS) << vec4(FRACTION_BITS)) + half_unit,
        ((bitcast<vec4<u32>>(ci) + PART_BIAS) << vec4(FRACTION_BITS - 1u)) + half_unit / 2u,
    );
}

fn biased_step(z: Biased, addends: Addends) -> Biased {
    let half_unit = 1u << (FRACTION_BITS - 1u);
    let rounded_yy = (z.y * z.y + half_unit) & vec4(0u - 2u * half_unit);
    let real = (z.x * z.x + addends.x) - rounded_yy + ((z.y - z.x) << vec4(BIAS_BITS + 1u));
    let product = (z.x * z.y + PART_BIAS * PART_BIAS) - ((z.x + z.y) << vec4(BIAS_BITS));
    let minus_one_if_negative = bitcast<vec4<u32>>(bitcast<vec4<i32>>(product) >> vec4(31u));
    let x = real >> vec4(FRACTION_BITS);
    let y = (product + minus_one_if_negative + addends.y) >> vec4(FRACTION_BITS - 1u);
    return Biased(x, y, z.seen | x | y);
}

fn four_biased_steps(z: Biased, addends: Addends) -> Biased {
    return biased_step(biased_step(biased_step(biased_step(z, addends), addends), addends), addends);
}

// Whether z is inside by more than rounding could change, and all parts before it were in range.
fn is_safely_inside(z: Biased) -> vec4<bool> {
    let norm = (z.x * z.x + (z.y * z.y + 2u * PART_BIAS * PART_BIAS)) - ((z.x + z.y) << vec4(BIAS_BITS + 1u));
    return (z.seen < vec4(2u * PART_BIAS)) & (norm < vec4(PART_BIAS * PART_BIAS - PART_BIAS));
}
