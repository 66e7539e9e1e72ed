//! Exact decimals of any length.

use super::{
    Wide,
    digits::{Digits, SHORT, pow10},
};
use dashu_int::{IBig, UBig, ops::BitTest};
use std::{
    f64::consts::LOG10_2,
    fmt,
    ops::{Add, Mul, Neg, Sub},
};

/// Keeps the powers of ten that arithmetic builds small enough to be quick.
pub(super) const LARGEST_ORDER: i64 = 2_000_000;

/// `digits` · 10^`exponent`, without trailing zeros, so that equal numbers compare equal.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Decimal {
    digits: Digits,
    exponent: i64,
}

/// The nearest integer to a quotient with a positive divisor, halves away from zero.
fn divide_rounded(dividend: &IBig, divisor: &IBig) -> IBig {
    (dividend * 2 + dividend.signum() * divisor) / (divisor * 2)
}

impl Decimal {
    fn new(digits: IBig, exponent: i64) -> Self {
        let (sign, mut magnitude) = digits.into_parts();
        match magnitude.remove(&UBig::from(10_u8)) {
            Some(zeros) => Self {
                digits: Digits::Value(sign * magnitude),
                exponent: exponent + zeros as i64,
            },
            None => Self::default(),
        }
    }

    /// Reads `-12.5`, `.5` or `1.0E+014`. Nothing else is a number, and nor is 1e±2000001.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = [whole, fraction].concat();
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let power = i64::from(power.parse::<i32>().ok()?);
        let kept = all.trim_end_matches('0');
        let exponent = power - fraction.len() as i64 + (all.len() - kept.len()) as i64;
        let kept = kept.trim_start_matches('0');
        if kept.is_empty() {
            return Some(Self::default());
        }
        if (exponent + kept.len() as i64 - 1).abs() > LARGEST_ORDER {
            return None;
        }
        Some(Self {
            digits: Digits::from_text(number.starts_with('-'), kept),
            exponent,
        })
    }

    /// The exact value of a finite float.
    pub fn from_f64(value: f64) -> Self {
        let wide = Wide::real(value);
        if wide.is_zero() {
            return Self::default();
        }
        Self::from_binary(
            IBig::from((wide.re * 2_f64.powi(52)) as i64),
            wide.exponent - 52,
        )
    }

    /// Exactly `value` · 2^`exponent`.
    pub fn from_binary(value: IBig, exponent: i64) -> Self {
        if exponent >= 0 {
            Self::new(value << exponent as usize, 0)
        } else {
            Self::new(value * IBig::from(5).pow(-exponent as usize), exponent)
        }
    }

    /// The real part of `value`, to about `digits` significant digits (at most 16).
    pub fn from_wide(value: Wide, digits: i64) -> Self {
        let value = Wide::new(value.re, 0.0, value.exponent);
        if value.is_zero() {
            return Self::default();
        }
        let exponent = (value.log2() * LOG10_2).floor() as i64 + 1 - digits;
        let scaled = (value / Wide::pow10(exponent)).to_f64()[0];
        Self::new(IBig::from(scaled.round() as i64), exponent)
    }

    pub fn is_zero(&self) -> bool {
        self.digits.is_zero()
    }

    pub fn is_positive(&self) -> bool {
        !self.digits.is_negative() && !self.is_zero()
    }

    pub fn is_whole(&self) -> bool {
        self.exponent >= 0
    }

    /// A long number without its digits below 10^`last_digit`. A 1 stands in for them, so that it
    /// rounds to any coarser place as the whole number does. A short number stays as it is.
    pub fn shortened(&self, last_digit: i64) -> Self {
        if self.digits.len() <= SHORT || last_digit <= self.exponent + 1 {
            return self.clone();
        }
        let kept = self
            .digits
            .without_last((last_digit - self.exponent) as usize);
        let stand_in = if self.digits.is_negative() { -1 } else { 1 };
        Self {
            digits: Digits::Value(kept * 10 + stand_in),
            exponent: last_digit - 1,
        }
    }

    /// As [`Self::shortened`], keeping far more leading digits than a float holds.
    pub fn leading(&self) -> Self {
        self.shortened(self.exponent + self.digits.len() as i64 - SHORT as i64 / 2)
    }

    /// About how many bits its digits after the point are worth.
    pub fn fraction_bits(&self) -> usize {
        ((-self.exponent).max(0) as f64 / LOG10_2).ceil() as usize
    }

    /// Whether [`Self::to_fixed`] is exact.
    pub fn is_multiple_of_exp2(&self, bits: usize) -> bool {
        // 2^−k has k decimal places.
        self.exponent >= -(bits as i64)
            && Self::from_binary(self.to_fixed(bits), -(bits as i64)) == *self
    }

    pub fn half(&self) -> Self {
        Self::new(self.digits.value() * 5, self.exponent - 1)
    }

    /// Rounded to a multiple of 10^`exponent`.
    pub fn rounded(&self, exponent: i64) -> Self {
        if exponent <= self.exponent {
            return self.clone();
        }
        let short = self.shortened(exponent - 1);
        Self::new(
            divide_rounded(short.digits.value(), &pow10(exponent - short.exponent)),
            exponent,
        )
    }

    /// The nearest multiple of 2^−`bits`, in those units.
    pub fn to_fixed(&self, bits: usize) -> IBig {
        // Half a unit has `bits` + 1 decimal places, so later places cannot change the rounding.
        let short = self.shortened(-(bits as i64) - 1);
        let scaled = short.digits.value() << bits;
        match short.exponent {
            0.. => scaled * pow10(short.exponent),
            _ => divide_rounded(&scaled, &pow10(-short.exponent)),
        }
    }

    pub fn to_f64(&self) -> f64 {
        let short = self.rounded(self.exponent + self.digits.len() as i64 - 60);
        format!("{}e{}", short.digits.value(), short.exponent)
            .parse()
            .unwrap_or(0.0)
    }

    pub fn to_wide(&self) -> Wide {
        let short = self.leading();
        let dropped = short.digits.value().bit_len().saturating_sub(100);
        let top = (short.digits.value() >> dropped).to_f64().value();
        let digits = Wide::new(top, 0.0, dropped as i64);
        let scale = Wide::pow10(short.exponent.abs());
        if short.exponent < 0 {
            digits / scale
        } else {
            digits * scale
        }
    }

    /// Both numbers' digits in units of one power of ten, and that power.
    fn aligned(&self, other: &Self) -> (IBig, IBig, i64) {
        let exponent = self.exponent.min(other.exponent);
        let digits = |number: &Self| number.digits.value() * pow10(number.exponent - exponent);
        (digits(self), digits(other), exponent)
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Self {
        Self::new(value.into(), 0)
    }
}

