//! Points in their own order, and the tested steps that give them exact counts.

use super::step::{
    CI, CR, DX, DY, Float, Slot, State, TALLY, X, Y, get, is_inside, select, set, step, unrolled,
};
use crate::field::{Escapes, FAR, Points, Task, UNDECIDED, has_escaped, split_count, whole_count};
use fearless_simd::prelude::*;
use std::ops::Range;

/// Slots interleaved in a tested run.
pub(super) const GROUP: usize = 3;

pub(super) struct Chunk<S: Simd, T: Float, const C: usize> {
    /// Whole groups, and then at least one slot whose points have all escaped.
    pub slots: Vec<Slot<S, T, C>>,
    /// The n of a point's z is this plus its tally.
    counts: Vec<u32>,
    /// Empty unless the limit is long.
    epochs: Vec<u32>,
    /// The escape radius squared, and what a step adds to the derivative.
    pub bound: T::Vector<S>,
    pub unit: T::Vector<S>,
    /// With |c| < R² − R a point that has left can never come back, so one test stands for a block.
    safe: T::Vector<S>,
    pub simd: S,
}

#[inline(always)]
pub(super) fn splat<S: Simd, T: Float>(simd: S, value: f64) -> T::Vector<S> {
    T::Vector::<S>::splat(simd, T::from_f64(value))
}

impl<S: Simd, T: Float, const C: usize> Chunk<S, T, C> {
    const LANES: usize = T::Vector::<S>::LEN;

    #[inline(always)]
    pub fn new(simd: S, task: &Task) -> Self {
        Self {
            slots: Vec::new(),
            counts: Vec::new(),
            epochs: Vec::new(),
            bound: splat::<S, T>(simd, task.radius * task.radius),
            unit: splat::<S, T>(simd, task.derivative_step()),
            safe: splat::<S, T>(simd, (0.999 * task.radius * (task.radius - 1.0)).powi(2)),
            simd,
        }
    }

    #[inline(always)]
    pub fn fill(&mut self, task: &Task, points: &Points, range: Range<usize>) {
        let mut blank = [splat::<S, T>(self.simd, 0.0); C];
        (blank[X], blank[TALLY]) = (
            splat::<S, T>(self.simd, FAR),
            T::Vector::<S>::splat(self.simd, T::TALLY_ZERO),
        );
        if let Some(derivative) = blank.get_mut(DX) {
            *derivative = splat::<S, T>(self.simd, task.unit);
        }
        if let Some([re, im]) = task.julia {
            (blank[CR], blank[CI]) = (splat::<S, T>(self.simd, re), splat::<S, T>(self.simd, im));
        }
        let x = &points.x[range.clone()];
        let y = &points.y[range];
        let len = x.len().div_ceil(Self::LANES).next_multiple_of(GROUP) + 1;
        self.slots.clear();
        self.slots.resize(len, blank);
        let start = |slot: &mut Slot<S, T, C>, x: &[f64], y: &[f64]| {
            for (part, source) in [(X, x), (Y, y)] {
                slot[part]
                    .as_mut_slice()
                    .iter_mut()
                    .zip(source)
                    .for_each(|(to, &from)| *to = T::from_f64(from));
            }
            if task.julia.is_none() {
                (slot[CR], slot[CI]) = (slot[X], slot[Y]);
            }
        };
        let x = x.chunks_exact(Self::LANES);
        let y = y.chunks_exact(Self::LANES);
        start(&mut self.slots[x.len()], x.remainder(), y.remainder());
        for (slot, (x, y)) in self.slots.iter_mut().zip(x.zip(y)) {
            start(slot, x, y);
        }
        self.counts.clear();
        self.counts.resize(len * Self::LANES, 1);
        if task.has_epochs() {
            self.epochs = vec![0; self.counts.len()];
        }
    }

    /// Sets a point's variables, with the n of its z.
    #[inline(always)]
    pub fn put(&mut self, index: usize, mut values: [T; C], n: u64) {
        match self.epochs.get_mut(index) {
            Some(epoch) => (self.counts[index], *epoch) = split_count(n),
            None => self.counts[index] = n as u32,
        }
        values[TALLY] = T::TALLY_ZERO;
        set(&mut self.slots, index, values);
    }

    /// Makes a point a `MEMBER` or `UNDECIDED`, and moves it to where later runs leave it alone.
    #[inline(always)]
    pub fn settle(&mut self, index: usize, count: u32) {
        let mut values = [T::default(); C];
        values[X] = T::from_f64(FAR);
        values[TALLY] = T::TALLY_ZERO;
        set(&mut self.slots, index, values);
        self.counts[index] = count;
    }

