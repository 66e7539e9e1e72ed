//! Iterates one point in big numbers, and carries only the bits that matter.
//!
//! Rounding Z by e acts like moving the point by e / D, where D is the derivative of Z by the point.
//! So a step needs log₂|D| fewer bits than the point itself.

use super::digits::{Base, Digits, Stepper};
use crate::number::Wide;
use serde::{Deserialize, Serialize};

/// Z must be good to a float's precision too, even when it is small.
pub(super) const FEWEST_BITS: i64 = 120;

/// How the walk goes on, besides its constant.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rules {
    /// The precision of the point.
    pub bits: usize,
    pub is_julia: bool,
    pub drops_bits: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Walker {
    pub n: u64,
    pub z: Digits,
    /// z as a float.
    pub value: Wide,
    /// The derivative of z by the point, which is D, and that by z₁ alone, which is A.
    pub by_point: Wide,
    pub by_start: Wide,
    /// z at the last n that was a power of two, and the exponent of A there.
    saved: Digits,
    saved_exponent: i64,
}

impl Walker {
    pub fn new(base: Base, start: &super::Big) -> Self {
        Self {
            n: 1,
            z: base.digits(start),
            value: start.to_wide(),
            by_point: Wide::ONE,
            by_start: Wide::ONE,
            saved: Vec::new(),
            saved_exponent: 0,
        }
    }

    /// Whether z has come round to an earlier value, on a cycle that attracts its neighbours.
    #[inline]
    pub fn has_settled(&self) -> bool {
        let attracts = self.by_start.exponent < self.saved_exponent - 1 || self.by_start.is_zero();
        attracts
            && self.z.first() == self.saved.first()
            && self.z.last() == self.saved.last()
            && self.z == self.saved
    }

    #[inline]
    pub fn step(&mut self, stepper: &mut Stepper, rules: Rules) {
        if self.n.is_power_of_two() {
            self.saved.clone_from(&self.z);
            self.saved_exponent = self.by_start.exponent;
        }
        let slope = self.value.times_exp2(1);
        self.by_start = slope * self.by_start;
        self.by_point = if rules.is_julia {
            self.by_start
        } else {
            slope * self.by_point + Wide::ONE
        };
        if rules.drops_bits {
            let bits = (rules.bits as i64 - self.by_point.exponent.max(0)).max(FEWEST_BITS);
            self.z.resize(stepper.base.len_for(bits as u32), [0; 2]);
        }
        stepper.step(&mut self.z);
        self.value = stepper.base.wide(&self.z);
        self.n += 1;
    }
}
