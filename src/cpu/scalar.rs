//! The plain definitions that the fast kernels must agree with.

#[cfg(test)]
use crate::{deep::Reference, field::Task, number::Wide};

/// One step in fixed point with `bits` fraction bits; `None` if z has escaped.
#[inline]
pub(crate) fn fixed_step([x, y]: [i32; 2], [cr, ci]: [i32; 2], bits: u32) -> Option<[i32; 2]> {
    let one = 1_u32 << bits;
    let round = |product: i32, shift: u32| {
        product.signum() * ((product.abs() + (1 << (shift - 1))) >> shift)
    };
    if x.unsigned_abs() >= 2 * one || y.unsigned_abs() >= 2 * one {
        return None;
    }
    let xx = round(x * x, bits);
    let yy = round(y * y, bits);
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
            let mul_add =
                |a: $float, b: $float, c: $float| if fused { a.mul_add(b, c) } else { a * b + c };
            (mul_add(x, x, y * y) <= bound)
                .then(|| [mul_add(-y, y, mul_add(x, x, cr)), mul_add(x + x, y, ci)])
        }
    };
}
float_step!(f32_step, f32);
float_step!(f64_step, f64);

/// Perturbation of the pixel at `u`, with no skipping and no interior detection. Gives the count,
/// z at the escape, and its derivative by `u`; `None` if the limit is reached.
#[cfg(test)]
pub(crate) fn perturb(
    task: &Task,
    reference: &Reference,
    [re, im]: [f64; 2],
) -> Option<(u64, [f64; 2], [f64; 2])> {
    let unit = Wide::ONE.times_exp2(reference.exponent);
    let mut delta = Wide::new(re, im, 0) * unit;
    let mut derivative = unit;
    let (delta_c, added) = if task.julia.is_some() {
        (Wide::ZERO, Wide::ZERO)
    } else {
        (delta, unit)
    };
    let mut m = reference.start();
    let mut orbit = reference.reader();
    for n in 1..=task.limit {
        let z = orbit.wide(m) + delta;
        if z.abs().to_f64()[0] > task.radius {
            return Some((n, z.to_f64(), derivative.to_f64()));
        }
        if m == reference.end_after(m) || z.abs().is_below(delta.abs()) {
            delta = z;
            m = 0;
        }
        derivative = z.times_exp2(1) * derivative + added;
        delta = (orbit.wide(m).times_exp2(1) + delta) * delta + delta_c;
        m += 1;
    }
    None
}

/// The fraction and the distance estimate of a point that escaped at `z` with the derivative `dz`.
/// Both are limits: it carries on until `c` no longer matters at all.
#[cfg(test)]
pub(crate) fn smooth(
    z: [f64; 2],
    dz: [f64; 2],
    c: [f64; 2],
    derivative_step: f64,
) -> (f64, [f64; 2]) {
    let [mut z, mut dz, c] = [z, dz, c].map(|[re, im]| Wide::new(re, im, 0));
    let mut steps = 0.0;
    while z.log2() < 100.0 {
        dz = z.times_exp2(1) * dz + Wide::real(derivative_step);
        z = z * z + c;
        steps += 1.0;
    }
    let log_size = Wide::real(z.log2() * std::f64::consts::LN_2);
    (steps + 1.0 - z.log2().log2(), (z * log_size / dz).to_f64())
}
