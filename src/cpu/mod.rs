//! SIMD kernels. The instruction set is chosen at run time, and each kernel has its plain
//! definition in `scalar`.

mod backend;
mod density;
mod fixed;
mod float;
pub(crate) mod formula;
mod instructions;
pub(crate) mod integer;
mod lanes;
pub(crate) mod members;
mod perturb;
pub(crate) mod scalar;
pub(crate) mod smooth;
#[cfg(test)]
mod tests;
pub(crate) mod textbook;

pub(crate) use backend::Cpu;

use crate::{
    control::Control,
    deep::{IntegerReference, Reference},
    error::Result,
    field::{Escapes, Field, Points, Task},
    scene::Precision,
};
use fearless_simd::{Level, dispatch};

const Q12_FRACTION_BITS: u32 = 12;
const Q13_FRACTION_BITS: u32 = 13;

/// Iterates points directly, on the calling thread. `deep` counts as `f64` here.
pub(crate) fn iterate(task: &Task, points: &Points, control: &Control) -> Result<Escapes> {
    iterate_at(Level::new(), task, points, control)
}

fn iterate_at(level: Level, task: &Task, points: &Points, control: &Control) -> Result<Escapes> {
    match (task.precision, task.wants_derivative()) {
        (Precision::Q12, _) => {
            dispatch!(level, simd => fixed::iterate::<_, Q12_FRACTION_BITS>(simd, task, points, control))
        }
        (Precision::Q13, _) => {
            dispatch!(level, simd => fixed::iterate::<_, Q13_FRACTION_BITS>(simd, task, points, control))
        }
        (Precision::F32, false) => {
            dispatch!(level, simd => float::without_derivative::<_, f32>(simd, task, points, control))
        }
        (Precision::F32, true) => {
            dispatch!(level, simd => float::with_derivative::<_, f32>(simd, task, points, control))
        }
        (_, false) => {
            dispatch!(level, simd => float::without_derivative::<_, f64>(simd, task, points, control))
        }
        (_, true) => {
            dispatch!(level, simd => float::with_derivative::<_, f64>(simd, task, points, control))
        }
    }
}

/// Iterates differences from a reference, on the calling thread.
pub(crate) fn perturb(
    task: &Task,
    reference: &Reference,
    points: &Points,
    control: &Control,
) -> Result<Escapes> {
    perturb::iterate(Level::new(), task, reference, points, control)
}

/// The same in integers, with fractions if they are wanted.
pub(crate) fn perturb_in_integers(
    task: &Task,
    reference: &IntegerReference,
    points: &Points,
    control: &Control,
) -> Result<Field> {
    integer::iterate(Level::new(), task, reference, points, control)
}

/// Adds fractions and distances. `c` holds the parts of each point's constant.
pub(crate) fn finish(task: &Task, escapes: Escapes, c: &[Vec<f32>; 2]) -> Field {
    smooth::finish(Level::new(), task, escapes, c)
}

/// Runs plain loops compiled for the widest instruction set. Mark `work` `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    dispatch!(Level::new(), _ => work())
}

/// Lanes that are stored and soon read again. A vector that straddles two lines of the cache cannot be
/// passed straight from the store to the read, which then waits.
#[repr(align(64))]
struct Aligned<T>(T);

/// The width of this machine's vectors.
pub(crate) fn vector_bits() -> usize {
    fn bits<S: fearless_simd::Simd>(_: S) -> usize {
        <S::f32s as fearless_simd::SimdBase<S>>::LEN * 32
    }
    dispatch!(Level::new(), simd => bits(simd))
}
