//! Steps for which the bound on |δ| shows that no lane can escape or cancel.

use super::{
    Run,
    cohort::{Cohort, PLAIN, Position},
    loops::{self, Scales},
};
use crate::{
    deep::SHORTEST_SKIP,
    number::{Wide, exp2i},
};
use fearless_simd::prelude::*;

/// The bound grows faster than δ does, so it is measured afresh after this many steps.
const LONGEST_RUN: usize = 512;
/// In a run, w may fall this many bits below [`PLAIN`], and its square is still a normal number.
const BITS_TO_SPARE: i64 = 50;
/// δc may be this many bits above the cohort's exponent, and the sum's square is still finite.
const MOST_BITS_ABOVE: i64 = -PLAIN;
/// One step lowers the exponent by at most this, so that an exact zero cannot overflow it.
const STEEPEST_FALL: i64 = 1 << 40;

impl Run<'_> {
    /// Takes one step or more from Z = `z`, and at most `most`. `size` bounds |δ|.
    #[inline(always)]
    pub(super) fn step_untested<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
        z: Wide,
        size: Wide,
        most: usize,
    ) {
        let Position { m, exponent, .. } = cohort.at;
        self.twice_orbit.clear();
        let both_are_tiny = z.exponent < PLAIN && (exponent != 0 || size.exponent < PLAIN);
        let scales = if both_are_tiny || self.delta_c.exponent > exponent + MOST_BITS_ABOVE {
            // The result is of quite another size, so this one step changes the exponent.
            let product = z.exponent.max(size.exponent) + exponent;
            let next = product
                .max(self.delta_c.exponent)
                .max(exponent - STEEPEST_FALL);
            self.twice_orbit
                .push(z.times_exp2(1).in_units(next - exponent));
            cohort.at.exponent = next;
            Scales {
                square: exp2i(2 * exponent - next),
                constant: self.delta_c.in_units(next)[0],
            }
        } else {
            let scales = Scales {
                square: exp2i(exponent),
                constant: self.delta_c.in_units(exponent)[0],
            };
            self.plan_run(m, size.in_units(exponent)[0], exponent, scales, most);
            scales
        };
        if scales.square == 1.0 {
            loops::calm::<S, D, N, false>(simd, cohort, &self.twice_orbit, scales);
        } else {
            loops::calm::<S, D, N, true>(simd, cohort, &self.twice_orbit, scales);
        }
        cohort.at.advance(self.twice_orbit.len());
    }

    /// Lists 2Z for the steps from `m` until a test is needed, a skip is possible, or the `bound` on
    /// |w| leaves its range.
    #[inline(always)]
    fn plan_run(&mut self, m: usize, mut bound: f64, exponent: i64, scales: Scales, most: usize) {
        let added = scales.constant * self.farthest.to_f64()[0];
        let range = exp2i(PLAIN - BITS_TO_SPARE)..=exp2i(-PLAIN);
        let mut skips = self.reference.reader();
        let orbit = self.orbit.values(m, most.min(LONGEST_RUN));
        for (taken, &[x, y]) in orbit.iter().enumerate() {
            let z = (x * x + y * y).sqrt();
            let delta = bound * scales.square;
            if taken > 0 {
                let is_calm = 2.0 * delta < z && z + delta <= self.task.radius && z >= exp2i(PLAIN);
                let can_skip = (m + taken) % SHORTEST_SKIP == 1
                    && skips
                        .longest_skip(m + taken, Wide::new(bound, 0.0, exponent), most - taken)
                        .is_some();
                if !is_calm || can_skip || !range.contains(&bound) {
                    break;
                }
            }
            self.twice_orbit.push([2.0 * x, 2.0 * y]);
            bound = bound * (2.0 * z + delta) + added;
        }
    }
}
