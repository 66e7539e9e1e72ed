//! One description of a step, and the forms that follow from it.
//!
//! [`apply`] says what a line does to the two parts of z, in any [`Arithmetic`]. With numbers that is the
//! plain step. [`Perturbed`] and [`WithTangents`] are arithmetics over another one, so they give the
//! perturbed step and the derivatives. Where the numbers are names in a shader, all of them give WGSL.

use super::Line;
use crate::scene::Operation;

pub(crate) trait Arithmetic {
    type Real: Clone;

    fn plus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real;
    fn minus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real;
    fn times(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real;
    fn scaled(&mut self, a: &Self::Real, factor: f32) -> Self::Real;
    fn negated(&mut self, a: &Self::Real) -> Self::Real;
    /// |a|, at the line's fold of this number.
    fn folded(&mut self, a: &Self::Real, fold: usize) -> Self::Real;
}

/// Plain numbers, on which the other arithmetics are built.
pub(crate) trait Floats: Arithmetic {
    /// `a` where `sign` is at least zero, and otherwise `b`.
    fn by_sign(&mut self, sign: &Self::Real, a: &Self::Real, b: &Self::Real) -> Self::Real;

    #[inline(always)]
    fn times_plus(&mut self, a: &Self::Real, b: &Self::Real, c: &Self::Real) -> Self::Real {
        let product = self.times(a, b);
        self.plus(&product, c)
    }

    /// |X + x| − |X|, which is ±x if both lie on one side of the fold, and ±(2X + x) if not.
    #[inline(always)]
    fn folded_difference(&mut self, reference: &Self::Real, difference: &Self::Real) -> Self::Real {
        let side = self.plus(reference, difference);
        let across = self.plus(reference, &side);
        let if_above = self.by_sign(reference, difference, &across);
        let negated_if_below = self.by_sign(reference, &across, difference);
        let if_below = self.negated(&negated_if_below);
        self.by_sign(&side, &if_above, &if_below)
    }
}

#[inline(always)]
fn multiply<A: Arithmetic>(
    math: &mut A,
    [x, y]: &[A::Real; 2],
    [p, q]: &[A::Real; 2],
) -> [A::Real; 2] {
    let straight = [math.times(x, p), math.times(y, q)];
    let crossed = [math.times(x, q), math.times(y, p)];
    [
        math.minus(&straight[0], &straight[1]),
        math.plus(&crossed[0], &crossed[1]),
    ]
}

/// The cosine and sine that a rotation multiplies by. These very `f32` numbers are the formula.
fn rotation(degrees: f32) -> [f32; 2] {
    let (sin, cos) = libm::sincos((degrees * std::f32::consts::PI / 180.0).into());
    [cos as f32, sin as f32]
}

/// A line's result before c is added.
#[inline(always)]
pub(crate) fn apply<A: Arithmetic>(math: &mut A, line: &Line, z: [A::Real; 2]) -> [A::Real; 2] {
    run(math, &line.operations, &line.rotations, z)
}

#[inline(always)]
fn run<A: Arithmetic>(
    math: &mut A,
    operations: &[Operation],
    rotations: &[[u32; 2]],
    mut z: [A::Real; 2],
) -> [A::Real; 2] {
    let mut stored = z.clone();
    let mut folds = 0;
    let mut turns = 0;
    for operation in operations {
        let [x, y] = &z;
        match operation {
            Operation::AbsX => {
                z[0] = math.folded(x, folds);
                folds += 1;
            }
            Operation::AbsY => {
                z[1] = math.folded(y, folds);
                folds += 1;
            }
            Operation::NegX => z[0] = math.negated(x),
            Operation::NegY => z[1] = math.negated(y),
            Operation::Store => stored = z.clone(),
            Operation::Multiply => z = multiply(math, &z, &stored),
            Operation::Square => {
                // Unlike x² − y², this does not cancel on the diagonals.
                let [sum, difference, product] =
                    [math.plus(x, y), math.minus(x, y), math.times(x, y)];
                z = [math.times(&sum, &difference), math.plus(&product, &product)];
            }
            Operation::Rotate(_) => {
                let [cos, sin] = [
                    f32::from_bits(rotations[turns][0]),
                    f32::from_bits(rotations[turns][1]),
                ];
                let straight = [math.scaled(x, cos), math.scaled(y, sin)];
                let crossed = [math.scaled(x, sin), math.scaled(y, cos)];
                z = [
                    math.minus(&straight[0], &straight[1]),
                    math.plus(&crossed[0], &crossed[1]),
                ];
                turns += 1;
            }
        }
    }
    z
}

/// The bits of [`rotation`] for each rotation among the operations.
pub(super) fn rotations(operations: &[Operation]) -> Vec<[u32; 2]> {
    let of = |operation: &Operation| match operation {
        Operation::Rotate(degrees) => Some(rotation(f32::from_bits(*degrees)).map(f32::to_bits)),
        _ => None,
    };
    operations.iter().filter_map(of).collect()
}

/// The whole plain step. A last square takes c in with multiply-adds, as the kernels for z² + c do.
#[inline(always)]
pub(crate) fn step<F: Floats>(
    math: &mut F,
    line: &Line,
    z: [F::Real; 2],
    c: &[F::Real; 2],
) -> [F::Real; 2] {
    step_by(math, &line.operations, &line.rotations, z, c)
}

/// [`step`] for a line in its parts. Given constants, the compiler leaves nothing to look up.
#[inline(always)]
pub(crate) fn step_by<F: Floats>(
    math: &mut F,
    operations: &[Operation],
    rotations: &[[u32; 2]],
    z: [F::Real; 2],
    [cr, ci]: &[F::Real; 2],
) -> [F::Real; 2] {
    let before_square = operations.strip_suffix(&[Operation::Square]);
    let [x, y] = run(math, before_square.unwrap_or(operations), rotations, z);
    if before_square.is_none() {
        return [math.plus(&x, cr), math.plus(&y, ci)];
    }
    let [twice_x, minus_y, first] = [
        math.plus(&x, &x),
        math.negated(&y),
        math.times_plus(&x, &x, cr),
    ];
    [
        math.times_plus(&minus_y, &y, &first),
        math.times_plus(&twice_x, &y, ci),
    ]
}

/// A reference's value, and a pixel's difference from it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Split<R> {
    pub reference: R,
    pub difference: R,
}

