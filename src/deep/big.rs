//! Complex numbers in binary fixed point of any length.

use crate::{
    number::{Decimal, Wide},
    scene::Point,
};
use dashu_int::{
    IBig, Sign, Word,
    ops::{BitTest, UnsignedAbs},
};

/// (`re` + i·`im`) · 2^−`bits`. Numbers that meet in one operation have the same `bits`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Big {
    re: IBig,
    im: IBig,
    bits: usize,
}

impl Big {
    pub fn new(point: &Point, bits: usize) -> Self {
        Self {
            re: point.re.to_fixed(bits),
            im: point.im.to_fixed(bits),
            bits,
        }
    }

    pub fn integer(value: i32, bits: usize) -> Self {
        Self {
            re: IBig::from(value) << bits,
            im: IBig::ZERO,
            bits,
        }
    }

    pub fn with_bits(&self, bits: usize) -> Self {
        let shifted = |part: &IBig| {
            (part << bits.saturating_sub(self.bits)) >> self.bits.saturating_sub(bits)
        };
        Self::from_parts(self.parts().map(shifted), bits)
    }

    /// `value` · 2^−`bits`
    pub(super) fn real_to_wide(value: &IBig, bits: usize) -> Wide {
        let (top, exponent) = leading(value);
        Wide::new(top, 0.0, exponent - bits as i64)
    }

    /// One step of the iteration: self² + `c`, in two multiplications.
    pub fn square_add(&self, c: &Self) -> Self {
        let re = ((&self.re + &self.im) * (&self.re - &self.im)) >> self.bits;
        let im = (&self.re * &self.im) >> (self.bits - 1);
        Self {
            re: re + &c.re,
            im: im + &c.im,
            bits: self.bits,
        }
    }

    pub fn bits(&self) -> usize {
        self.bits
    }

    pub fn last_place(&self) -> Wide {
        Wide::ONE.times_exp2(-(self.bits as i64))
    }

    /// True only if [`Self::square_add`] cuts nothing off.
    pub fn has_exact_square(&self) -> bool {
        [&self.re, &self.im].iter().all(|part| {
            part.trailing_zeros()
                .is_none_or(|zeros| 2 * zeros >= self.bits)
        })
    }

    /// For each part, the nearest floats to it less `error` and to it plus `error`.
    pub fn f64_bounds(&self, error: Wide) -> [[f64; 2]; 2] {
        let mantissa = IBig::from((error.re * 2_f64.powi(52)) as u64);
        let places = match error.exponent + self.bits as i64 - 52 {
            _ if error.is_zero() => IBig::ZERO,
            shift @ 0.. => mantissa << shift as usize,
            shift => (mantissa >> shift.unsigned_abs().min(64) as usize) + 1,
        };
        [&self.re, &self.im].map(|part| {
            [part - &places, part + &places].map(|bound| nearest_f64(&bound, self.bits))
        })
    }

    pub(super) fn from_parts([re, im]: [IBig; 2], bits: usize) -> Self {
        Self { re, im, bits }
    }

    pub(super) fn parts(&self) -> [&IBig; 2] {
        [&self.re, &self.im]
    }

    /// One step of the derivative: 2·`z`·self + 1.
    pub fn derivative_step(&self, z: &Self) -> Self {
        let reals = &self.re * &z.re;
        let imaginaries = &self.im * &z.im;
        let cross = (&self.re + &self.im) * (&z.re + &z.im) - &reals - &imaginaries;
        let re = ((reals - imaginaries) >> (self.bits - 1)) + (IBig::ONE << self.bits);
        Self {
            re,
            im: cross >> (self.bits - 1),
            bits: self.bits,
        }
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self {
            re: &self.re - &other.re,
            im: &self.im - &other.im,
            bits: self.bits,
        }
    }

    pub fn over(&self, other: &Self) -> Option<Self> {
        let norm = &other.re * &other.re + &other.im * &other.im;
        let divide = |part: IBig| (part << self.bits) / &norm;
        (!norm.is_zero()).then(|| Self {
            re: divide(&self.re * &other.re + &self.im * &other.im),
            im: divide(&self.im * &other.re - &self.re * &other.im),
            bits: self.bits,
        })
    }

    /// |self|² − `radius`², with no cancellation.
    pub fn norm_past(&self, radius: f64) -> Wide {
        let radius = Decimal::from_f64(radius).to_fixed(self.bits);
        let (excess, exponent) =
            leading(&(&self.re * &self.re + &self.im * &self.im - &radius * &radius));
        Wide::new(excess, 0.0, exponent - 2 * self.bits as i64)
    }

    pub fn to_wide(&self) -> Wide {
        let (re, re_exponent) = leading(&self.re);
        let (im, im_exponent) = leading(&self.im);
        let bits = self.bits as i64;
        Wide::new(re, 0.0, re_exponent - bits) + Wide::new(0.0, im, im_exponent - bits)
    }

    /// Rounded to a multiple of 10^`last_digit`.
    pub fn to_point(&self, last_digit: i64) -> Point {
        let part = |value: &IBig| {
            Decimal::from_binary(value.clone(), -(self.bits as i64)).rounded(last_digit)
        };
        Point {
            re: part(&self.re),
            im: part(&self.im),
        }
    }
}

/// The float nearest to `value` · 2^−`bits`.
fn nearest_f64(value: &IBig, bits: usize) -> f64 {
    /// The least subnormal is 2 to minus this.
    const FINEST: usize = 1074;
    let magnitude = value.unsigned_abs();
    let dropped = magnitude
        .bit_len()
        .saturating_sub(f64::MANTISSA_DIGITS as usize)
        .max(bits.saturating_sub(FINEST));
    let kept = ((((magnitude << 1) >> dropped) + 1_u8) >> 1)
        .to_f64()
        .value();
    let size = libm::scalbn(kept, (dropped as i64 - bits as i64) as i32);
    if value.sign() == Sign::Negative {
        -size
    } else {
        size
    }
}

/// The top 128 bits as a float, and their power of two.
fn leading(value: &IBig) -> (f64, i64) {
    let (sign, words) = value.as_sign_words();
    let dropped = words.len().saturating_sub((128 / Word::BITS) as usize);
    let top = words[dropped..].iter().rev().fold(0.0, |top, &word| {
        top * (Word::MAX as f64 + 1.0) + word as f64
    });
    (
        if sign == Sign::Negative { -top } else { top },
        dropped as i64 * i64::from(Word::BITS),
    )
}