impl Add for &Decimal {
    type Output = Decimal;
    fn add(self, other: Self) -> Decimal {
        let (a, b, exponent) = self.aligned(other);
        Decimal::new(a + b, exponent)
    }
}

impl Neg for &Decimal {
    type Output = Decimal;
    fn neg(self) -> Decimal {
        Decimal {
            digits: Digits::Value(-self.digits.value()),
            exponent: self.exponent,
        }
    }
}

impl Sub for &Decimal {
    type Output = Decimal;
    fn sub(self, other: Self) -> Decimal {
        self + &-other
    }
}

impl Mul for &Decimal {
    type Output = Decimal;
    fn mul(self, other: Self) -> Decimal {
        Decimal::new(
            self.digits.value() * other.digits.value(),
            self.exponent + other.exponent,
        )
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.digits.is_negative() { "-" } else { "" };
        let digits = self.digits.magnitude_text();
        let whole = digits.len() as i64 + self.exponent;
        let zeros = |count: i64| "0".repeat(count as usize);
        let split = |at: usize| match digits.split_at(at) {
            (head, "") => head.to_owned(),
            (head, tail) => format!("{head}.{tail}"),
        };
        match whole {
            -5..=0 => write!(out, "{sign}0.{}{digits}", zeros(-whole)),
            1..=7 if self.exponent > 0 => write!(out, "{sign}{digits}{}", zeros(self.exponent)),
            1..=7 => write!(out, "{sign}{}", split(whole as usize)),
            _ => write!(out, "{sign}{}e{}", split(1), whole - 1),
        }
    }
}

