//! Steps at which a lane may escape, or cancel against the reference and need a rebase.

use super::{
    Run,
    cohort::{Cohort, DX, DY, Position, WX, WY},
    loops::{self, CANCELLATION, Event, RoughStep},
};
use crate::number::{Wide, exp2i};
use fearless_simd::prelude::*;

/// A lane that leaves idles until the run ends, so runs are short. A small cohort has few lanes to idle,
/// and pays more for starting a run.
const USUAL_RUN: usize = 48;
const SMALL_COHORT: usize = 16;
const SMALL_COHORT_RUN: usize = 192;
/// A test's units are at most this many bits below the cohort's, so that the values' squares are finite.
const MOST_BITS_BELOW: i64 = 500;

impl Run<'_> {
    /// At most `most` steps, for a cohort of plain floats.
    #[inline(always)]
    pub(super) fn step_tested<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
        most: usize,
    ) {
        let Position { n, m, .. } = cohort.at;
        let longest = most.min(if cohort.lanes.len() > SMALL_COHORT {
            USUAL_RUN
        } else {
            SMALL_COHORT_RUN
        });
        self.rough_orbit.clear();
        self.rough_orbit.extend(
            self.orbit
                .values(m, longest)
                .iter()
                .map(|&z| RoughStep::new(z)),
        );
        let bound = self.task.radius.powi(2);
        loops::rough::<S, D, N>(
            simd,
            cohort,
            &self.rough_orbit,
            self.delta_c.to_f64()[0],
            bound,
            &mut self.events,
        );

        let first_new = self.waiting.len();
        for Event { lane, step, z, d } in self.events.drain(..) {
            let id = cohort.lanes.ids[lane];
            let n = n + step as u64;
            self.leaving.insert(lane, 1);
            // An event is either past the radius or beside zero.
            if z[0] * z[0] + z[1] * z[1] > bound / 2.0 {
                self.escapes.set(
                    id as usize,
                    n,
                    z.map(|part| part as f32),
                    d.map(|part| part as f32),
                );
                continue;
            }
            let mut values = cohort.lanes.get(lane);
            [values[WX], values[WY]] = z;
            [values[DX], values[DY]] = d;
            // Lanes that rebase at the same step go on together.
            let found = self.waiting[first_new..]
                .iter()
                .position(|other| other.at.n == n);
            let place = found.map_or(self.waiting.len(), |found| first_new + found);
            if found.is_none() {
                self.waiting.push(Cohort::new(
                    Position {
                        n,
                        m: 0,
                        ..cohort.at
                    },
                    1,
                ));
            }
            self.waiting[place].lanes.push(id, values);
        }
        self.leaving.drain(
            cohort.lanes.len(),
            #[inline(always)]
            |lane| {
                cohort.lanes.remove(lane);
            },
        );
        cohort.at.advance(self.rough_orbit.len());
    }

    /// Tests a cohort of any exponent against Z = `z`, and takes no step. It retires the lanes that have
    /// escaped, and rebases those that have cancelled, or all at the end of the reference.
    #[inline(always)]
    pub(super) fn test_once(
        &mut self,
        cohort: &mut Cohort,
        z: Wide,
        size: Wide,
        rebases_all: bool,
    ) {
        let exponent = z
            .exponent
            .max(size.exponent)
            .max(cohort.at.exponent - MOST_BITS_BELOW);
        let [zx, zy] = z.in_units(exponent);
        let scale = exp2i(cohort.at.exponent - exponent);
        let bound = self.task.radius.powi(2) * exp2i(-2 * exponent);
        let floor = if rebases_all {
            f64::INFINITY
        } else {
            CANCELLATION * (zx * zx + zy * zy)
        };
        let mut rebased = None;
        for lane in (0..cohort.lanes.len()).rev() {
            let mut values = cohort.lanes.get(lane);
            [values[WX], values[WY]] = [zx + values[WX] * scale, zy + values[WY] * scale];
            [values[DX], values[DY]] = [values[DX] * scale, values[DY] * scale];
            let norm = values[WX] * values[WX] + values[WY] * values[WY];
            if norm > bound {
                let plain = |column: usize| (values[column] * exp2i(exponent)) as f32;
                let index = cohort.lanes.remove(lane) as usize;
                self.escapes.set(
                    index,
                    cohort.at.n,
                    [plain(WX), plain(WY)],
                    [plain(DX), plain(DY)],
                );
            } else if norm < floor {
                let capacity = if rebases_all { lane + 1 } else { 0 };
                let start = Position {
                    m: 0,
                    exponent,
                    ..cohort.at
                };
                let rebased = rebased.get_or_insert_with(|| Cohort::new(start, capacity));
                rebased.lanes.push(cohort.lanes.remove(lane), values);
            }
        }
        self.waiting.extend(rebased);
    }
}
