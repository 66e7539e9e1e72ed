//! Skips for a whole cohort.

use super::{
    Run,
    cohort::{Cohort, PLAIN},
};
use crate::number::Wide;

impl Run<'_> {
    /// Chains all the skips that the bound `size` allows within `most` steps, and applies them as one
    /// map δ ← a·δ + b·u. Says whether there were any.
    #[inline(always)]
    pub(super) fn skip<const D: bool>(
        &mut self,
        cohort: &mut Cohort,
        size: Wide,
        most: usize,
    ) -> bool {
        let mut a = Wide::ONE;
        let mut b = Wide::ZERO;
        let mut bound = size;
        let mut length = 0;
        while let Some((skip, steps)) =
            self.orbit
                .longest_skip(cohort.at.m + length, bound, most - length)
        {
            a = skip.a * a;
            b = skip.a * b + skip.b * self.delta_c;
            bound = a.abs() * size + b.abs() * self.farthest;
            length += steps;
        }
        if length == 0 {
            return false;
        }

        let mut scale = bound.exponent;
        if D {
            let carried = a.exponent + cohort.at.exponent.min(self.reference.exponent);
            scale = scale.max(b.exponent).max(carried);
        }
        let exponent = if bound.is_zero() && !D {
            cohort.at.exponent
        } else if scale >= PLAIN {
            0
        } else {
            scale
        };
        cohort.apply::<D>(a, b, exponent);
        cohort.at.advance(length);
        true
    }
}
