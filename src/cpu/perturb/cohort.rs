//! Pixels at the same step of the reference, with one exponent between them.

use crate::{
    cpu::lanes::Lanes,
    number::{Wide, exp2i},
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
/// z at an earlier rebase, for interior detection.
pub(super) const SAVED_X: usize = 6;
pub(super) const SAVED_Y: usize = 7;

/// Above 2^this, differences are plain floats and the exponent is zero.
pub(super) const PLAIN: i64 = -200;

/// Where a cohort is: z_`n` = Z_`m` + δ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Position {
    pub n: u64,
    pub m: usize,
    pub exponent: i64,
    /// The n of the last rebase.
    pub rebased_at: u64,
    pub saved: Option<Saved>,
}

/// When z was saved, and in what units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Saved {
    pub n: u64,
    pub exponent: i64,
}

impl Position {
    #[inline(always)]
    pub fn advance(&mut self, steps: usize) {
        self.m += steps;
        self.n += steps as u64;
    }
}

pub(super) struct Cohort {
    pub lanes: Lanes<f64, 8>,
    pub at: Position,
}

impl Cohort {
    pub fn new(at: Position, capacity: usize) -> Self {
        Self {
            lanes: Lanes::with_capacity(capacity),
            at,
        }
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

    /// δ ← `a`·δ + `b`·u, with the result in units of 2^`exponent`.
    #[inline(always)]
    pub fn apply<const D: bool>(&mut self, a: Wide, b: Wide, exponent: i64) {
        let [ar, ai] = a.in_units(exponent - self.at.exponent);
        let [br, bi] = b.in_units(exponent);
        let len = self.lanes.len();
        let [wx, wy, ux, uy, dx, dy, ..] = &mut self.lanes.columns;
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

    #[inline(always)]
    pub fn norm(&self, lane: usize) -> f64 {
        self.lanes.columns[WX][lane].powi(2) + self.lanes.columns[WY][lane].powi(2)
    }

    /// Moves the lanes with |w|² below `norm` to a cohort of their own, if each part gets `fewest`.
    #[inline(always)]
    pub fn split_off_below(&mut self, norm: f64, fewest: usize) -> Option<Self> {
        let count = (0..self.lanes.len())
            .filter(|&lane| self.norm(lane) < norm)
            .count();
        if count < fewest || self.lanes.len() - count < fewest {
            return None;
        }
        let mut small = Self::new(self.at, count);
        for lane in (0..self.lanes.len()).rev() {
            if self.norm(lane) < norm {
                let values = self.lanes.get(lane);
                small.lanes.push(self.lanes.remove(lane), values);
            }
        }
        Some(small)
    }
}
