//! Bounds a cohort's |δ|, and keeps its lanes within the range of one exponent.

use super::{
    Run,
    cohort::{Cohort, DX, PLAIN, WX},
    loops::extent,
};
use crate::number::{Wide, exp2i};
use fearless_simd::prelude::*;

/// Norms within a cohort stay within this ratio, so that none underflows when it is squared.
const WIDEST_SPREAD: f64 = 1e-60;
/// The step after a rebase squares δ. Below this |δ|², the result is small enough to skip.
const SKIPS_AFTER_SQUARING: f64 = 1e-6;
/// Lanes with a |δ|² this many times smaller can then skip much further than the largest.
const WORTH_SPLITTING: f64 = 16.0;
/// A smaller cohort wastes more in empty lanes than it gains.
const SMALLEST_SPLIT: usize = 32;
/// A derivative that has overflowed must not drag the exponent with it.
const LARGEST_DERIVATIVE_NORM: f64 = 1e100;
/// Rescaling touches every lane, so the exponent may lag this many bits behind the values.
const MOST_DRIFT: i64 = 64;

impl Run<'_> {
    /// Returns a bound on |δ|, after sending much smaller lanes their own way and choosing the exponent.
    #[inline(always)]
    pub(super) fn measure<S: Simd, const D: bool>(&mut self, simd: S, cohort: &mut Cohort) -> Wide {
        let current = cohort.at.exponent;
        let (least, most) = extent(simd, cohort, WX);
        if least < most * WIDEST_SPREAD {
            self.waiting
                .extend(cohort.split_off_below(most * WIDEST_SPREAD.sqrt(), 1));
        } else if cohort.at.m == 0
            && self.task.shortcuts
            && most < SKIPS_AFTER_SQUARING * exp2i(-2 * current)
        {
            self.waiting
                .extend(cohort.split_off_below(most / WORTH_SPLITTING, SMALLEST_SPLIT));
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
        size
    }
}
