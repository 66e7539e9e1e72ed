//! Arithmetic that the built-in types lack: exact decimals, floats with a wide exponent, a quick logarithm.

mod decimal;
mod digits;
mod linear;
pub(crate) mod notation;
mod scaled;
mod wide;

pub(crate) use decimal::{Decimal, Ratio};
pub(crate) use linear::Linear;
pub(crate) use scaled::{LOG2_SERIES, LOWEST_SCALE, MANTISSA_BITS, Scaled, whole_log2};
pub(crate) use wide::{Wide, exp2i};

/// The product of two complex numbers.
#[inline(always)]
pub(crate) fn times([x, y]: [f64; 2], [re, im]: [f64; 2]) -> [f64; 2] {
    [x * re - y * im, x * im + y * re]
}

/// log₂ of a positive normal number, within 3e-5. Free of branches, so loops over it vectorise.
#[inline(always)]
pub(crate) fn quick_log2(value: f32) -> f32 {
    // Split at √½, so that the mantissa m is near 1, where the series in (m − 1)/(m + 1) is short.
    let shifted =
        (value.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32);
    let exponent = shifted >> 23;
    let mantissa = f32::from_bits((value.to_bits() as i32).wrapping_sub(exponent << 23) as u32);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let square = t * t;
    exponent as f32 + t * (2.885_39 + square * (0.961_8 + square * 0.589))
}

#[cfg(test)]
mod tests {
    #[test]
    fn quick_log2_keeps_its_bound() {
        for step in -4000..4000 {
            let value = 1.013_f32.powi(step);
            assert!(
                (super::quick_log2(value) - value.log2()).abs() < 3e-5,
                "{value}"
            );
        }
    }
}
