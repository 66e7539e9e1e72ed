//! Finds the cycle that attracts a member, for any formula and at any depth.
//!
//! The orbit of zero comes nearer to zero than ever before when it has gone once round the cycle. So
//! each such step is a candidate for the period, and Newton's method looks for a cycle through that z.
//! All steps are perturbed and take skips, so a long period costs little more than a short one.

use super::{FormulaReference, FormulaRequest};
use crate::{
    deep::SHORTEST_SKIP,
    formula::{Line, Perturbed, Program, Scalars, Split, Tangents, WithTangents, apply},
    number::{Linear, Wide, exp2i},
    scene::MOST_FOLDS,
};

/// A member whose cycle has not shown after this many steps and skips stays unknown.
const MOST_MOVES: u32 = 50_000;
/// An orbit that magnifies a pixel by more than 2 to this is chaotic, or has a cycle for far less than a pixel.
const CHAOTIC: i64 = 24;
const NEWTON_ROUNDS: usize = 16;
/// Newton's method is done when it moves z by less than 2 to this of itself. If its rounds run out
/// first, rounding has stalled it, and the second bound will do.
const CONVERGED: i64 = -20;
const STALLED: i64 = -10;
/// A candidate that magnifies errors by more than 2 to this is not near an attracting cycle.
const HOPELESS: i64 = 8;
/// A z within 2 to this of an earlier one makes a candidate too, since a fold's cycle may keep far from
/// zero. Only in a shallow view, with at least this exponent, does such a z tell the pixel from others.
const NEARLY_BACK: i64 = -12;
const SHALLOW: i64 = -44;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Cycle {
    pub period: u64,
    /// The factor by which one turn shrinks errors in the long run. It is below one.
    pub multiplier: f64,
    /// One of its points, and the entry of the zero from which the step of that point goes.
    z: Wide,
    zero: usize,
}

#[derive(Debug)]
pub(crate) struct CycleFinder {
    reference: FormulaReference,
    program: Program,
    /// The entries at which a reference orbit is nearer to zero than ever before. No skip may hide one.
    dips: Vec<usize>,
    limit: u64,
    is_julia: bool,
}

/// A point on its way: z = Z_`m` + δ, with the derivative by the z that it set out from.
#[derive(Clone, Copy)]
struct Walk {
    m: usize,
    delta: Wide,
    derivative: Linear,
}

/// The search for one pixel's cycle.
struct Search<'a> {
    finder: &'a CycleFinder,
    delta_c: Wide,
    moves_left: u32,
}

impl CycleFinder {
    /// Its reference orbit takes 160 bytes a step.
    pub const LONGEST_PERIOD: u64 = 1 << 21;

    pub fn new(reference: FormulaReference, request: &FormulaRequest<'_>) -> Self {
        let mut dips = Vec::new();
        let mut nearest = None;
        for (m, entry) in reference.entries.iter().enumerate() {
            if entry.restart as usize == m {
                nearest = None;
            } else if nearest.is_none_or(|nearest| entry.z.abs().is_below(nearest)) {
                nearest = Some(entry.z.abs());
                dips.push(m);
            }
        }
        Self {
            reference,
            program: request.program.clone(),
            dips,
            limit: request.limit,
            is_julia: request.julia.is_some(),
        }
    }

    /// `u` is counted from the view's centre.
    fn search(&self, u: [f64; 2]) -> Search<'_> {
        let FormulaReference {
            shift, exponent, ..
        } = self.reference;
        let delta_c = Wide::new(u[0] + shift[0], u[1] + shift[1], exponent);
        Search {
            finder: self,
            delta_c: if self.is_julia { Wide::ZERO } else { delta_c },
            moves_left: MOST_MOVES,
        }
    }

    pub fn cycle_at(&self, u: [f64; 2]) -> Option<Cycle> {
        self.search(u).find()
    }

    /// The multiplier of a `cycle`, when c has moved a little to `u`.
    pub fn multiplier_at(&self, cycle: Cycle, u: [f64; 2]) -> Option<f64> {
        self.search(u).settle(cycle).map(|moved| moved.multiplier)
    }
}