/// Differences that never come from a subtraction of nearly equal numbers.
pub(crate) struct Perturbed<'a, F: Floats> {
    pub floats: &'a mut F,
    /// A pixel's value is its reference plus this times its difference.
    pub scale: F::Real,
    /// The reference's value at each fold, in the differences' units. These come from big numbers,
    /// since floats would lose a value that lies within a pixel of its fold.
    pub folds: &'a [F::Real],
}

impl<F: Floats> Arithmetic for Perturbed<'_, F> {
    type Real = Split<F::Real>;

    #[inline(always)]
    fn plus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        Split {
            reference: self.floats.plus(&a.reference, &b.reference),
            difference: self.floats.plus(&a.difference, &b.difference),
        }
    }

    #[inline(always)]
    fn minus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        Split {
            reference: self.floats.minus(&a.reference, &b.reference),
            difference: self.floats.minus(&a.difference, &b.difference),
        }
    }

    #[inline(always)]
    fn times(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        let whole_b = self.whole(b);
        let first = self.floats.times(&a.reference, &b.difference);
        Split {
            reference: self.floats.times(&a.reference, &b.reference),
            difference: self.floats.times_plus(&a.difference, &whole_b, &first),
        }
    }

    #[inline(always)]
    fn scaled(&mut self, a: &Self::Real, factor: f32) -> Self::Real {
        Split {
            reference: self.floats.scaled(&a.reference, factor),
            difference: self.floats.scaled(&a.difference, factor),
        }
    }

    #[inline(always)]
    fn negated(&mut self, a: &Self::Real) -> Self::Real {
        Split {
            reference: self.floats.negated(&a.reference),
            difference: self.floats.negated(&a.difference),
        }
    }

    #[inline(always)]
    fn folded(&mut self, a: &Self::Real, fold: usize) -> Self::Real {
        Split {
            reference: self.floats.folded(&a.reference, fold),
            difference: self
                .floats
                .folded_difference(&self.folds[fold], &a.difference),
        }
    }
}

