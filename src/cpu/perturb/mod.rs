//! Perturbation in `f64`. `cpu::scalar` has the plain definition, and `docs/deep-zoom.md` the symbols.
//!
//! Pixels move through the reference in *cohorts*, all of whose lanes are at the same step. One bound on
//! a cohort's |δ| decides what all of them do next, so the lanes share every lookup:
//!
//! - `skipping`, if the bound is small enough for a skip;
//! - `untested` steps, if the bound shows that no lane can escape or cancel;
//! - `tested` steps otherwise. A lane that cancels is rebased, and goes on in a new cohort.
//!
//! `scaling` finds the bound and keeps the numbers in range. `interior` retires the lanes that settle.
//! Near a minibrot, pixels first take whole periods in `renormalized`.
//! Everything is inlined into one function, which is compiled once for each instruction set.

mod cohort;
mod interior;
mod loops;
mod renormalized;
mod scaling;
mod skipping;
mod tested;
mod untested;

use super::lanes::LaneSet;
use crate::{
    control::Control,
    deep::{Reader, Reference, Renormalized},
    error::Result,
    field::{Escapes, Points, Task, UNDECIDED, has_escaped, whole_count},
    number::Wide,
};
use cohort::{Cohort, PLAIN, Position, UX};
use fearless_simd::{Level, dispatch, prelude::*};
use loops::{Event, RoughStep};

/// Pixels that start out together.
const CHUNK: usize = 4096;
/// Vectors that are stepped together to hide latency. A derivative doubles the registers that each takes.
const INTERLEAVED: usize = 4;
const INTERLEAVED_WITH_DERIVATIVE: usize = 2;

pub(super) fn iterate(
    level: Level,
    task: &Task,
    reference: &Reference,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    let mut run = Run {
        level,
        task,
        reference,
        orbit: reference.reader(),
        control,
        delta_c: if task.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::ONE.times_exp2(reference.exponent)
        },
        farthest: Wide::ZERO,
        waiting: Vec::new(),
        escapes: Escapes::new(points.len(), task),
        twice_orbit: Vec::new(),
        rough_orbit: Vec::new(),
        events: Vec::new(),
        leaving: LaneSet::new(CHUNK),
    };
    match &reference.renormalized {
        Some(renormalized) => run.start_after_turns(renormalized, points)?,
        None => run.start_plainly(points)?,
    }
    Ok(run.escapes)
}

struct Run<'a> {
    level: Level,
    orbit: Reader<'a>,
    task: &'a Task,
    reference: &'a Reference,
    control: &'a Control,
    /// δc for u = 1.
    delta_c: Wide,
    /// The greatest |u|.
    farthest: Wide,
    waiting: Vec<Cohort>,
    escapes: Escapes,
    // Scratch space, kept to save allocations.
    twice_orbit: Vec<[f64; 2]>,
    rough_orbit: Vec<RoughStep>,
    events: Vec<Event>,
    leaving: LaneSet,
}

impl Run<'_> {
    fn start_plainly(&mut self, points: &Points) -> Result<()> {
        let start = Position {
            n: 1,
            m: self.reference.start(),
            exponent: self.reference.exponent,
            rebased_at: 0,
            saved: None,
        };
        let derivative = if self.task.wants_derivative() {
            1.0
        } else {
            0.0
        };
        for first in (0..points.len()).step_by(CHUNK) {
            let range = first..points.len().min(first + CHUNK);
            let mut cohort = Cohort::new(start, range.len());
            for index in range {
                let [x, y] = points.at(index);
                cohort
                    .lanes
                    .push(index as u32, [x, y, x, y, derivative, 0.0, 0.0, 0.0]);
            }
            self.run(cohort)?;
        }
        Ok(())
    }

    /// A cohort's lanes have taken different numbers of turns. They go on as if all had taken the
    /// fewest, and the rest is added afterwards.
    fn start_after_turns(&mut self, renormalized: &Renormalized, points: &Points) -> Result<()> {
        let (places, exits) =
            renormalized::turns(self.level, self.task, renormalized, points, self.control)?;
        let mut leavers = Vec::new();
        for (index, &place) in places.iter().enumerate() {
            match exits.counts[index] {
                count if has_escaped(count) => leavers.push(index),
                count => self.escapes.counts[place as usize] = count,
            }
        }
        let steps =
            |index: usize| whole_count(&exits.counts, &exits.epochs, index) * renormalized.period;
        for chunk in leavers.chunks(CHUNK) {
            let n = chunk.iter().map(|&index| steps(index)).min().unwrap_or(0);
            let start = Position {
                n,
                m: 0,
                exponent: renormalized.to_z.exponent,
                rebased_at: n,
                saved: None,
            };
            let mut cohort = Cohort::new(start, chunk.len());
            for &index in chunk {
                let [x, y] = points.at(places[index] as usize);
                let [z, dz] = renormalized::exit(renormalized, &exits, index);
                cohort
                    .lanes
                    .push(places[index], [z[0], z[1], x, y, dz[0], dz[1], 0.0, 0.0]);
            }
            self.run(cohort)?;
            for &index in chunk {
                self.escapes
                    .delay(places[index] as usize, steps(index) - n, self.task.limit);
            }
        }
        Ok(())
    }

    /// Runs a cohort, and all that part from it.
    fn run(&mut self, mut cohort: Cohort) -> Result<()> {
        let level = self.level;
        let (_, farthest_norm) = dispatch!(level, simd => loops::extent(simd, &mut cohort, UX));
        self.farthest = Wide::real(farthest_norm.sqrt());
        self.waiting.push(cohort);
        while let Some(cohort) = self.waiting.pop() {
            if self.task.wants_derivative() {
                dispatch!(level, simd => self.finish::<_, true, INTERLEAVED_WITH_DERIVATIVE>(simd, cohort))?;
            } else {
                dispatch!(level, simd => self.finish::<_, false, INTERLEAVED>(simd, cohort))?;
            }
        }
        Ok(())
    }
    /// Runs a cohort until it is empty. `D`: carry the derivative. `N`: vectors interleaved.
    #[inline(always)]
    fn finish<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        mut cohort: Cohort,
    ) -> Result<()> {
        if cohort.at.m == 0 {
            if self.task.shortcuts {
                self.retire_settled(&mut cohort);
            }
            cohort.at.rebased_at = cohort.at.n;
        }
        while cohort.lanes.len() > 0 {
            self.control.check()?;
            let size = self.measure::<S, D>(simd, &mut cohort);
            let Position { n, m, exponent, .. } = cohort.at;
            let z = self.orbit.wide(m);
            let end = self.reference.end_after(m);
            let most = ((end - m) as u64).min(self.task.limit - n) as usize;
            let may_cancel = m > 0 && !size.times_exp2(1).is_below(z.abs());
            let needs_test = may_cancel || (z.abs() + size).to_f64()[0] > self.task.radius;
            let is_plain = exponent == 0 && size.exponent >= PLAIN;
            if needs_test && is_plain && most > 0 {
                self.step_tested::<S, D, N>(simd, &mut cohort, most);
                continue;
            }
            if needs_test || m == end {
                self.test_once(&mut cohort, z, size, m == end);
            }
            if most == 0 {
                for index in cohort.lanes.ids.drain(..) {
                    self.escapes.counts[index as usize] = UNDECIDED;
                }
            } else if cohort.lanes.len() > 0 && !self.skip::<D>(&mut cohort, size, most) {
                self.step_untested::<S, D, N>(simd, &mut cohort, z, size, most);
            }
        }
        Ok(())
    }
}
