//! Skips for a whole cohort.

use super::{
    Run,
    cohort::{Cohort, PLAIN},
};
use crate::{deep::Fit, number::Wide};

/// δ ← a·δ + b·u
#[derive(Clone, Copy)]
struct Chain {
    a: Wide,
    b: Wide,
}

impl Run<'_> {
    /// Takes all the skips that the bound `size` allows within `most` steps, and says whether there were
    /// any. Linear ones are chained, and reach the lanes as one map.
    #[inline(always)]
    pub(super) fn skip<const D: bool>(
        &mut self,
        cohort: &mut Cohort,
        mut size: Wide,
        most: usize,
    ) -> bool {
        let mut chain: Option<Chain> = None;
        let unit = self.reference.exponent;
        let mut bound = size;
        let mut length = 0;
        while let Some((skip, steps, fit)) =
            self.orbit
                .longest_skip(cohort.at.m + length, bound, most - length)
        {
            let b = skip.b * self.delta_c;
            length += steps;
            if fit == Fit::Linear {
                let longer = chain.map_or(Chain { a: skip.a, b }, |chain| Chain {
                    a: skip.a * chain.a,
                    b: skip.a * chain.b + b,
                });
                bound = longer.a.abs() * size + longer.b.abs() * self.farthest;
                chain = Some(longer);
                continue;
            }
            if let Some(chain) = chain.take() {
                cohort.apply::<D>(
                    chain.a,
                    chain.b,
                    exponent_after::<D>(cohort, chain, bound, unit),
                );
            }
            bound = skip.image_of(bound) + b.abs() * self.farthest;
            size = bound;
            cohort.apply_series::<D>(
                skip,
                b,
                exponent_after::<D>(cohort, Chain { a: skip.a, b }, bound, unit),
            );
        }
        if let Some(chain) = chain {
            cohort.apply::<D>(
                chain.a,
                chain.b,
                exponent_after::<D>(cohort, chain, bound, unit),
            );
        }
        cohort.at.advance(length);
        length > 0
    }
}

/// The exponent that suits a cohort after a map that leaves |δ| below `bound`. A unit of u is 2^`unit`.
#[inline(always)]
fn exponent_after<const D: bool>(
    cohort: &Cohort,
    Chain { a, b }: Chain,
    bound: Wide,
    unit: i64,
) -> i64 {
    let mut scale = bound.exponent;
    if D {
        let carried = a.exponent + cohort.at.exponent.min(unit);
        scale = scale.max(b.exponent).max(carried);
    }
    if bound.is_zero() && !D {
        cohort.at.exponent
    } else if scale >= PLAIN {
        0
    } else {
        scale
    }
}
