//! Direct iteration in `f32` and `f64`. The twin of `shaders/float.wgsl`.
//!
//! Points take a few tested steps. The survivors then run blocks of untested steps, and a point
//! found outside after a block is put back to the block's start. A last tested run gives those
//! their exact counts.

use super::lanes::{LaneSet, Lanes, PADDING, load, store};
use crate::{
    control::Control,
    error::Result,
    field::{Detail, Escapes, FAR, MEMBER, Points, Task, UNDECIDED},
};
use fearless_simd::{SimdFloatElement, prelude::*};

/// Points worked on together: enough to fill the lanes, few enough to stay in cache.
const CHUNK: usize = 8192;
/// Most points of a wide view escape within this many steps.
const FIRST_STEPS: u32 = 10;
/// The longest tested run between two looks at the limit.
const LONGEST_RUN: u32 = 1024;
/// Vectors interleaved in a tested run.
const TESTED_VECTORS: usize = 3;
/// Untested steps in one trip of the loop.
const UNROLL: u32 = 4;

const X: usize = 0;
const Y: usize = 1;
const CR: usize = 2;
const CI: usize = 3;
/// The derivative.
const DX: usize = 4;
const DY: usize = 5;
/// An earlier z, for cycle detection.
const SAVED_X: usize = 6;
const SAVED_Y: usize = 7;

pub(super) trait Float: SimdFloatElement + Default + PartialOrd {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    /// From here up, the low bits of a float count whole numbers.
    const TALLY_ZERO: Self;
    fn tally(self) -> u32;
    fn from_f64(value: f64) -> Self;
    fn to_f32(self) -> f32;
}

macro_rules! float {
    ($float:ty, $vector:ident) => {
        impl Float for $float {
            type Vector<S: Simd> = S::$vector;
            const TALLY_ZERO: Self = 1.0 / Self::EPSILON;
            #[inline(always)]
            fn tally(self) -> u32 {
                u32::from(self.to_bits() as u16)
            }
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }
        }
    };
}
float!(f32, f32s);
float!(f64, f64s);

/// z and its derivative.
#[derive(Clone, Copy)]
struct State<V> {
    x: V,
    y: V,
    dx: V,
    dy: V,
}

impl<V> State<V> {
    #[inline(always)]
    fn load<S: Simd>(simd: S, columns: &[Vec<V::Element>], at: usize) -> Self
    where
        V: SimdFloat<S>,
    {
        Self {
            x: load(simd, &columns[X], at),
            y: load(simd, &columns[Y], at),
            dx: load(simd, &columns[DX], at),
            dy: load(simd, &columns[DY], at),
        }
    }

    #[inline(always)]
    fn store<S: Simd, const D: bool>(self, columns: &mut [Vec<V::Element>], at: usize)
    where
        V: SimdFloat<S>,
    {
        store(self.x, &mut columns[X], at);
        store(self.y, &mut columns[Y], at);
        if D {
            store(self.dx, &mut columns[DX], at);
            store(self.dy, &mut columns[DY], at);
        }
    }
}

#[inline(always)]
fn step<S: Simd, V: SimdFloat<S>, const D: bool>(z: State<V>, [cr, ci]: [V; 2], unit: V) -> State<V> {
    // In this order each multiply-add overwrites an operand that is finished with, so none is copied.
    let twice_x = z.x + z.x;
    let mut next = State { x: (-z.y).mul_add(z.y, z.x.mul_add(z.x, cr)), y: twice_x.mul_add(z.y, ci), ..z };
    if D {
        let twice_y = z.y + z.y;
        next.dx = (-twice_y).mul_add(z.dy, twice_x.mul_add(z.dx, unit));
        next.dy = twice_y.mul_add(z.dx, twice_x * z.dy);
    }
    next
}

/// False for a z that overflowed, too.
#[inline(always)]
fn is_inside<S: Simd, V: SimdFloat<S>>(z: State<V>, bound: V) -> V::Mask {
    z.x.mul_add(z.x, z.y * z.y).simd_le(bound)
}

#[inline(always)]
fn select<S: Simd, V: SimdFloat<S>>(mask: V::Mask, a: State<V>, b: State<V>) -> State<V> {
    State {
        x: mask.select(a.x, b.x),
        y: mask.select(a.y, b.y),
        dx: mask.select(a.dx, b.dx),
        dy: mask.select(a.dy, b.dy),
    }
}

/// A chunk of points in their own order. `counts` holds the n of each z.
struct Chunk<T> {
    columns: [Vec<T>; 6],
    counts: Vec<u32>,
    len: usize,
    bound: T,
    unit: T,
}

impl<T: Float> Chunk<T> {
    /// Gives a point its final count, and moves it to where later runs leave it alone.
    #[inline(always)]
    fn settle(&mut self, index: usize, count: u32) {
        self.counts[index] = count;
        self.columns[X][index] = T::from_f64(FAR);
    }

