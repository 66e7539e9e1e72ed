//! Complex floats with an exponent of their own, for sizes such as 1e-10000.

use std::ops::{Add, Div, Mul, Neg};

/// (`re` + i·`im`) · 2^`exponent`, the larger part in [1, 2). Reals are the case `im` = 0.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Wide {
    pub re: f64,
    pub im: f64,
    pub exponent: i64,
}

/// 2^`exponent`, flushed to zero below the normal range and held finite above it.
#[inline]
pub(crate) fn exp2i(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1023) + 1023) as u64) << 52)
}

impl Wide {
    /// Zero's exponent is below every other, so that it vanishes from sums.
    pub const ZERO: Self = Self {
        re: 0.0,
        im: 0.0,
        exponent: -(1 << 60),
    };
    pub const ONE: Self = Self {
        re: 1.0,
        im: 0.0,
        exponent: 0,
    };

    #[inline]
    pub fn new(re: f64, im: f64, exponent: i64) -> Self {
        let larger = re.abs().max(im.abs());
        if larger < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let shift = ((larger.to_bits() >> 52) as i64 - 1023).min(1022);
        let scale = exp2i(-shift);
        let exponent = (exponent + shift).clamp(Self::ZERO.exponent, -Self::ZERO.exponent);
        Self {
            re: re * scale,
            im: im * scale,
            exponent,
        }
    }

    #[inline]
    pub fn real(value: f64) -> Self {
        Self::new(value, 0.0, 0)
    }

    pub fn exp2(log2: f64) -> Self {
        Self::new(libm::exp2(log2 - log2.floor()), 0.0, log2.floor() as i64)
    }

    pub fn pow10(power: i64) -> Self {
        let mut result = Self::ONE;
        let mut square = Self::real(10.0);
        let mut left = power.unsigned_abs();
        while left > 0 {
            if left & 1 == 1 {
                result = result * square;
            }
            square = square * square;
            left >>= 1;
        }
        if power < 0 {
            Self::ONE / result
        } else {
            result
        }
    }

    pub fn is_zero(self) -> bool {
        self.re == 0.0 && self.im == 0.0
    }

    #[inline]
    pub fn times_exp2(self, shift: i64) -> Self {
        Self {
            exponent: self.exponent + shift,
            ..self
        }
    }

    /// The parts in units of 2^`exponent`.
    #[inline]
    pub fn in_units(self, exponent: i64) -> [f64; 2] {
        let scale = exp2i((self.exponent - exponent).min(1000));
        [self.re * scale, self.im * scale]
    }

    #[inline]
    pub fn to_f64(self) -> [f64; 2] {
        self.in_units(0)
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self::new(
            (self.re * self.re + self.im * self.im).sqrt(),
            0.0,
            self.exponent,
        )
    }

    /// log₂ of the magnitude; hugely negative, but finite, for zero.
    pub fn log2(self) -> f64 {
        self.exponent as f64 + 0.5 * libm::log2((self.re * self.re + self.im * self.im).max(1.0))
    }

    /// Compares two results of [`Self::abs`].
    #[inline]
    pub fn is_below(self, other: Self) -> bool {
        (self.exponent, self.re) < (other.exponent, other.re)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let a = self.in_units(exponent);
        let b = other.in_units(exponent);
        Self::new(a[0] + b[0], a[1] + b[1], exponent)
    }
}

impl Neg for Wide {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            re: -self.re,
            im: -self.im,
            ..self
        }
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.re * other.re - self.im * other.im,
            self.re * other.im + self.im * other.re,
            self.exponent + other.exponent,
        )
    }
}

impl Div for Wide {
    type Output = Self;
    /// Dividing by zero gives a huge number.
    #[inline]
    fn div(self, other: Self) -> Self {
        let exponent = self.exponent - other.exponent;
        if other.im == 0.0 {
            let divisor = if other.re == 0.0 { 1.0 } else { other.re };
            return Self::new(self.re / divisor, self.im / divisor, exponent);
        }
        let norm = other.re * other.re + other.im * other.im;
        Self::new(
            (self.re * other.re + self.im * other.im) / norm,
            (self.im * other.re - self.re * other.im) / norm,
            exponent,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_works_far_outside_f64() {
        let tiny = Wide::new(3.0, 4.0, -100_000);
        assert_eq!((tiny * tiny).in_units(-200_000), [-7.0, 24.0]);
        assert_eq!((tiny * tiny / tiny + tiny).in_units(-100_000), [6.0, 8.0]);
        assert_eq!(tiny.abs().in_units(-100_000), [5.0, 0.0]);
        assert_eq!(tiny + Wide::ZERO, tiny);
        assert!((tiny * Wide::ZERO).is_zero() && Wide::ZERO.is_below(tiny.abs()));
        assert!((Wide::pow10(-10_000).log2() + 33_219.280_948_873_62).abs() < 1e-9);
    }
}
