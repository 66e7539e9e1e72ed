//! From escapes to fractions and distances: carries on from the escaped z until c no longer matters.

use super::lanes::{load, store};
use crate::{
    field::{Escapes, FAR, Field, Task, has_escaped},
    number::quick_log2,
};
use fearless_simd::{Level, dispatch, prelude::*};

/// At this |z|², neglecting c moves a smooth count by less than a thousandth.
pub(crate) const LARGE_NORM: f32 = 2048.0;
/// Only points beside c = −2 linger this long outside the radius.
pub(crate) const MOST_STEPS: usize = 32;
/// Points worked on together, a multiple of two of the widest vectors.
const BLOCK: usize = 256;

/// The columns of a block: z, c, the derivative, what a step adds to that, and the steps taken.
const X: usize = 0;
const Y: usize = 1;
const CR: usize = 2;
const DX: usize = 4;
const DY: usize = 5;
const ADDED: usize = 6;
const STEPS: usize = 7;
const COLUMNS: usize = 8;

/// `c` holds each point's constant. Distances come out in the units of the task's derivative.
pub(super) fn finish(level: Level, task: &Task, escapes: Escapes, c: &[Vec<f32>; 2]) -> Field {
    let mut field = Field {
        counts: Vec::new(),
        ..Field::members(escapes.counts.len(), task.detail)
    };
    if task.detail.distances {
        dispatch!(level, simd => carry_on::<_, true>(simd, task, &escapes, c, &mut field));
    } else if task.detail.fractions {
        dispatch!(level, simd => carry_on::<_, false>(simd, task, &escapes, c, &mut field));
    }
    if !escapes.statistics.is_empty() {
        field.measures = escapes.statistics;
    }
    Field {
        counts: escapes.counts,
        epochs: escapes.epochs,
        ..field
    }
}

#[inline(always)]
fn carry_on<S: Simd, const D: bool>(
    simd: S,
    task: &Task,
    escapes: &Escapes,
    c: &[Vec<f32>; 2],
    field: &mut Field,
) {
    const SQUARE_SAFE: f32 = 1e30;
    let far = FAR as f32;
    for (block, counts) in escapes.counts.chunks(BLOCK).enumerate() {
        let range = block * BLOCK..block * BLOCK + counts.len();
        let mut columns = [[far; BLOCK]; COLUMNS];
        let mut scales = [0.0; BLOCK];
        for part in 0..2 {
            for ((to, &z), &count) in columns[X + part]
                .iter_mut()
                .zip(&escapes.z[part][range.clone()])
                .zip(counts)
            {
                *to = if has_escaped(count) {
                    z.clamp(-far, far)
                } else {
                    far
                };
            }
            columns[CR + part][..counts.len()].copy_from_slice(&c[part][range.clone()]);
        }
        if D {
            // Scaled to size 1, a derivative cannot overflow in the steps to come.
            let derivatives = escapes.dz[0][range.clone()]
                .iter()
                .zip(&escapes.dz[1][range.clone()]);
            for (i, (dx, dy)) in derivatives.enumerate().take(BLOCK) {
                scales[i] = 1.0 / (dx.abs() + dy.abs()).max(1.0 / SQUARE_SAFE);
                columns[DX][i] = dx * scales[i];
                columns[DY][i] = dy * scales[i];
                columns[ADDED][i] = task.derivative_step() as f32 * scales[i];
            }
        }
        for at in (0..counts.len()).step_by(2 * S::f32s::LEN) {
            run::<S, D>(simd, &mut columns, at);
        }
        let [x, y, _, _, dx, dy, _, steps] = &columns;
        for (i, fraction) in field.fractions[range.clone()]
            .iter_mut()
            .enumerate()
            .take(BLOCK)
        {
            let log_norm = quick_log2((x[i] * x[i] + y[i] * y[i]).clamp(2.0, 4.0 * SQUARE_SAFE));
            *fraction = if has_escaped(counts[i]) {
                steps[i] + 2.0 - quick_log2(log_norm)
            } else {
                0.0
            };
            scales[i] *= log_norm * (std::f32::consts::LN_2 / 2.0);
        }
        if D {
            for (i, distance) in field.distances[range].iter_mut().enumerate().take(BLOCK) {
                // z·ln|z| / dz. A derivative that overflowed means a point on top of the set.
                let scale = scales[i] / (dx[i] * dx[i] + dy[i] * dy[i]);
                let vector = [
                    (x[i] * dx[i] + y[i] * dy[i]) * scale,
                    (y[i] * dx[i] - x[i] * dy[i]) * scale,
                ];
                let is_sound =
                    vector[0].abs() + vector[1].abs() < SQUARE_SAFE && has_escaped(counts[i]);
                // One that vanished means a point further from it than any number here can say.
                let [re, im] = [0, 1].map(|part| escapes.dz[part][block * BLOCK + i]);
                let is_far = re.abs() + im.abs() < 1.0 / far && has_escaped(counts[i]);
                *distance = match (is_far, is_sound) {
                    (true, _) => [far, 0.0],
                    (_, true) => vector,
                    _ => [0.0; 2],
                };
            }
        }
    }
}

#[inline(always)]
fn run<S: Simd, const D: bool>(simd: S, columns: &mut [[f32; BLOCK]; COLUMNS], at: usize) {
    let zero = S::f32s::splat(simd, 0.0);
    let mut vectors = [[zero; COLUMNS]; 2];
    for (k, vector) in vectors.iter_mut().enumerate() {
        for column in X..STEPS {
            vector[column] = load(simd, &columns[column], at + k * S::f32s::LEN);
        }
    }
    for _ in 0..MOST_STEPS {
        let mut any = zero.simd_gt(zero);
        for [x, y, cr, ci, dx, dy, unit, steps] in &mut vectors {
            let xx = *x * *x;
            let yy = *y * *y;
            let small = (xx + yy).simd_lt(LARGE_NORM);
            if D {
                let next = [
                    (*x * *dx - *y * *dy) * 2.0 + *unit,
                    (*x * *dy + *y * *dx) * 2.0,
                ];
                *dx = small.select(next[0], *dx);
                *dy = small.select(next[1], *dy);
            }
            (*x, *y) = (
                small.select(xx - yy + *cr, *x),
                small.select(*x * *y * 2.0 + *ci, *y),
            );
            *steps += small.select(zero + 1.0, zero);
            any |= small;
        }
        if !any.any_true() {
            break;
        }
    }
    for (k, vector) in vectors.iter().enumerate() {
        for column in [X, Y, DX, DY, STEPS] {
            store(vector[column], &mut columns[column], at + k * S::f32s::LEN);
        }
    }
}
