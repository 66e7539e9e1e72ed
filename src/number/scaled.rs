//! The numbers of `--precision integer`. `docs/numerics.md` defines every operation here, and
//! `shaders/scaled.wgsl` does the same. None has a branch, so loops over them vectorise.

use super::Wide;

/// The exponent of zero. No other is lower, or higher than its negative.
pub(crate) const LOWEST_SCALE: i32 = -(1 << 28);
/// The bits of a part, besides its sign.
pub(crate) const MANTISSA_BITS: i32 = 30;
/// log₂(1 + x) is these times x, x², …, in units of 2⁻²⁹, within 2e-5.
pub(crate) const LOG2_SERIES: [i32; 5] = [
    774_079_740,
    -380_304_404,
    222_025_677,
    -102_683_279,
    23_753_178,
];

/// (`x` + i·`y`) · 2^`exponent`. It is *normal* if the larger part has exactly 30 bits, or it is [`Self::ZERO`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scaled {
    pub x: i32,
    pub y: i32,
    pub exponent: i32,
}

/// a·b / 2³⁰, from three products of halves. It is less than two units too low. |a| and |b| are at most 2³⁰.
#[inline(always)]
pub(crate) fn high(a: i32, b: i32) -> i32 {
    let cross = (a >> 15) * (b & 0x7fff) + (a & 0x7fff) * (b >> 15);
    (a >> 15) * (b >> 15) + (cross >> 15)
}

/// `value` / 2^(`bits` + 1), with halves rounded up.
#[inline(always)]
fn shrunk(value: i32, bits: i32) -> i32 {
    ((value >> (bits.min(31) & 31)) + 1) >> 1
}

/// log₂ of a positive `value`, in units of 2⁻²⁰.
#[inline(always)]
pub(crate) fn whole_log2(value: i32) -> i32 {
    let zeros = value.leading_zeros() as i32;
    let above_one = (value << ((zeros - 1) & 31)) & ((1 << 30) - 1);
    let series = LOG2_SERIES
        .into_iter()
        .rev()
        .fold(0, |sum, term| high(sum + term, above_one));
    ((31 - zeros) << 20) + (series >> 9)
}

impl Scaled {
    pub const ZERO: Self = Self {
        x: 0,
        y: 0,
        exponent: LOWEST_SCALE,
    };

    /// Normal, with its parts rounded to nearest.
    pub fn of(value: Wide) -> Self {
        let part = |part: f64| (part * f64::from(1 << (MANTISSA_BITS - 1))).round() as i32;
        let exponent = (value.exponent - i64::from(MANTISSA_BITS - 1))
            .clamp(LOWEST_SCALE.into(), (-LOWEST_SCALE).into());
        Self {
            x: part(value.re),
            y: part(value.im),
            exponent: exponent as i32,
        }
        .normal()
    }

    /// The larger part's magnitude.
    #[inline(always)]
    pub fn size(self) -> i32 {
        self.x.abs().max(self.y.abs())
    }

    #[inline(always)]
    pub fn normal(self) -> Self {
        let size = self.size();
        let up = size.leading_zeros() as i32 - 1;
        let part = |part: i32| ((part << (up & 31)) >> 1).max(1 - (1 << MANTISSA_BITS));
        let exponent = (self.exponent + 1 - up).clamp(LOWEST_SCALE, -LOWEST_SCALE);
        Self {
            x: part(self.x),
            y: part(self.y),
            exponent: if size == 0 { LOWEST_SCALE } else { exponent },
        }
    }

    /// In units of 2^(`exponent` + 1). That is at least this number's own exponent.
    #[inline(always)]
    pub fn below(self, exponent: i32) -> Self {
        let bits = exponent - self.exponent;
        Self {
            x: shrunk(self.x, bits),
            y: shrunk(self.y, bits),
            exponent: exponent + 1,
        }
    }

    /// Of two numbers with the same exponent.
    #[inline(always)]
    pub fn beside(self, other: Self) -> Self {
        Self {
            x: self.x + other.x,
            y: self.y + other.y,
            exponent: self.exponent,
        }
    }

    /// The result is normal.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        self.below(exponent).beside(other.below(exponent)).normal()
    }

    /// `other` is normal. The result is not.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            x: high(self.x, other.x) - high(self.y, other.y),
            y: high(self.x, other.y) + high(self.y, other.x),
            exponent: self.exponent + other.exponent + MANTISSA_BITS,
        }
    }

    /// |self|² in units of 2^(2·`exponent` + 30).
    #[inline(always)]
    pub fn norm(self) -> i32 {
        high(self.x, self.x) + high(self.y, self.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn wide(value: Scaled) -> Wide {
        Wide::new(value.x.into(), value.y.into(), value.exponent.into())
    }

    fn number() -> impl Strategy<Value = Wide> {
        let part = || {
            prop_oneof![
                -2.0..2.0_f64,
                Just(0.0),
                Just(-1.0),
                Just(1.999_999_999_9),
                Just(-1.999_999_999)
            ]
        };
        (part(), part(), -40..40_i64).prop_map(|(re, im, exponent)| Wide::new(re, im, exponent))
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        /// Tests are built with overflow checks, so this shows that nothing overflows too.
        #[test]
        fn a_product_and_a_sum_keep_25_bits(a in number(), b in number(), c in number()) {
            let found = Scaled::of(a).times(Scaled::of(b)).plus(Scaled::of(c));
            prop_assert!(found == Scaled::ZERO || found.size().ilog2() == 29);
            let error = (wide(found) + -(a * b + c)).abs();
            prop_assert!(error.is_zero() || error.is_below(((a * b).abs() + c.abs()).times_exp2(-25)));
        }

        #[test]
        fn the_logarithm_keeps_its_bound(value in 1_i32..=i32::MAX, shift in 0..30_u32) {
            let value = (value >> shift).max(1);
            prop_assert!((f64::from(whole_log2(value)) / 1_048_576.0 - f64::from(value).log2()).abs() < 2.5e-5);
        }
    }
}
