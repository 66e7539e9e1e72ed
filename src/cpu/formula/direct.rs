//! Direct iteration of any formula, in `f32` and `f64`.
//!
//! All points take a block of steps, a few vectors at a time. A block runs untested, and again with
//! tests if a point ends outside. Then the points that are left are packed together. Every block is a
//! whole number of turns through the lines.

use super::{
    Ending,
    vectors::{Vectors, each_vector},
};
use crate::{
    control::Control,
    cpu::{float::Float, lanes::Lanes},
    error::Result,
    field::{Points, Task, UNDECIDED},
    formula::{Arithmetic, Floats, Program, Tangents, WithTangents, apply, step, step_by},
    scene::Operation,
};
use fearless_simd::prelude::*;

/// Points worked on together: few enough to stay in cache.
const CHUNK: usize = 4096;
/// Most points of a wide view escape within this many steps.
const FIRST_BLOCK: u64 = 12;
const LONGEST_BLOCK: u64 = 768;

/// The formula that is drawn most gets its untested steps compiled.
const SHIP: [Operation; 3] = [Operation::AbsX, Operation::AbsY, Operation::Square];

/// The columns: z, c, an earlier z, the steps of this block that a point took, and the derivatives.
const X: usize = 0;
const CR: usize = 2;
const SAVED_X: usize = 4;
const TAKEN: usize = 6;
const TANGENTS: usize = 7;

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub program: &'a Program,
    pub task: &'a Task,
    pub start: [f64; 2],
    pub control: &'a Control,
}

#[inline(always)]
pub(super) fn without_derivative<S: Simd, T: Float>(
    simd: S,
    question: Question<'_>,
    points: &Points,
) -> Result<Vec<Ending>> {
    const INTERLEAVED: usize = 4;
    iterate::<S, T, TANGENTS, INTERLEAVED>(simd, question, points)
}

#[inline(always)]
pub(super) fn with_derivative<S: Simd, T: Float>(
    simd: S,
    question: Question<'_>,
    points: &Points,
) -> Result<Vec<Ending>> {
    const INTERLEAVED: usize = 2;
    iterate::<S, T, { TANGENTS + 4 }, INTERLEAVED>(simd, question, points)
}

/// `C`: the columns. `K`: vectors interleaved.
#[inline(always)]
fn iterate<S: Simd, T: Float, const C: usize, const K: usize>(
    simd: S,
    question: Question<'_>,
    points: &Points,
) -> Result<Vec<Ending>> {
    let Question { program, task, .. } = question;
    let mut endings = vec![Ending::MEMBER; points.len()];
    let mut lanes = Lanes::<T, C>::with_capacity(points.len().min(CHUNK));
    let mut math = Vectors::<S, T::Vector<S>, K>::new(simd);
    let width = Vectors::<S, T::Vector<S>, K>::LANES;
    for first in (0..points.len()).step_by(CHUNK) {
        for id in first..points.len().min(first + CHUNK) {
            let point = points.at(id).map(T::from_f64);
            let [x, y] =
                [0, 1].map(|part| point[part].into() + T::from_f64(question.start[part]).into());
            let [cr, ci] = task.julia.unwrap_or(points.at(id));
            let values = [x, y, cr, ci, 0.0, 0.0, 0.0, task.unit, 0.0, 0.0, task.unit];
            lanes.push(
                id as u32,
                std::array::from_fn(|column| T::from_f64(values[column])),
            );
        }
        let mut n = 1;
        let mut saved_at = 0;
        let mut steps = 0;
        let mut is_busy = true;
        while lanes.len() > 0 {
            question.control.check()?;
            if n / 2 >= saved_at {
                // The length balances the packing against the steps that are run twice.
                steps = (2 * u64::isqrt(n))
                    .clamp(FIRST_BLOCK, LONGEST_BLOCK)
                    .next_multiple_of(program.lines.len() as u64);
                saved_at = n;
                lanes.copy_column(X, SAVED_X);
                lanes.copy_column(X + 1, SAVED_X + 1);
            }
            let len = lanes.len();
            let mut troubled = 0;
            lanes
                .columns
                .iter_mut()
                .for_each(|column| column[len..len + width].fill(T::default()));
            for at in (0..len).step_by(width).rev() {
                let has_news = block::<S, T, C, K>(
                    &mut math,
                    question,
                    &mut lanes.columns,
                    at,
                    steps,
                    is_busy,
                );
                let before = lanes.len();
                for lane in (at..len.min(at + width))
                    .rev()
                    .filter(|_| has_news || n + steps > task.limit)
                {
                    let values = lanes.get(lane).map(T::into);
                    if let Some(ending) = ending(task, &values, n, steps) {
                        endings[lanes.remove(lane) as usize] = ending;
                    }
                }
                troubled += usize::from(lanes.len() < before);
            }
            is_busy = 3 * troubled * width > len;
            n += steps;
        }
    }
    Ok(endings)
}

