//! Perturbation in `f64`. The twin of `shaders/perturb.wgsl`.
//!
//! Pixels move through the reference in cohorts. One bound on a cohort's |δ| decides for all of
//! them whether to skip, to step untested or to step tested, so the lanes share every lookup.

mod cohort;
mod steps;

use super::lanes::LaneSet;
use crate::{
    control::Control,
    deep::{Reference, SHORTEST_SKIP},
    error::Result,
    field::{Escapes, MEMBER, Points, Task, UNDECIDED},
    number::{Wide, exp2i},
};
use cohort::{Cohort, DX, DY, PLAIN, Position, SAVED_X, SAVED_Y, UX, WX, WY};
use fearless_simd::{Level, dispatch, prelude::*};
use steps::{CANCELLATION, Event, RoughStep, Scales};

/// Pixels that start out together.
const CHUNK: usize = 4096;
const LONGEST_CALM_RUN: usize = 512;
/// Norms within a cohort stay within this ratio, so that none underflows.
const WIDEST_SPREAD: f64 = 1e-60;

pub(super) fn iterate(
    level: Level,
    task: &Task,
    reference: &Reference,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    let mut run = Run {
        task,
        reference,
        control,
        delta_c: if task.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::ONE.times_exp2(reference.exponent)
        },
        farthest: Wide::ZERO,
        waiting: Vec::new(),
        escapes: Escapes::new(points.len(), task.detail),
        twice_orbit: Vec::new(),
        rough_orbit: Vec::new(),
        events: Vec::new(),
        leaving: LaneSet::new(CHUNK),
    };
    for first in (0..points.len()).step_by(CHUNK) {
        let start = Position {
            n: 1,
            m: reference.start(),
            exponent: reference.exponent,
            rebased_at: 0,
            saved: None,
        };
        let range = first..points.len().min(first + CHUNK);
        let mut cohort = Cohort::new(start, range.len());
        for index in range {
            let [x, y] = points.at(index);
            cohort.lanes.push(
                index as u32,
                [
                    x,
                    y,
                    x,
                    y,
                    f64::from(u8::from(task.wants_derivative())),
                    0.0,
                    0.0,
                    0.0,
                ],
            );
        }
        run.farthest = Wide::real(
            dispatch!(level, simd => steps::extent(simd, &mut cohort, UX))
                .1
                .sqrt(),
        );
        run.waiting.push(cohort);
        while let Some(cohort) = run.waiting.pop() {
            if task.wants_derivative() {
                dispatch!(level, simd => run.finish::<_, true, 2>(simd, cohort))?;
            } else {
                dispatch!(level, simd => run.finish::<_, false, 4>(simd, cohort))?;
            }
        }
    }
    Ok(run.escapes)
}

struct Run<'a> {
    task: &'a Task,
    reference: &'a Reference,
    control: &'a Control,
    /// δc for u = 1.
    delta_c: Wide,
    /// The greatest |u|.
    farthest: Wide,
    waiting: Vec<Cohort>,
    escapes: Escapes,
    twice_orbit: Vec<[f64; 2]>,
    rough_orbit: Vec<RoughStep>,
    events: Vec<Event>,
    leaving: LaneSet,
}

