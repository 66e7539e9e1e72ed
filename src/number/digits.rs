//! The digits of a decimal. Turning millions of them into a binary number takes seconds, and a view
//! seldom needs more than the first few. So a long run of digits stays text until all of it is used.

use dashu_int::{
    IBig,
    ops::{BitTest, UnsignedAbs},
};
use std::{
    f64::consts::LOG10_2,
    sync::{Arc, OnceLock},
};

/// Up to this many digits convert in a few microseconds.
pub(super) const SHORT: usize = 2000;

/// A whole number.
#[derive(Debug, Clone)]
pub(super) enum Digits {
    Value(IBig),
    Text(Arc<LongText>),
}

#[derive(Debug)]
pub(super) struct LongText {
    is_negative: bool,
    /// ASCII digits, the first of which is not zero.
    magnitude: String,
    value: OnceLock<IBig>,
}

pub(super) fn pow10(power: i64) -> IBig {
    IBig::from(5).pow(power as usize) << power as usize
}

fn convert(is_negative: bool, magnitude: &str) -> IBig {
    let value: IBig = magnitude.parse().unwrap_or_default();
    if is_negative { -value } else { value }
}

impl Digits {
    /// `magnitude` is ASCII digits, the first of which is not zero.
    pub fn from_text(is_negative: bool, magnitude: &str) -> Self {
        if magnitude.len() <= SHORT {
            return Self::Value(convert(is_negative, magnitude));
        }
        Self::Text(Arc::new(LongText {
            is_negative,
            magnitude: magnitude.to_owned(),
            value: OnceLock::new(),
        }))
    }

    pub fn value(&self) -> &IBig {
        match self {
            Self::Value(value) => value,
            Self::Text(text) => text
                .value
                .get_or_init(|| convert(text.is_negative, &text.magnitude)),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Value(value) if value.is_zero())
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Self::Value(value) => *value < IBig::ZERO,
            Self::Text(text) => text.is_negative,
        }
    }

    /// How many digits there are, or one fewer.
    pub fn len(&self) -> usize {
        match self {
            Self::Value(value) => (value.bit_len() as f64 * LOG10_2) as usize,
            Self::Text(text) => text.magnitude.len(),
        }
    }

    pub fn magnitude_text(&self) -> String {
        match self {
            Self::Value(value) => value.unsigned_abs().to_string(),
            Self::Text(text) => text.magnitude.clone(),
        }
    }

    /// The number without its last `count` digits.
    pub fn without_last(&self, count: usize) -> IBig {
        match self {
            _ if count > self.len() => IBig::ZERO,
            Self::Value(value) => value / pow10(count as i64),
            Self::Text(text) => convert(
                text.is_negative,
                &text.magnitude[..text.magnitude.len() - count],
            ),
        }
    }
}

impl Default for Digits {
    fn default() -> Self {
        Self::Value(IBig::ZERO)
    }
}

impl PartialEq for Digits {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => {
                a.is_negative == b.is_negative && a.magnitude == b.magnitude
            }
            _ => self.len().abs_diff(other.len()) <= 1 && self.value() == other.value(),
        }
    }
}

impl Eq for Digits {}
