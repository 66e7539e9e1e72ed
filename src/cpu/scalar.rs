//! The plain definitions that the fast kernels must agree with.

/// One step in fixed point with `bits` fraction bits; `None` if z has escaped.
#[inline]
pub(crate) fn fixed_step([x, y]: [i32; 2], [cr, ci]: [i32; 2], bits: u32) -> Option<[i32; 2]> {
    let one = 1_u32 << bits;
    let round = |product: i32, shift: u32| product.signum() * ((product.abs() + (1 << (shift - 1))) >> shift);
    if x.unsigned_abs() >= 2 * one || y.unsigned_abs() >= 2 * one {
        return None;
    }
    let (xx, yy) = (round(x * x, bits), round(y * y, bits));
    (xx + yy < 4 << bits).then(|| [xx - yy + cr, round(x * y, bits - 1) + ci])
}

/// Whether the SIMD kernels of this level round a multiply-add once.
pub(crate) fn is_fused(level: fearless_simd::Level) -> bool {
    use fearless_simd::{dispatch, f32x4, prelude::*};
    let near_one = 1.0 + f32::EPSILON;
    dispatch!(level, simd => f32x4::splat(simd, near_one).mul_add(near_one, -(near_one * near_one))[0] != 0.0)
}

macro_rules! float_step {
    ($name:ident, $float:ty) => {
        /// One step; `None` if |z|² is past `bound`.
        #[inline(always)]
        pub(crate) fn $name(
            [x, y]: [$float; 2],
            [cr, ci]: [$float; 2],
            bound: $float,
            fused: bool,
        ) -> Option<[$float; 2]> {
            let mul_add = |a: $float, b: $float, c: $float| if fused { a.mul_add(b, c) } else { a * b + c };
            (mul_add(x, x, y * y) <= bound).then(|| [mul_add(-y, y, mul_add(x, x, cr)), mul_add(x + x, y, ci)])
        }
    };
}
float_step!(f32_step, f32);
float_step!(f64_step, f64);