impl Search<'_> {
    fn find(&mut self) -> Option<Cycle> {
        let finder = self.finder;
        let lines = finder.program.lines.len() as u64;
        let mut walk = Walk {
            m: 1,
            delta: self.delta_c,
            derivative: Linear::IDENTITY,
        };
        let mut n = 1;
        let mut nearest = None;
        let mut saved = (Wide::ZERO, 0);
        let mut awaits_return = false;
        let is_chaotic = |walk: &Walk| {
            let gain = walk
                .derivative
                .turning
                .exponent
                .max(walk.derivative.mirroring.exponent);
            !finder.is_julia && gain + finder.reference.exponent > CHAOTIC
        };
        while n <= finder.limit && !is_chaotic(&walk) {
            let entry = &finder.reference.entries[walk.m];
            let z = entry.z + walk.delta;
            let is_nearest =
                n % lines == 0 && nearest.is_none_or(|nearest| z.abs().is_below(nearest));
            let is_back = awaits_return
                && (n - saved.1) % lines == 0
                && (z + -saved.0).exponent < z.exponent + NEARLY_BACK;
            if is_nearest {
                nearest = Some(z.abs());
            }
            awaits_return &= !is_back;
            for period in [is_nearest.then_some(n), is_back.then_some(n - saved.1)]
                .into_iter()
                .flatten()
            {
                let guess = Cycle {
                    period,
                    multiplier: 0.0,
                    z,
                    zero: entry.restart as usize,
                };
                if let Some(cycle) = self.settle(guess).filter(|cycle| cycle.multiplier < 1.0) {
                    return Some(self.shortest(cycle));
                }
            }
            if n >= 2 * saved.1 && finder.reference.exponent >= SHALLOW {
                saved = (z, n);
                awaits_return = true;
            }
            let next_dip = finder
                .dips
                .get(finder.dips.partition_point(|&dip| dip <= walk.m));
            let most = next_dip.map_or(u64::MAX, |dip| (dip - walk.m) as u64);
            n += self.advance(&mut walk, most)?;
        }
        None
    }

    /// Newton's method, from a guess.
    fn settle(&mut self, mut cycle: Cycle) -> Option<Cycle> {
        let mut error = 0;
        for _ in 0..NEWTON_ROUNDS {
            let (z, derivative) = self.turn(cycle, cycle.period)?;
            if derivative.norm().exponent > HOPELESS {
                return None;
            }
            cycle.multiplier = spectral_radius(derivative);
            if error < CONVERGED {
                return Some(cycle);
            }
            let slope = Linear {
                turning: derivative.turning + -Wide::ONE,
                ..derivative
            };
            let correction = slope.inverse().at(z + -cycle.z);
            cycle.z = cycle.z + -correction;
            error = if correction.is_zero() {
                i64::MIN
            } else {
                correction.exponent - cycle.z.exponent
            };
        }
        (error < STALLED).then_some(cycle)
    }

    /// A candidate may have gone round its cycle several times.
    fn shortest(&mut self, cycle: Cycle) -> Cycle {
        let lines = self.finder.program.lines.len() as u64;
        let turns = cycle.period / lines;
        let small_primes = (2..=turns.min(64)).filter(|&n| (2..n).all(|divisor| n % divisor != 0));
        for prime in small_primes.filter(|prime| turns.is_multiple_of(*prime)) {
            let period = cycle.period / prime;
            if let Some((z, derivative)) = self.turn(cycle, period)
                && (z + -cycle.z).exponent <= cycle.z.exponent + CONVERGED
            {
                return self.shortest(Cycle {
                    period,
                    multiplier: spectral_radius(derivative),
                    ..cycle
                });
            }
        }
        cycle
    }

    /// Where `steps` steps lead from the cycle's point, and the derivative of that.
    fn turn(&mut self, cycle: Cycle, mut steps: u64) -> Option<(Wide, Linear)> {
        let mut walk = Walk {
            m: cycle.zero,
            delta: cycle.z,
            derivative: Linear::IDENTITY,
        };
        while steps > 0 {
            steps -= self.advance(&mut walk, steps)?;
        }
        Some((
            self.finder.reference.entries[walk.m].z + walk.delta,
            walk.derivative,
        ))
    }

    /// The longest valid skip of at most `most` steps, or else one step. Gives how many that was, or
    /// `None` if z is far out or the moves are used up.
    fn advance(&mut self, walk: &mut Walk, most: u64) -> Option<u64> {
        let reference = &self.finder.reference;
        self.moves_left = self.moves_left.checked_sub(1)?;
        let entry = &reference.entries[walk.m];
        let z = entry.z + walk.delta;
        if z.exponent > 4 {
            return None;
        }
        if entry.is_last || z.exponent < walk.delta.exponent {
            walk.delta = z;
            walk.m = entry.restart as usize;
        }
        let entry = &reference.entries[walk.m];
        let skips = reference.skips_from(entry).iter().zip(0..);
        let skip = skips
            .map(|(skip, level)| (skip, (SHORTEST_SKIP as u64) << level))
            .take_while(|(skip, steps)| {
                *steps <= most && walk.delta.exponent <= skip.highest_exponent
            })
            .last();
        let (delta, slope, steps) = match skip {
            Some((skip, steps)) => {
                let [a, b] =
                    [skip.a, skip.b].map(|(rows, exponent)| Linear::of_rows(rows, exponent));
                (a.at(walk.delta) + b.at(self.delta_c), a, steps)
            }
            None => {
                let line = &self.finder.program.lines[entry.line as usize];
                let (delta, slope) = step(line, entry.z, reference.folds(walk.m), walk.delta);
                (delta + self.delta_c, slope, 1)
            }
        };
        *walk = Walk {
            m: walk.m + steps as usize,
            delta,
            derivative: slope.after(walk.derivative),
        };
        Some(steps)
    }
}

