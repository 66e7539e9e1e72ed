//! Perturbation in `f64`. `cpu::scalar` has the plain definition, and `docs/deep-zoom.md` the symbols.
//!
//! Pixels move through the reference in *cohorts*, all of whose lanes are at the same step. One bound on
//! a cohort's |δ| decides what all of them do next, so the lanes share every lookup:
//!
//! - `skipping`, if the bound is small enough for a skip;
//! - `untested` steps, if the bound shows that no lane can escape or cancel;
//! - `tested` steps otherwise. A lane that comes near zero is `rebased`, and goes on in a new cohort.
//!
//! `scaling` finds the bound and keeps the numbers in range.
//! Near a minibrot, pixels first take whole periods in `renormalized`.
//! For an orbit's statistic, they leave `checkpoints`.
//! Everything is inlined into one function, which is compiled once for each instruction set.

mod checkpoints;
mod cohort;
mod loops;
mod rebased;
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
    formula::{Noting, Program},
    number::Wide,
};
use checkpoints::Checkpoint;
use cohort::{Cohort, Columns, PLAIN, Position};
use fearless_simd::{Level, dispatch, prelude::*};
use loops::{Event, RoughStep};
use rebased::{History, Pools};

/// Pixels that start out together. The lanes of more would not fit the cache.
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
    let statistic = task.detail.statistic;
    let mut run = Run {
        checkpoints: vec![Default::default(); statistic.map_or(0, |_| points.len())],
        level,
        task,
        reference,
        orbit: reference.reader(),
        points,
        control,
        histories: vec![History::NONE; points.len()],
        pools: Pools::default(),
        delta_c: if task.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::ONE.times_exp2(reference.exponent)
        },
        farthest: Wide::real(
            points
                .iter()
                .fold(0.0, |most: f64, [x, y]| most.max(x * x + y * y))
                .sqrt(),
        ),
        waiting: Vec::new(),
        escapes: Escapes::new(points.len(), task),
        spare: Vec::new(),
        twice_orbit: Vec::new(),
        rough_orbit: Vec::new(),
        events: Vec::new(),
        leaving: LaneSet::new(points.len()),
    };
    match &reference.renormalized {
        Some(renormalized) => run.start_after_turns(renormalized)?,
        None => run.start_plainly()?,
    }
    run.run_rebased()?;
    if let Some(statistic) = statistic {
        run.take_statistics(Noting::new(statistic, Program::quadratic()));
    }

    Ok(run.escapes)
}

struct Run<'a> {
    level: Level,
    orbit: Reader<'a>,
    task: &'a Task,
    reference: &'a Reference,
    points: &'a Points,
    control: &'a Control,
    /// One for each point.
    histories: Vec<History>,
    /// The older and the newer of each point, if a statistic is wanted.
    checkpoints: Vec<[Checkpoint; 2]>,
    pools: Pools,
    /// δc for u = 1.
    delta_c: Wide,
    /// The greatest |u|.
    farthest: Wide,
    waiting: Vec<Cohort>,
    escapes: Escapes,
    // Scratch space, kept to save allocations.
    spare: Vec<Columns>,
    twice_orbit: Vec<[f64; 2]>,
    rough_orbit: Vec<RoughStep>,
    events: Vec<Event>,
    leaving: LaneSet,
}

impl Run<'_> {
    fn start_plainly(&mut self) -> Result<()> {
        let start = Position {
            m: self.reference.start(),
            exponent: self.reference.exponent,
            steps: 1,
            most_steps: self.task.limit,
        };
        let derivative = if self.task.wants_derivative() {
            1.0
        } else {
            0.0
        };
        for first in (0..self.points.len()).step_by(CHUNK) {
            let range = first..self.points.len().min(first + CHUNK);
            let mut cohort = Cohort::new(start, &mut self.spare);
            for index in range {
                let [x, y] = self.points.at(index);
                cohort
                    .lanes
                    .push(index as u32, [x, y, x, y, derivative, 0.0]);
            }
            self.waiting.push(cohort);
            self.run_waiting()?;
        }
        Ok(())
    }

    fn start_after_turns(&mut self, renormalized: &Renormalized) -> Result<()> {
        let (ids, exits) = renormalized::turns(
            self.level,
            self.task,
            renormalized,
            self.points,
            self.control,
        )?;
        for (index, id) in ids.into_iter().enumerate() {
            if has_escaped(exits.counts[index]) {
                let steps = whole_count(&exits.counts, &exits.epochs, index) * renormalized.period;
                let [z, d] = renormalized::exit(renormalized, &exits, index);
                let [ux, uy] = self.points.at(id as usize);
                self.rebase(
                    id,
                    steps,
                    [z[0], z[1], ux, uy, d[0], d[1]],
                    renormalized.to_z.exponent,
                );
            } else {
                self.escapes.counts[id as usize] = exits.counts[index];
            }
        }
        Ok(())
    }

    fn run_rebased(&mut self) -> Result<()> {
        while let Some(cohort) = self.next_pool() {
            self.waiting.push(cohort);
            self.run_waiting()?;
        }
        Ok(())
    }

    /// Runs the waiting cohorts until each of their lanes has finished or been rebased.
    fn run_waiting(&mut self) -> Result<()> {
        let level = self.level;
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
        let mut last_rebased = Wide::ZERO;
        while cohort.lanes.len() > 0 {
            self.control.check()?;
            let [least, size] = self.measure::<S, D>(simd, &mut cohort);
            let Position {
                m,
                exponent,
                steps,
                most_steps,
            } = cohort.at;
            let z = self.orbit.wide(m);
            let end = self.reference.end_after(m);
            let most = ((end - m) as u64).min(most_steps - steps) as usize;
            if m > 0
                && most_steps > steps
                && rebased::stays_together(z, [least, size], last_rebased)
            {
                if !self.checkpoints.is_empty() {
                    for &id in &cohort.lanes.ids {
                        self.forget_checkpoints_at_dip(id, size.exponent);
                    }
                }
                cohort.rebase(z);
                last_rebased = least;
                continue;
            }
            let mut longest_run = most;
            if !self.checkpoints.is_empty() {
                longest_run = most.min(self.mind_checkpoints(&cohort, z, size));
            }
            let may_cancel = m > 0 && !size.times_exp2(1).is_below(z.abs());
            let needs_test = may_cancel || (z.abs() + size).to_f64()[0] > self.task.radius;
            let is_plain = exponent == 0 && size.exponent >= PLAIN;
            if needs_test && is_plain && most > 0 {
                self.step_tested::<S, D, N>(simd, &mut cohort, longest_run);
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
                self.step_untested::<S, D, N>(simd, &mut cohort, z, size, longest_run);
            }
        }
        self.spare.push(cohort.lanes);
        Ok(())
    }
}
