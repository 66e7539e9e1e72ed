//! 16-bit fixed point in real 16-bit lanes. `shaders/fixed.wgsl` does the same on a GPU.

use super::{
    instructions::{high_product, with_sign},
    lanes::{LaneSet, Lanes, PADDING, load, store},
};
use crate::{
    control::Control,
    error::Result,
    field::{Escapes, MEMBER, Points, Task, UNDECIDED},
};
use fearless_simd::prelude::*;

const CHUNK: usize = 16384;
/// Vectors interleaved to hide the latency of a step.
const VECTORS: usize = 2;

const X: usize = 0;
const Y: usize = 1;
const CR: usize = 2;
const CI: usize = 3;
/// An earlier z, for cycle detection.
const SAVED_X: usize = 4;
const SAVED_Y: usize = 5;

/// The next z, and how far this z is from escaping: zero if it has. Escaped lanes go on with rubbish.
#[inline(always)]
fn step<S: Simd, const F: u32>(
    simd: S,
    [x, y]: [S::i16s; 2],
    [cr, ci]: [S::i16s; 2],
) -> ([S::i16s; 2], S::u16s) {
    let ax = x.abs();
    let ay = y.abs();
    let x2 = ax.saturating_add(ax);
    let y2 = ay.saturating_add(ay);
    let (xx, yy, xy, too_large);
    if F == 12 {
        // A part of 2 or more saturates, and its square is then 4 or more by itself.
        let x4 = x2.saturating_add(x2);
        let y4 = y2.saturating_add(y2);
        xx = high_product(simd, x4, x2);
        yy = high_product(simd, y4, y2);
        xy = high_product(simd, x4, y4);
        too_large = S::u16s::splat(simd, 0);
    } else {
        xx = high_product(simd, x2, x2);
        yy = high_product(simd, y2, y2);
        // There is no room to shift by three bits, so the low product supplies the last bit.
        let half = high_product(simd, x2, y2);
        xy = half + half + ((ax * ay + 2048 - (half << 13)) >> 12);
        let either = (ax | ay).cast_unsigned();
        too_large = either.saturating_add(either);
    }
    let norm = xx.cast_unsigned().saturating_add(yy.cast_unsigned()) | too_large;
    // Rounding magnitudes keeps the picture an exact mirror image.
    let xy = if S::i16s::LEN == 32 {
        // With AVX-512 a sign costs two instructions, and the `^` only one.
        with_sign(simd, xy, x ^ y)
    } else {
        with_sign(simd, with_sign(simd, xy, x), y)
    };
    (
        [(xx - yy).saturating_add(cr), xy.saturating_add(ci)],
        S::u16s::splat(simd, 4 << F).saturating_sub(norm),
    )
}

/// `F` is the number of fraction bits.
#[inline(always)]
pub(super) fn iterate<S: Simd, const F: u32>(
    simd: S,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    // Scenes allow fixed point no long limit.
    let limit = task.limit as u32;
    let mut escapes = Escapes::new(points.len(), &Task::counts(task.precision, task.limit));
    let capacity = points.len().min(CHUNK);
    let mut running = Lanes::<i16, 6>::with_capacity(capacity);
    let mut leaving = LaneSet::new(capacity);
    let mut survived = vec![0_i16; capacity + PADDING];
    for first in (0..points.len()).step_by(CHUNK) {
        fill(&mut running, task, points, first);
        let mut n = 1;
        let mut saved_at = 1;
        let mut block = 12;
        while running.len() > 0 {
            control.check()?;
            let steps = block.min(limit - n + 1);
            for at in (0..running.len()).step_by(VECTORS * S::i16s::LEN) {
                run_block::<S, F>(
                    simd,
                    &mut running.columns,
                    at,
                    steps,
                    task.shortcuts,
                    &mut survived,
                    &mut leaving,
                );
            }
            leaving.drain(
                running.len(),
                #[inline(always)]
                |lane| {
                    let taken = survived[lane] as u32;
                    escapes.counts[running.remove(lane) as usize] =
                        if taken < steps { n + taken } else { MEMBER };
                },
            );
            n += steps;
            if n > limit {
                running
                    .ids
                    .drain(..)
                    .for_each(|index| escapes.counts[index as usize] = UNDECIDED);
            } else if n / 2 >= saved_at {
                // Brent's method.
                running.copy_column(X, SAVED_X);
                running.copy_column(Y, SAVED_Y);
                saved_at = n;
                block = (n.isqrt() / 4).clamp(1, 64) * 12;
            }
        }
    }
    Ok(escapes)
}

#[inline(always)]
fn fill(running: &mut Lanes<i16, 6>, task: &Task, points: &Points, first: usize) {
    let range = first..points.len().min(first + CHUNK);
    running.ids.extend(range.start as u32..range.end as u32);
    for (part, source) in [&points.x, &points.y].into_iter().enumerate() {
        for (to, &from) in running.columns[X + part]
            .iter_mut()
            .zip(&source[range.clone()])
        {
            // The cast saturates, so points outside the format escape at once.
            *to = from as i16;
        }
        running.copy_column(X + part, SAVED_X + part);
        match task.julia {
            Some(julia) => running.columns[CR + part].fill(julia[part] as i16),
            None => running.copy_column(X + part, CR + part),
        }
    }
}

/// Notes how many steps each lane survived, and which lanes escaped or repeated.
#[inline(always)]
fn run_block<S: Simd, const F: u32>(
    simd: S,
    columns: &mut [Vec<i16>; 6],
    at: usize,
    steps: u32,
    finds_cycles: bool,
    survived: &mut [i16],
    leaving: &mut LaneSet,
) {
    let lanes = S::i16s::LEN;
    let zero = S::i16s::splat(simd, 0);
    let mut z = [[zero; 2]; VECTORS];
    let mut c = [[zero; 2]; VECTORS];
    // 1 until the lane escapes, and then 0.
    let mut alive = [(zero + 1).cast_unsigned(); VECTORS];
    let mut taken = [zero; VECTORS];
    for k in 0..VECTORS {
        z[k] = [
            load(simd, &columns[X], at + k * lanes),
            load(simd, &columns[Y], at + k * lanes),
        ];
        c[k] = [
            load(simd, &columns[CR], at + k * lanes),
            load(simd, &columns[CI], at + k * lanes),
        ];
    }
    for _ in 0..steps {
        for k in 0..VECTORS {
            let (next, room) = step::<S, F>(simd, z[k], c[k]);
            z[k] = next;
            alive[k] = alive[k].min(room);
            taken[k] += alive[k].cast_signed();
        }
    }
    for k in 0..VECTORS {
        let at = at + k * lanes;
        let [x, y] = z[k];
        store(x, &mut columns[X], at);
        store(y, &mut columns[Y], at);
        store(taken[k], survived, at);
        let moved = (x ^ load::<S, S::i16s>(simd, &columns[SAVED_X], at))
            | (y ^ load::<S, S::i16s>(simd, &columns[SAVED_Y], at));
        let repeating = if finds_cycles {
            moved.simd_eq(0).to_bitmask()
        } else {
            0
        };
        leaving.insert(at, alive[k].simd_eq(0).to_bitmask() | repeating);
    }
}