/// An arithmetic whose values can be read as plain numbers.
pub(crate) trait Differentiable: Arithmetic {
    type Floats: Floats;

    fn floats(&mut self) -> &mut Self::Floats;
    fn whole(&mut self, a: &Self::Real) -> Plain<Self>;
    /// A number with the sign that `a` has at this fold.
    fn side(&mut self, a: &Self::Real, fold: usize) -> Plain<Self>;
}

type Plain<A> = <<A as Differentiable>::Floats as Arithmetic>::Real;

impl<F: Floats> Differentiable for F {
    type Floats = F;

    #[inline(always)]
    fn floats(&mut self) -> &mut F {
        self
    }

    #[inline(always)]
    fn whole(&mut self, a: &F::Real) -> F::Real {
        a.clone()
    }

    #[inline(always)]
    fn side(&mut self, a: &F::Real, _: usize) -> F::Real {
        a.clone()
    }
}

impl<F: Floats> Differentiable for Perturbed<'_, F> {
    type Floats = F;

    #[inline(always)]
    fn floats(&mut self) -> &mut F {
        self.floats
    }

    #[inline(always)]
    fn whole(&mut self, a: &Self::Real) -> F::Real {
        self.floats
            .times_plus(&a.difference, &self.scale, &a.reference)
    }

    #[inline(always)]
    fn side(&mut self, a: &Self::Real, fold: usize) -> F::Real {
        self.floats.plus(&self.folds[fold], &a.difference)
    }
}

/// A value, and its derivatives in two directions. A fold is no complex function, so it takes both.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tangents<V, R> {
    pub value: V,
    pub by: [R; 2],
}

pub(crate) struct WithTangents<'a, A>(pub &'a mut A);

/// Makes the two derivatives alike. A closure might not be inlined, and would lose its instruction set.
macro_rules! each_way {
    ($way:ident => $derivative:expr) => {
        [
            {
                let $way = 0;
                $derivative
            },
            {
                let $way = 1;
                $derivative
            },
        ]
    };
}

impl<A: Differentiable> Arithmetic for WithTangents<'_, A> {
    type Real = Tangents<A::Real, Plain<A>>;

    #[inline(always)]
    fn plus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        Tangents {
            value: self.0.plus(&a.value, &b.value),
            by: each_way!(way => self.0.floats().plus(&a.by[way], &b.by[way])),
        }
    }

    #[inline(always)]
    fn minus(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        Tangents {
            value: self.0.minus(&a.value, &b.value),
            by: each_way!(way => self.0.floats().minus(&a.by[way], &b.by[way])),
        }
    }

    #[inline(always)]
    fn times(&mut self, a: &Self::Real, b: &Self::Real) -> Self::Real {
        let [whole_a, whole_b] = [self.0.whole(&a.value), self.0.whole(&b.value)];
        let floats = self.0.floats();
        let first = each_way!(way => floats.times(&whole_a, &b.by[way]));
        let by = each_way!(way => floats.times_plus(&a.by[way], &whole_b, &first[way]));
        Tangents {
            value: self.0.times(&a.value, &b.value),
            by,
        }
    }

    #[inline(always)]
    fn scaled(&mut self, a: &Self::Real, factor: f32) -> Self::Real {
        Tangents {
            value: self.0.scaled(&a.value, factor),
            by: each_way!(way => self.0.floats().scaled(&a.by[way], factor)),
        }
    }

    #[inline(always)]
    fn negated(&mut self, a: &Self::Real) -> Self::Real {
        Tangents {
            value: self.0.negated(&a.value),
            by: each_way!(way => self.0.floats().negated(&a.by[way])),
        }
    }

    #[inline(always)]
    fn folded(&mut self, a: &Self::Real, fold: usize) -> Self::Real {
        let side = self.0.side(&a.value, fold);
        let floats = self.0.floats();
        let negated = each_way!(way => floats.negated(&a.by[way]));
        let by = each_way!(way => floats.by_sign(&side, &a.by[way], &negated[way]));
        Tangents {
            value: self.0.folded(&a.value, fold),
            by,
        }
    }
}