/// How a point ended in the block of `steps` steps from z_`n`, if it did.
#[inline(always)]
fn ending(task: &Task, values: &[f64], n: u64, steps: u64) -> Option<Ending> {
    let reached = n + values[TAKEN] as u64;
    let z = [values[X], values[X + 1]];
    if reached > task.limit {
        Some(Ending {
            count: UNDECIDED,
            ..Ending::MEMBER
        })
    } else if reached < n + steps {
        let tangent = |index: usize| values.get(TANGENTS + index).copied().unwrap_or(0.0);
        Some(Ending {
            count: reached as u32,
            z,
            tangents: [[tangent(0), tangent(1)], [tangent(2), tangent(3)]],
            ..Ending::MEMBER
        })
    } else {
        (task.shortcuts && z == [values[SAVED_X], values[SAVED_X + 1]]).then_some(Ending::MEMBER)
    }
}

/// Takes a block with the lanes from `at`. Says whether any may have escaped or come back to its saved z.
#[inline(always)]
fn block<S: Simd, T: Float, const C: usize, const K: usize>(
    math: &mut Vectors<S, T::Vector<S>, K>,
    Question { program, task, .. }: Question<'_>,
    columns: &mut [Vec<T>; C],
    at: usize,
    steps: u64,
    is_busy: bool,
) -> bool {
    let bound = math.splat(T::from_f64(task.radius * task.radius))[0];
    let [zero, one, unit] = [
        math.splat(T::default()),
        math.splat(T::from_f64(1.0)),
        math.splat(T::from_f64(task.derivative_step())),
    ];
    let c = [
        math.load(&columns[CR][at..]),
        math.load(&columns[CR + 1][at..]),
    ];
    // With |c| < R² − R a point that has left can never come back, so one test stands for a block.
    let safe = math.splat(T::from_f64(
        (0.999 * task.radius * (task.radius - 1.0)).powi(2),
    ))[0];
    let mut is_tested = is_busy || !all_within::<S, _, K>(&c, safe);
    loop {
        let mut z = [
            math.load(&columns[X][at..]),
            math.load(&columns[X + 1][at..]),
        ];
        let mut tangents = [zero; 4];
        for (tangent, column) in tangents.iter_mut().zip(&columns[TANGENTS..]) {
            *tangent = math.load(&column[at..]);
        }
        let mut taken = if is_tested {
            zero
        } else {
            math.splat(T::from_f64(steps as f64))
        };
        let is_ship = matches!(&program.lines[..], [line] if line.operations == SHIP);
        let compiled_steps = if is_ship && !is_tested && C == TANGENTS {
            steps
        } else {
            0
        };
        for _ in 0..compiled_steps {
            z = step_by(math, &SHIP, &[], z, &c);
        }
        let mut index = 0;
        for _ in compiled_steps..steps {
            index = if index + 1 == program.lines.len() {
                0
            } else {
                index + 1
            };
            let line = &program.lines[index];
            let next = step(math, line, z, &c);
            let mut moved = tangents;
            if C > TANGENTS {
                let parts = [
                    Tangents {
                        value: z[0],
                        by: [tangents[0], tangents[1]],
                    },
                    Tangents {
                        value: z[1],
                        by: [tangents[2], tangents[3]],
                    },
                ];
                let [x, y] = apply(&mut WithTangents(math), line, parts);
                moved = [
                    math.plus(&x.by[0], &unit),
                    x.by[1],
                    y.by[0],
                    math.plus(&y.by[1], &unit),
                ];
            }
            if !is_tested {
                z = next;
                tangents = moved;
                continue;
            }
            let [x, y] = &z;
            let room = each_vector!(x, k => bound - x[k].mul_add(x[k], y[k] * y[k]));
            z = [
                math.by_sign(&room, &next[0], &z[0]),
                math.by_sign(&room, &next[1], &z[1]),
            ];
            for (tangent, moved) in tangents.iter_mut().zip(&moved).take(C - TANGENTS) {
                *tangent = math.by_sign(&room, moved, tangent);
            }
            let counted = math.by_sign(&room, &one, &zero);
            taken = math.plus(&taken, &counted);
        }
        if !is_tested && !all_within::<S, _, K>(&z, bound) {
            is_tested = true;
            continue;
        }

        math.store(z[0], &mut columns[X][at..]);
        math.store(z[1], &mut columns[X + 1][at..]);
        math.store(taken, &mut columns[TAKEN][at..]);
        for (&tangent, column) in tangents.iter().zip(&mut columns[TANGENTS..]) {
            math.store(tangent, &mut column[at..]);
        }
        let saved = math.load(&columns[SAVED_X][at..]);
        let whole_block = math.splat(T::from_f64(steps as f64))[0];
        let mut has_news = false;
        for k in 0..K {
            has_news |= (z[0][k].simd_eq(saved[k]) | taken[k].simd_lt(whole_block)).any_true();
        }
        return has_news;
    }
}

/// False if a value overflowed, too.
#[inline(always)]
fn all_within<S: Simd, V: SimdFloat<S>, const K: usize>([x, y]: &[[V; K]; 2], norm: V) -> bool {
    let mut are_within = true;
    for k in 0..K {
        are_within &= x[k].mul_add(x[k], y[k] * y[k]).simd_le(norm).all_true();
    }
    are_within
}
