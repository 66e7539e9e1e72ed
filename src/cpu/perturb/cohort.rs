//! Pixels at the same step of the reference, with one exponent between them.

use crate::{
    cpu::lanes::Lanes,
    deep::Skip,
    number::{Wide, exp2i, times},
};

/// δ = w · 2^`exponent`.
pub(super) const WX: usize = 0;
pub(super) const WY: usize = 1;
/// δc = u · 2^(the reference's exponent).
pub(super) const UX: usize = 2;
pub(super) const UY: usize = 3;
/// dδ/du, with the same exponent as w.
pub(super) const DX: usize = 4;
pub(super) const DY: usize = 5;

/// Above 2^this, differences are plain floats and the exponent is zero.
pub(super) const PLAIN: i64 = -200;

/// Where a cohort is: z = Z_`m` + δ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Position {
    pub m: usize,
    pub exponent: i64,
    /// Since the lanes were last rebased, each at an n of its own.
    pub steps: u64,
    /// After this many, all of them have reached the limit.
    pub most_steps: u64,
}

impl Position {
    #[inline(always)]
    pub fn advance(&mut self, steps: usize) {
        self.m += steps;
        self.steps += steps as u64;
    }
}

pub(super) type Columns = Lanes<f64, 6>;

pub(super) struct Cohort {
    pub lanes: Columns,
    pub at: Position,
}

impl Cohort {
    /// An empty one. Its lanes' memory comes from `spare` if there is any.
    pub fn new(at: Position, spare: &mut Vec<Columns>) -> Self {
        Self {
            lanes: spare.pop().unwrap_or_else(|| Lanes::with_capacity(0)),
            at,
        }
    }

    /// Takes all the lanes of a cohort with the same step and exponent.
    pub fn absorb(&mut self, other: &mut Self) {
        for lane in 0..other.lanes.len() {
            self.lanes
                .push(other.lanes.ids[lane], other.lanes.get(lane));
        }
        other.lanes.ids.clear();
        self.at.most_steps = self
            .at
            .most_steps
            .max(std::mem::take(&mut other.at.most_steps));
    }

    /// Changes the exponent and no value.
    #[inline(always)]
    pub fn rescale(&mut self, exponent: i64) {
        let factor = exp2i(self.at.exponent - exponent);
        let len = self.lanes.len();
        for column in [WX, WY, DX, DY] {
            self.lanes.columns[column][..len]
                .iter_mut()
                .for_each(|value| *value *= factor);
        }
        self.at.exponent = exponent;
    }

    /// Rebases all the lanes from Z = `z`, which is not far larger than any δ.
    #[inline(always)]
    pub fn rebase(&mut self, z: Wide) {
        let len = self.lanes.len();
        for (column, part) in [WX, WY].into_iter().zip(z.in_units(self.at.exponent)) {
            self.lanes.columns[column][..len]
                .iter_mut()
                .for_each(|value| *value += part);
        }
        self.at.m = 0;
    }

    /// δ ← `a`·δ + `b`·u, with the result in units of 2^`exponent`.
    #[inline(always)]
    pub fn apply<const D: bool>(&mut self, a: Wide, b: Wide, exponent: i64) {
        let [ar, ai] = a.in_units(exponent - self.at.exponent);
        let [br, bi] = b.in_units(exponent);
        let len = self.lanes.len();
        let [wx, wy, ux, uy, dx, dy] = &mut self.lanes.columns;
        for ((x, y), (ux, uy)) in wx[..len].iter_mut().zip(wy).zip(ux.iter().zip(&*uy)) {
            (*x, *y) = (
                ar * *x - ai * *y + (br * ux - bi * uy),
                ar * *y + ai * *x + (br * uy + bi * ux),
            );
        }
        if D {
            for (x, y) in dx[..len].iter_mut().zip(dy) {
                (*x, *y) = (ar * *x - ai * *y + br, ar * *y + ai * *x + bi);
            }
        }
        self.at.exponent = exponent;
    }

    /// The same with the skip's series in place of its `a`.
    #[inline(always)]
    pub fn apply_series<const D: bool>(&mut self, skip: &Skip, b: Wide, exponent: i64) {
        let a = skip.a.in_units(exponent - self.at.exponent);
        let b = b.in_units(exponent);
        let [to_t, _] = skip.series_scale.in_units(-self.at.exponent);
        let terms = skip.series.map(|term| times(a, term));
        let slopes = [0, 1, 2].map(|power| terms[power].map(|part| part * (power + 2) as f64));
        let plus = |p: [f64; 2], q: [f64; 2]| [p[0] + q[0], p[1] + q[1]];
        let factor = |terms: &[[f64; 2]; 3], t: [f64; 2]| {
            plus(
                a,
                times(
                    t,
                    plus(terms[0], times(t, plus(terms[1], times(t, terms[2])))),
                ),
            )
        };
        let len = self.lanes.len();
        let [wx, wy, ux, uy, dx, dy] = &mut self.lanes.columns;
        if D {
            for ((dx, dy), (x, y)) in dx[..len].iter_mut().zip(dy).zip(wx.iter().zip(&*wy)) {
                [*dx, *dy] = plus(times([*dx, *dy], factor(&slopes, [x * to_t, y * to_t])), b);
            }
        }
        for ((x, y), (ux, uy)) in wx[..len].iter_mut().zip(wy).zip(ux.iter().zip(&*uy)) {
            [*x, *y] = plus(
                times([*x, *y], factor(&terms, [*x * to_t, *y * to_t])),
                times([*ux, *uy], b),
            );
        }
        self.at.exponent = exponent;
    }

    #[inline(always)]
    pub fn norm(&self, lane: usize) -> f64 {
        self.lanes.columns[WX][lane].powi(2) + self.lanes.columns[WY][lane].powi(2)
    }

    /// Moves the lanes with |w|² below `norm` to a cohort of their own.
    #[inline(always)]
    pub fn split_off_below(&mut self, norm: f64, spare: &mut Vec<Columns>) -> Self {
        let mut small = Self::new(self.at, spare);
        for lane in (0..self.lanes.len()).rev() {
            if self.norm(lane) < norm {
                let values = self.lanes.get(lane);
                small.lanes.push(self.lanes.remove(lane), values);
            }
        }
        small
    }
}
