//! Steps at which a lane may escape, or come so near zero that it is better off in another cohort.

use super::{
    Run,
    cohort::{Cohort, Position},
    loops::{self, Event, RoughStep},
};
use crate::{
    field::UNDECIDED,
    number::{Wide, exp2i},
};
use fearless_simd::prelude::*;

/// A lane that leaves idles until the run ends, so runs are short. A small cohort has few lanes to idle,
/// and pays more for starting a run.
const USUAL_RUN: usize = 32;
const SMALL_COHORT: usize = 16;
const SMALL_COHORT_RUN: usize = 192;
/// A test's units are at most this many bits below the cohort's, so that the values' squares are finite.
const MOST_BITS_BELOW: i64 = 500;
/// A pixel must rebase when |z|² falls below this share of |Z|²: ten bits of δ have then cancelled.
const CANCELLATION: f64 = 1.0 / (1 << 20) as f64;
/// Where Z is below 2^this, the pixels that are too leave their cohort, since they can skip far next.
pub(super) const DIP: i64 = -16;
/// Those whose |δ|² is below this share of |Z|² still follow the reference, and would lose by a rebase.
const FOLLOWING: f64 = 1.0 / 16.0;

#[inline(always)]
fn norm([x, y]: [f64; 2]) -> f64 {
    x * x + y * y
}

impl Run<'_> {
    /// At most `most` steps, for a cohort of plain floats.
    #[inline(always)]
    pub(super) fn step_tested<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
        most: usize,
    ) {
        let longest = most.min(if cohort.lanes.len() > SMALL_COHORT {
            USUAL_RUN
        } else {
            SMALL_COHORT_RUN
        });
        let dip = if self.task.shortcuts {
            exp2i(2 * DIP)
        } else {
            0.0
        };
        let step = |&z: &[f64; 2]| {
            RoughStep::new(
                z,
                if norm(z) < dip {
                    dip
                } else {
                    CANCELLATION * norm(z)
                },
            )
        };
        self.rough_orbit.clear();
        self.rough_orbit
            .extend(self.orbit.values(cohort.at.m, longest).iter().map(step));
        let bound = self.task.radius.powi(2);
        let mut events = std::mem::take(&mut self.events);
        loops::rough::<S, D, N>(
            simd,
            cohort,
            &self.rough_orbit,
            self.delta_c.to_f64()[0],
            bound,
            &mut events,
        );

        let first_new = self.waiting.len();
        for Event { lane, step, w, d } in events.drain(..) {
            let id = cohort.lanes.ids[lane];
            let mut at = cohort.at;
            at.advance(step);
            let reference = self.rough_orbit[step].z;
            let z = [reference[0] + w[0], reference[1] + w[1]];
            let [.., ux, uy, _, _] = cohort.lanes.get(lane);
            self.leaving.insert(lane, 1);
            // An event is either past the radius or beside zero.
            if norm(z) > bound / 2.0 {
                self.escape(id, at.steps, z, d);
            } else if norm(w) >= FOLLOWING * norm(reference) {
                self.rebase(id, at.steps, [z[0], z[1], ux, uy, d[0], d[1]], 0);
            } else {
                // Lanes that leave at the same step go on together.
                let found = self.waiting[first_new..]
                    .iter()
                    .position(|other| other.at.m == at.m);
                let place = found.map_or(self.waiting.len(), |found| first_new + found);
                if found.is_none() {
                    self.waiting.push(Cohort::new(at, &mut self.spare));
                }
                self.waiting[place]
                    .lanes
                    .push(id, [w[0], w[1], ux, uy, d[0], d[1]]);
            }
        }
        self.events = events;
        self.leaving.drain(
            cohort.lanes.len(),
            #[inline(always)]
            |lane| {
                cohort.lanes.remove(lane);
            },
        );
        cohort.at.advance(self.rough_orbit.len());
    }

    #[inline(always)]
    fn escape(&mut self, id: u32, steps: u64, z: [f64; 2], derivative: [f64; 2]) {
        match self.histories[id as usize].n + steps {
            n if n > self.task.limit => self.escapes.counts[id as usize] = UNDECIDED,
            n => self.escapes.set(
                id as usize,
                n,
                z.map(|part| part as f32),
                derivative.map(|part| part as f32),
            ),
        }
    }

    /// Tests a cohort of any exponent against Z = `z`, and takes no step. It retires the lanes that have
    /// escaped, and rebases those that no longer follow a tiny Z, or all at the end of the reference.
    #[inline(always)]
    pub(super) fn test_once(
        &mut self,
        cohort: &mut Cohort,
        z: Wide,
        size: Wide,
        rebases_all: bool,
    ) {
        let Position { steps, .. } = cohort.at;
        let exponent = z
            .exponent
            .max(size.exponent)
            .max(cohort.at.exponent - MOST_BITS_BELOW);
        let reference = z.in_units(exponent);
        let scale = exp2i(cohort.at.exponent - exponent);
        let bound = self.task.radius.powi(2) * exp2i(-2 * exponent);
        let following = if rebases_all {
            0.0
        } else {
            FOLLOWING * norm(reference)
        };
        for lane in (0..cohort.lanes.len()).rev() {
            let [x, y, ux, uy, dx, dy] = cohort.lanes.get(lane);
            let w = [x * scale, y * scale];
            let d = [dx * scale, dy * scale];
            let z = [reference[0] + w[0], reference[1] + w[1]];
            if norm(z) > bound {
                let [z, d] = [z, d].map(|pair| pair.map(|part| part * exp2i(exponent)));
                self.escape(cohort.lanes.remove(lane), steps, z, d);
            } else if norm(w) >= following {
                self.rebase(
                    cohort.lanes.remove(lane),
                    steps,
                    [z[0], z[1], ux, uy, d[0], d[1]],
                    exponent,
                );
            }
        }
    }
}