    /// Takes up to `steps` tested steps with the group of vectors at `at`. Escaped points keep
    /// their z. Says whether any point took them all.
    #[inline(always)]
    fn tested_run<S: Simd, const D: bool>(&mut self, simd: S, at: usize, steps: u32) -> bool {
        let lanes = T::Vector::<S>::LEN;
        let [bound, unit] = [T::Vector::<S>::splat(simd, self.bound), T::Vector::<S>::splat(simd, self.unit)];
        let [zero, one] = [T::Vector::<S>::splat(simd, 0_u8.into()), T::Vector::<S>::splat(simd, 1_u8.into())];
        let mut z = [State::<T::Vector<S>>::load(simd, &self.columns, at); TESTED_VECTORS];
        let mut c = [[zero; 2]; TESTED_VECTORS];
        let mut tallies = [T::Vector::<S>::splat(simd, T::TALLY_ZERO); TESTED_VECTORS];
        for k in 0..TESTED_VECTORS {
            z[k] = State::load(simd, &self.columns, at + k * lanes);
            c[k] = [load(simd, &self.columns[CR], at + k * lanes), load(simd, &self.columns[CI], at + k * lanes)];
        }
        let mut is_running = true;
        for _ in 0..steps {
            let mut any = zero.simd_gt(zero);
            for k in 0..TESTED_VECTORS {
                let inside = is_inside(z[k], bound);
                z[k] = select(inside, step::<S, _, D>(z[k], c[k], unit), z[k]);
                tallies[k] += inside.select(one, zero);
                any |= inside;
            }
            is_running = any.any_true();
            if !is_running {
                break;
            }
        }
        for k in 0..TESTED_VECTORS {
            z[k].store::<S, D>(&mut self.columns, at + k * lanes);
            for (count, tally) in self.counts[at + k * lanes..][..lanes].iter_mut().zip(tallies[k].as_slice()) {
                *count += tally.tally();
            }
        }
        is_running
    }
}

/// `D`: carry the derivative. `N`: vectors interleaved to hide the latency of a step.
#[inline(always)]
pub(super) fn iterate<S: Simd, T: Float, const D: bool, const N: usize>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    let mut escapes = Escapes::new(points.len(), task.detail);
    let capacity = points.len().min(CHUNK);
    let mut chunk = Chunk {
        columns: [(); 6].map(|()| vec![T::default(); capacity + PADDING]),
        counts: vec![0; capacity + PADDING],
        len: 0,
        bound: T::from_f64(task.radius * task.radius),
        unit: T::from_f64(task.derivative_step()),
    };
    let mut running = Lanes::<T, 8>::with_capacity(capacity);
    let group = TESTED_VECTORS * T::Vector::<S>::LEN;
    let mut unfinished = Vec::new();
    for first in (0..points.len()).step_by(CHUNK) {
        fill::<T, D>(&mut chunk, task, points, first);
        for at in (0..chunk.len).step_by(group) {
            if chunk.tested_run::<S, D>(simd, at, FIRST_STEPS) {
                unfinished.push(at);
                enlist(&chunk, at..at + group, task, &mut running);
            }
        }
        run_blocks::<S, T, D, N>(simd, task, &mut running, &mut chunk, control)?;
        for at in unfinished.drain(..) {
            while chunk.tested_run::<S, D>(simd, at, LONGEST_RUN) {
                control.check()?;
                for index in at..at + group {
                    if chunk.counts[index] > task.limit {
                        chunk.settle(index, UNDECIDED);
                    }
                }
            }
        }
        report(&chunk, task, &mut escapes, first);
    }
    Ok(escapes)
}

#[inline(always)]
fn fill<T: Float, const D: bool>(chunk: &mut Chunk<T>, task: &Task, points: &Points, first: usize) {
    let len = (points.len() - first).min(CHUNK);
    chunk.len = len;
    chunk.counts.fill(1);
    for (part, source) in [&points.x, &points.y].into_iter().enumerate() {
        for (to, &from) in chunk.columns[X + part].iter_mut().zip(&source[first..first + len]) {
            *to = T::from_f64(from);
        }
        chunk.columns[X + part][len..].fill(T::from_f64(FAR));
        let (z, rest) = chunk.columns.split_at_mut(CR);
        match task.julia {
            Some(julia) => rest[part].fill(T::from_f64(julia[part])),
            None => rest[part].copy_from_slice(&z[part]),
        }
    }
    if D {
        chunk.columns[DX].fill(T::from_f64(task.unit));
        chunk.columns[DY].fill(T::default());
    }
}