impl Run<'_> {
    /// Runs a cohort until it is empty. `D`: carry the derivative. `N`: vectors interleaved.
    #[inline(always)]
    fn finish<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        mut cohort: Cohort,
    ) -> Result<()> {
        if cohort.at.m == 0 && self.task.shortcuts {
            self.drop_settled(&mut cohort);
        }
        cohort.at.rebased_at = if cohort.at.m == 0 {
            cohort.at.n
        } else {
            cohort.at.rebased_at
        };
        while cohort.lanes.len() > 0 {
            self.control.check()?;
            let size = self.measure::<S, D>(simd, &mut cohort);
            let Position { n, m, exponent, .. } = cohort.at;
            let (z, end) = (self.reference.wide(m), self.reference.end_after(m));
            let may_cancel = m > 0 && !size.times_exp2(1).is_below(z.abs());
            let is_rough = may_cancel || (z.abs() + size).to_f64()[0] > self.task.radius;
            let most = (end - m).min((self.task.limit - n) as usize);
            let is_plain = exponent == 0 && size.exponent >= PLAIN;
            if is_rough && is_plain && most > 0 {
                self.step_tested::<S, D, N>(simd, &mut cohort, most);
                continue;
            }
            if is_rough || m == end {
                self.test(&mut cohort, z, size, m == end);
            }
            if most == 0 {
                cohort
                    .lanes
                    .ids
                    .drain(..)
                    .for_each(|index| self.escapes.counts[index as usize] = UNDECIDED);
            } else if cohort.lanes.len() > 0 && !self.skip::<D>(&mut cohort, size, most) {
                self.step_untested::<S, D, N>(simd, &mut cohort, z, size, most);
            }
        }
        Ok(())
    }

    /// Returns a bound on |δ|, after sending much smaller lanes their own way and choosing the exponent.
    #[inline(always)]
    fn measure<S: Simd, const D: bool>(&mut self, simd: S, cohort: &mut Cohort) -> Wide {
        let (least, most) = steps::extent(simd, cohort, WX);
        if least < most * WIDEST_SPREAD {
            self.waiting
                .extend(cohort.split_off_below(most * WIDEST_SPREAD.sqrt(), 1));
        } else if cohort.at.m == 0
            && self.task.shortcuts
            && most < 1e-6 * exp2i(-2 * cohort.at.exponent)
        {
            // The next step squares δ, and the small lanes could skip much further than the large.
            self.waiting.extend(cohort.split_off_below(most / 16.0, 32));
        }
        let size = Wide::new(most.sqrt(), 0.0, cohort.at.exponent);
        let mut scale = size.exponent;
        if D && scale < PLAIN {
            scale = scale.max(
                Wide::new(
                    steps::extent(simd, cohort, DX).1.min(1e100).sqrt(),
                    0.0,
                    cohort.at.exponent,
                )
                .exponent,
            );
        }
        let exponent = if scale >= PLAIN { 0 } else { scale };
        let is_adrift = (exponent == 0) != (cohort.at.exponent == 0)
            || (exponent - cohort.at.exponent).abs() > 64;
        if is_adrift && scale > Wide::ZERO.exponent {
            cohort.rescale(exponent);
        }
        size
    }

    /// Retires the lanes that escaped, and rebases those that cancelled, or all.
    #[inline(always)]
    fn test(&mut self, cohort: &mut Cohort, z: Wide, size: Wide, rebases_all: bool) {
        let exponent = z.exponent.max(size.exponent).max(cohort.at.exponent - 500);
        let ([zx, zy], scale) = (z.in_units(exponent), exp2i(cohort.at.exponent - exponent));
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
                let rebased = rebased.get_or_insert_with(|| {
                    Cohort::new(
                        Position {
                            m: 0,
                            exponent,
                            ..cohort.at
                        },
                        capacity,
                    )
                });
                rebased.lanes.push(cohort.lanes.remove(lane), values);
            }
        }
        self.waiting.extend(rebased);
    }

    /// Chains all the skips that the bound allows, and applies them as one.
    #[inline(always)]
    fn skip<const D: bool>(&self, cohort: &mut Cohort, size: Wide, most: usize) -> bool {
        let (mut a, mut b, mut bound, mut length) = (Wide::ONE, Wide::ZERO, size, 0);
        while let Some((skip, steps)) =
            self.reference
                .longest_skip(cohort.at.m + length, bound, most - length)
        {
            (a, b) = (skip.a * a, skip.a * b + skip.b * self.delta_c);
            bound = a.abs() * size + b.abs() * self.farthest;
            length += steps;
        }
        if length > 0 {
            let derivative = if D {
                b.exponent
                    .max(a.exponent + cohort.at.exponent.min(self.reference.exponent))
            } else {
                i64::MIN
            };
            let exponent = bound.exponent.max(derivative);
            let exponent = if bound.is_zero() && !D {
                cohort.at.exponent
            } else if exponent >= PLAIN {
                0
            } else {
                exponent
            };
            cohort.apply::<D>(a, b, exponent);
            cohort.at.m += length;
            cohort.at.n += length as u32;
        }
        length > 0
    }

    /// Takes one step or more, for as long as the bound shows that no lane needs a test.
    #[inline(always)]
    fn step_untested<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
        z: Wide,
        size: Wide,
        most: usize,
    ) {
        let Position { m, exponent, .. } = cohort.at;
        self.twice_orbit.clear();
        let scales = if z.exponent < PLAIN && (exponent != 0 || size.exponent < PLAIN)
            || self.delta_c.exponent > exponent + 200
        {
            // Z and δ are both tiny, so this one step changes the exponent.
            let larger = z.exponent.max(size.exponent);
            let next = (larger + exponent)
                .max(self.delta_c.exponent)
                .max(exponent - (1 << 40));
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
            self.plan_calm_run(m, size.in_units(exponent)[0], exponent, scales, most);
            scales
        };
        if scales.square == 1.0 {
            steps::calm::<S, D, N, false>(simd, cohort, &self.twice_orbit, scales);
        } else {
            steps::calm::<S, D, N, true>(simd, cohort, &self.twice_orbit, scales);
        }
        cohort.at.m += self.twice_orbit.len();
        cohort.at.n += self.twice_orbit.len() as u32;
    }

    /// Lists 2Z for the steps from `m` during which the bound on |w| stays calm and in range.
    #[inline(always)]
    fn plan_calm_run(
        &mut self,
        m: usize,
        mut bound: f64,
        exponent: i64,
        scales: Scales,
        most: usize,
    ) {
        let added = scales.constant * self.farthest.to_f64()[0];
        let range = exp2i(PLAIN - 50)..=exp2i(-PLAIN);
        for (taken, &[x, y]) in self.reference.values()[m..m + most.min(LONGEST_CALM_RUN)]
            .iter()
            .enumerate()
        {
            let (z, delta) = ((x * x + y * y).sqrt(), bound * scales.square);
            if taken > 0 {
                let is_calm = 2.0 * delta < z && z + delta <= self.task.radius && z >= exp2i(PLAIN);
                let can_skip = (m + taken) % SHORTEST_SKIP == 1
                    && self
                        .reference
                        .longest_skip(m + taken, Wide::new(bound, 0.0, exponent), SHORTEST_SKIP)
                        .is_some();
                if !is_calm || can_skip || !range.contains(&bound) {
                    break;
                }
            }
            self.twice_orbit.push([2.0 * x, 2.0 * y]);
            bound = bound * (2.0 * z + delta) + added;
        }
    }

    #[inline(always)]
    fn step_tested<S: Simd, const D: bool, const N: usize>(
        &mut self,
        simd: S,
        cohort: &mut Cohort,
        most: usize,
    ) {
        let Position { n, m, .. } = cohort.at;
        let length = most.min(if cohort.lanes.len() > 16 { 48 } else { 192 });
        self.rough_orbit.clear();
        self.rough_orbit.extend(
            self.reference.values()[m..m + length]
                .iter()
                .map(|&z| RoughStep::new(z)),
        );
        let bound = self.task.radius.powi(2);
        steps::rough::<S, D, N>(
            simd,
            cohort,
            &self.rough_orbit,
            self.delta_c.to_f64()[0],
            bound,
            &mut self.events,
        );
        let first_new = self.waiting.len();
        for Event { lane, step, z, d } in self.events.drain(..) {
            let (id, n) = (cohort.lanes.ids[lane], n + step as u32);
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
            [values[WX], values[WY], values[DX], values[DY]] = [z[0], z[1], d[0], d[1]];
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
        cohort.at.m += length;
        cohort.at.n += length as u32;
    }

    /// Interior detection, after a rebase: retires the lanes whose z has come back to the saved one.
    #[inline(always)]
    fn drop_settled(&mut self, cohort: &mut Cohort) {
        let Position {
            n,
            exponent,
            rebased_at,
            saved,
            ..
        } = cohort.at;
        if n == rebased_at {
            return;
        }
        if let Some((_, saved_exponent)) = saved {
            // A point that creeps past a parabolic cycle in k turns moves by more than 1/k² in each.
            let turns = f64::from(self.task.limit) / f64::from(n - rebased_at);
            let tolerance = turns.powi(-2).clamp(exp2i(-50), exp2i(-30)).powi(2);
            let scale = exp2i((saved_exponent - exponent).min(200));
            for lane in (0..cohort.lanes.len()).rev() {
                let column = &cohort.lanes.columns;
                let moved = [
                    column[WX][lane] - column[SAVED_X][lane] * scale,
                    column[WY][lane] - column[SAVED_Y][lane] * scale,
                ];
                if moved[0] * moved[0] + moved[1] * moved[1] <= tolerance * cohort.norm(lane) {
                    self.escapes.counts[cohort.lanes.remove(lane) as usize] = MEMBER;
                }
            }
        }
        if saved.is_none_or(|(saved_at, _)| n - saved_at >= saved_at / 2) {
            cohort.lanes.copy_column(WX, SAVED_X);
            cohort.lanes.copy_column(WY, SAVED_Y);
            cohort.at.saved = Some((n, exponent));
        }
    }
}