/// An exact quotient. The denominator is positive.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ratio {
    pub numerator: Decimal,
    pub denominator: Decimal,
}

impl Ratio {
    pub fn to_wide(&self) -> Wide {
        self.numerator.to_wide() / self.denominator.to_wide()
    }

    /// The nearest integer, halves away from zero, held within `i32`.
    pub fn round(&self) -> i32 {
        let (numerator, denominator, _) = self.numerator.aligned(&self.denominator);
        saturate(divide_rounded(&numerator, &denominator))
    }

    /// The integer below, held within `i32`.
    pub fn floor(&self) -> i32 {
        let (numerator, denominator, _) = self.numerator.aligned(&self.denominator);
        let borrow = if numerator < IBig::ZERO {
            &denominator - 1
        } else {
            IBig::ZERO
        };
        saturate((numerator - borrow) / denominator)
    }
}

fn saturate(value: IBig) -> i32 {
    i32::try_from(&value).unwrap_or(if value < IBig::ZERO {
        i32::MIN
    } else {
        i32::MAX
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        Decimal::parse(text).unwrap()
    }

    #[test]
    fn numbers_are_written_back_without_loss() {
        let long = "-0.743643887037158704752191506114774";
        let cases = [
            (long, long),
            ("1.00e014", "1e14"),
            ("+.50", "0.5"),
            ("-0", "0"),
            ("20E2", "2000"),
        ];
        for (text, written) in cases
            .into_iter()
            .chain([("12.5e-30", "1.25e-29"), ("3.", "3")])
        {
            assert_eq!(number(text).to_string(), written);
            assert_eq!(number(written), number(text));
        }
    }

    #[test]
    fn other_text_is_not_a_number() {
        for text in [
            "",
            ".",
            "nan",
            "inf",
            "1e",
            "1.2.3",
            "--1",
            "1_0",
            "1e999999999999",
            "0x1",
            "1e3000000",
        ] {
            assert_eq!(Decimal::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_long_number_rounds_by_its_very_last_digit() {
        let [zeros, nines] = ["0", "9"].map(|digit| digit.repeat(3 * SHORT));
        let above_half = number(&format!("-0.15625{zeros}1"));
        let below_half = number(&format!("-0.15624{nines}"));
        assert_eq!(
            [above_half.to_fixed(4), below_half.to_fixed(4)],
            [-3, -2].map(IBig::from)
        );
        assert_eq!(
            [above_half.rounded(-4), below_half.rounded(-4)],
            ["-0.1563", "-0.1562"].map(number)
        );
        assert_eq!(above_half.to_f64(), -0.15625);
        assert_eq!(above_half.to_string(), format!("-0.15625{zeros}1"));
        assert_eq!(&above_half + &Decimal::default(), above_half);
        assert_ne!(above_half, below_half);
    }

    #[test]
    fn arithmetic_is_exact() {
        assert_eq!(
            &(&number("0.1") + &number("1e-40")) - &number("0.1"),
            number("1e-40")
        );
        assert_eq!(Decimal::from_f64(-0.375), number("-0.375"));
        assert_eq!(number("-0.75").to_fixed(4), IBig::from(-12));
        let ratio = |a, b| Ratio {
            numerator: number(a),
            denominator: number(b),
        };
        assert_eq!(
            [ratio("-0.5", "0.2").round(), ratio("0.5", "0.2").round()],
            [-3, 3]
        );
        assert_eq!(
            [ratio("-0.5", "0.2").floor(), ratio("-0.4", "0.2").floor()],
            [-3, -2]
        );
    }
}