/// Hands the survivors of the first steps over to the untested blocks.
#[inline(always)]
fn enlist<T: Float>(chunk: &Chunk<T>, range: std::ops::Range<usize>, task: &Task, running: &mut Lanes<T, 8>) {
    // With |c| < R² − R a point that has left can never come back, so one test stands for a block.
    let safe = (0.999 * task.radius * (task.radius - 1.0)).powi(2) as f32;
    for index in range {
        if chunk.counts[index] > FIRST_STEPS {
            let column = &chunk.columns;
            let [x, y, cr, ci] = [column[X][index], column[Y][index], column[CR][index], column[CI][index]];
            if cr.to_f32().powi(2) + ci.to_f32().powi(2) < safe {
                running.push(index as u32, [x, y, cr, ci, column[DX][index], column[DY][index], x, y]);
            }
        }
    }
}

#[inline(always)]
fn run_blocks<S: Simd, T: Float, const D: bool, const N: usize>(
    simd: S,
    task: &Task,
    running: &mut Lanes<T, 8>,
    chunk: &mut Chunk<T>,
    control: &Control,
) -> Result<()> {
    let lanes = T::Vector::<S>::LEN;
    let [bound, unit] = [T::Vector::<S>::splat(simd, chunk.bound), T::Vector::<S>::splat(simd, chunk.unit)];
    let mut leaving = LaneSet::new(running.len());
    let mut repeating = vec![0_u64; (running.len() + PADDING) / lanes];
    let (mut n, mut saved_at, mut block) = (FIRST_STEPS + 1, FIRST_STEPS + 1, 12);
    while running.len() > 0 {
        control.check()?;
        let steps = block.min(task.limit.saturating_sub(n));
        for at in (0..running.len()).step_by(N * lanes) {
            let columns = &mut running.columns;
            let mut z = [State::<T::Vector<S>>::load(simd, columns, at); N];
            let mut c = [[unit; 2]; N];
            for k in 0..N {
                z[k] = State::load(simd, columns, at + k * lanes);
                c[k] = [load(simd, &columns[CR], at + k * lanes), load(simd, &columns[CI], at + k * lanes)];
            }
            for _ in 0..steps / UNROLL {
                for _ in 0..UNROLL {
                    for k in 0..N {
                        z[k] = step::<S, _, D>(z[k], c[k], unit);
                    }
                }
            }
            for _ in 0..steps % UNROLL {
                for k in 0..N {
                    z[k] = step::<S, _, D>(z[k], c[k], unit);
                }
            }
            for (k, &z) in z.iter().enumerate() {
                let at = at + k * lanes;
                let inside = is_inside(z, bound);
                select(inside, z, State::load(simd, columns, at)).store::<S, D>(columns, at);
                let same = z.x.simd_eq(load::<S, T::Vector<S>>(simd, &columns[SAVED_X], at))
                    & z.y.simd_eq(load::<S, T::Vector<S>>(simd, &columns[SAVED_Y], at));
                repeating[at / lanes] = if task.shortcuts && steps > 0 { (same & inside).to_bitmask() } else { 0 };
                leaving.insert(at, (!inside).to_bitmask() | repeating[at / lanes]);
            }
        }
        leaving.drain(
            running.len(),
            #[inline(always)]
            |lane| {
                let values = running.get(lane);
                let index = running.remove(lane) as usize;
                if repeating[lane / lanes] >> (lane % lanes) & 1 == 1 {
                    return chunk.settle(index, MEMBER);
                }
                chunk.counts[index] = n;
                for &column in if D { &[X, Y, DX, DY][..] } else { &[X, Y] } {
                    chunk.columns[column][index] = values[column];
                }
            },
        );
        n += steps;
        if n >= task.limit {
            running.ids.drain(..).for_each(|index| chunk.settle(index as usize, UNDECIDED));
        } else if n / 2 >= saved_at {
            // Brent's method. The block length balances the tests against the steps run twice.
            running.copy_column(X, SAVED_X);
            running.copy_column(Y, SAVED_Y);
            (saved_at, block) = (n, (n.isqrt() / 6).clamp(1, 64) * 12);
        }
    }
    Ok(())
}

#[inline(always)]
fn report<T: Float>(chunk: &Chunk<T>, task: &Task, escapes: &mut Escapes, first: usize) {
    for (to, &count) in escapes.counts[first..].iter_mut().zip(&chunk.counts[..chunk.len]) {
        *to = if count > task.limit { UNDECIDED } else { count };
    }
    for (parts, column, needs) in [(&mut escapes.z, X, Detail::Smooth), (&mut escapes.dz, DX, Detail::Distance)] {
        for (part, source) in parts.iter_mut().zip(&chunk.columns[column..]).filter(|_| task.detail >= needs) {
            for (to, from) in part[first..].iter_mut().zip(&source[..chunk.len]) {
                *to = from.to_f32();
            }
        }
    }
}
