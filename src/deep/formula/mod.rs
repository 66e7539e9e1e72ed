//! Deep zoom for any formula. z² + c has quicker ways of its own, in the folder above.

mod big_steps;
mod cycles;
mod minibrot;
mod orbits;
mod reference;

pub(crate) use big_steps::big_step;
pub(crate) use cycles::{Cycle, CycleFinder};
pub(crate) use minibrot::find_copy;
pub(crate) use orbits::{FormulaOrbits, FormulaRequest};
pub(crate) use reference::{FormulaReference, FormulaSkip};

use crate::{
    formula::{Line, Perturbed, Scalars, Split, Tangents, WithTangents, apply},
    number::{Linear, Wide},
};

/// The derivative of a line at `z`, where its folds meet the values `folds`.
fn derivative(line: &Line, z: Wide, folds: &[Wide]) -> Linear {
    let mut sides = [0.0; crate::scene::MOST_FOLDS];
    sides
        .iter_mut()
        .zip(folds)
        .for_each(|(side, fold)| *side = fold.re);
    let mut math = Perturbed {
        floats: &mut Scalars::<f64>::unfused(),
        scale: 0.0,
        folds: &sides,
    };
    let part = |reference: f64, by: [f64; 2]| Tangents {
        value: Split {
            reference,
            difference: 0.0,
        },
        by,
    };
    let [x, y] = apply(
        &mut WithTangents(&mut math),
        line,
        [part(z.re, [1.0, 0.0]), part(z.im, [0.0, 1.0])],
    );
    Linear::of_rows(
        [x.by, y.by],
        z.exponent
            .saturating_mul(i64::from(line.degree) - 1)
            .max(Wide::ZERO.exponent),
    )
}