/// What a line makes of `delta` beside `reference`, and its derivative there.
fn step(line: &Line, reference: Wide, folds: &[Wide], delta: Wide) -> (Wide, Linear) {
    let larger = reference.exponent.max(delta.exponent);
    let power = |degree: u32| {
        larger
            .saturating_mul(i64::from(degree) - 1)
            .max(Wide::ZERO.exponent)
    };
    let mut at_folds = [0.0; MOST_FOLDS];
    for ((at_fold, fold), &degree) in at_folds.iter_mut().zip(folds).zip(&line.fold_degrees) {
        // Past any difference, a value only has to keep its sign.
        *at_fold = fold.re * exp2i((fold.exponent - power(degree) - delta.exponent).min(500));
    }
    let mut math = Perturbed {
        floats: &mut Scalars::<f64>::unfused(),
        scale: exp2i(delta.exponent - larger),
        folds: &at_folds,
    };
    let [x, y] = reference.in_units(larger);
    let part = |reference: f64, difference: f64, by: [f64; 2]| Tangents {
        value: Split {
            reference,
            difference,
        },
        by,
    };
    let parts = [part(x, delta.re, [1.0, 0.0]), part(y, delta.im, [0.0, 1.0])];
    let [x, y] = apply(&mut WithTangents(&mut math), line, parts);
    let gain = power(line.degree);
    (
        Wide::new(
            x.value.difference,
            y.value.difference,
            delta.exponent + gain,
        ),
        Linear::of_rows([x.by, y.by], gain),
    )
}

/// The size of the larger eigenvalue.
fn spectral_radius(map: Linear) -> f64 {
    let [half_trace, turn] = map.turning.to_f64();
    let mirroring = map.mirroring.abs().to_f64()[0];
    let discriminant = mirroring * mirroring - turn * turn;
    if discriminant >= 0.0 {
        half_trace.abs() + discriminant.sqrt()
    } else {
        (half_trace * half_trace - discriminant).sqrt()
    }
}
