//! Bounds a cohort's |δ|, and keeps its lanes within the range of one exponent.

use super::{
    Run,
    cohort::{Cohort, DX, PLAIN, WX},
    loops::extent,
};
use crate::number::Wide;
use fearless_simd::prelude::*;

/// Norms within a cohort stay within this ratio, so that none underflows when it is squared.
const WIDEST_SPREAD: f64 = 1e-60;

/// A derivative that has overflowed must not drag the exponent with it.
const LARGEST_DERIVATIVE_NORM: f64 = 1e100;
/// Rescaling touches every lane, so the exponent may lag this many bits behind the values.
const MOST_DRIFT: i64 = 64;

impl Run<'_> {
    /// Returns bounds on |δ| from below and above, after sending much smaller lanes their own way and choosing the exponent.
    #[inline(always)]
    pub(super) fn measure<S: Simd, const D: bool>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
    ) -> [Wide; 2] {
        let current = cohort.at.exponent;
        let (least, most) = extent(simd, cohort, WX);
        if least < most * WIDEST_SPREAD {
            self.waiting
                .push(cohort.split_off_below(most * WIDEST_SPREAD.sqrt(), &mut self.spare));
        }
        let size = Wide::new(most.sqrt(), 0.0, current);

        // The derivative shares δ's exponent, so the larger of the two sets it.
        let mut scale = size.exponent;
        if D && scale < PLAIN {
            let (_, norm) = extent(simd, cohort, DX);
            scale = scale
                .max(Wide::new(norm.min(LARGEST_DERIVATIVE_NORM).sqrt(), 0.0, current).exponent);
        }
        let wanted = if scale >= PLAIN { 0 } else { scale };
        let has_drifted = (wanted == 0) != (current == 0) || (wanted - current).abs() > MOST_DRIFT;
        if has_drifted && scale > Wide::ZERO.exponent {
            cohort.rescale(wanted);
        }
        [Wide::new(least.sqrt(), 0.0, current), size]
    }
}