    /// The n of a point's z, unless it is settled.
    #[inline(always)]
    fn n_of(&self, index: usize) -> Option<u64> {
        let tally = u64::from(get(&self.slots, index)[TALLY].tally());
        has_escaped(self.counts[index])
            .then(|| whole_count(&self.counts, &self.epochs, index) + tally)
    }

    /// Empties the tallies of the group from slot `first`, and settles the points that are past the limit.
    #[inline(always)]
    pub fn take_stock(&mut self, first: usize, limit: u64) {
        for index in first * Self::LANES..(first + GROUP) * Self::LANES {
            match self.n_of(index) {
                Some(n) if n > limit => self.settle(index, UNDECIDED),
                Some(n) => self.put(index, get(&self.slots, index), n),
                None => {}
            }
        }
    }

    /// Takes up to `steps` tested steps with the group from slot `first`. Escaped points keep
    /// their z. Says whether any point took them all.
    #[inline(always)]
    pub fn tested_run(&mut self, first: usize, steps: u32) -> bool {
        let bound = self.bound;
        let unit = self.unit;
        let (zero, one) = (splat::<S, T>(self.simd, 0.0), splat::<S, T>(self.simd, 1.0));
        let slots = &mut self.slots[first..first + GROUP];
        let mut z = [State::of(&slots[0]); GROUP];
        let mut tallies = [zero; GROUP];
        unrolled!(for k in 0..GROUP {
            (z[k], tallies[k]) = (State::of(&slots[k]), slots[k][TALLY]);
        });
        let mut is_running = true;
        for _ in 0..steps {
            let mut any = zero.simd_gt(zero);
            unrolled!(for k in 0..GROUP {
                let inside = is_inside(z[k], bound);
                z[k] = select(
                    inside,
                    step::<S, _, C>(z[k], [slots[k][CR], slots[k][CI]], unit),
                    z[k],
                );
                tallies[k] += inside.select(one, zero);
                any |= inside;
            });
            is_running = any.any_true();
            if !is_running {
                break;
            }
        }
        unrolled!(for k in 0..GROUP {
            z[k].store(&mut slots[k]);
            slots[k][TALLY] = tallies[k];
        });
        is_running
    }

    /// Readies a slot for untested steps, and gives its running lanes: none, if it is not safe to
    /// leave them untested.
    #[inline(always)]
    pub fn enlist(&mut self, place: usize) -> u64 {
        let (slot, zero) = (&mut self.slots[place], splat::<S, T>(self.simd, 0.0));
        let inside = is_inside(State::of(slot), self.bound);
        // With c = 0, the points that have escaped stay out.
        let factor = inside.select(splat::<S, T>(self.simd, std::hint::black_box(1.0)), zero);
        (slot[CR], slot[CI]) = (slot[CR] * factor, slot[CI] * factor);
        let is_safe = slot[CR]
            .mul_add(slot[CR], slot[CI] * slot[CI])
            .simd_lt(self.safe)
            .all_true();
        if is_safe { inside.to_bitmask() } else { 0 }
    }

    #[inline(always)]
    fn report_counts(&self, task: &Task, escapes: &mut Escapes, range: Range<usize>) {
        if task.has_epochs() {
            for (index, place) in range.enumerate() {
                match self.n_of(index) {
                    Some(n) if n > task.limit => escapes.counts[place] = UNDECIDED,
                    Some(n) => escapes.set_count(place, n),
                    None => escapes.counts[place] = self.counts[index],
                }
            }
            return;
        }
        let counts = &mut escapes.counts[range];
        self.export(TALLY, counts, T::tally);
        for (count, base) in counts.iter_mut().zip(&self.counts) {
            *count = if *count + base > task.limit as u32 {
                UNDECIDED
            } else {
                *count + base
            };
        }
    }

    #[inline(always)]
    pub fn report(&self, task: &Task, escapes: &mut Escapes, range: Range<usize>) {
        self.report_counts(task, escapes, range.clone());
        let [x, y] = &mut escapes.z;
        let [dx, dy] = &mut escapes.dz;
        let lists = [(x, X), (y, Y), (dx, DX), (dy, DY)];
        for (list, variable) in lists.into_iter().filter(|(list, _)| !list.is_empty()) {
            self.export(variable, &mut list[range.clone()], T::to_f32);
        }
    }

    #[inline(always)]
    fn export<U>(&self, variable: usize, list: &mut [U], convert: impl Fn(T) -> U) {
        let copy = |part: &mut [U], slot: &Slot<S, T, C>| {
            part.iter_mut()
                .zip(slot[variable].as_slice())
                .for_each(|(to, &from)| *to = convert(from));
        };
        let last = &self.slots[list.len() / Self::LANES];
        let mut parts = list.chunks_exact_mut(Self::LANES);
        for (part, slot) in parts.by_ref().zip(&self.slots) {
            copy(part, slot);
        }
        copy(parts.into_remainder(), last);
    }
}
