//! A formula's steps in big numbers.

use crate::{
    deep::{
        Big,
        digits::{Base, Digits, Stepper},
    },
    formula::{Arithmetic, Floats, Line, Program, apply},
    number::Wide,
    scene::Operation,
};
use dashu_int::{IBig, Sign, ops::Abs};
use fearless_simd::Level;

/// Fixed point with `bits` bits. It lists the value at each fold.
pub(super) struct BigReals<'a> {
    pub bits: usize,
    pub folds: &'a mut Vec<Wide>,
}

impl Arithmetic for BigReals<'_> {
    type Real = IBig;

    fn plus(&mut self, a: &IBig, b: &IBig) -> IBig {
        a + b
    }

    fn minus(&mut self, a: &IBig, b: &IBig) -> IBig {
        a - b
    }

    fn times(&mut self, a: &IBig, b: &IBig) -> IBig {
        (a * b) >> self.bits
    }

    fn scaled(&mut self, a: &IBig, factor: f32) -> IBig {
        const PLACES: i64 = f32::MANTISSA_DIGITS as i64;
        let Wide { re, exponent, .. } = Wide::real(factor.into());
        let whole = (re * f64::from(1 << PLACES)) as i64;
        (a * whole) >> (PLACES - exponent).min(1000) as usize
    }

    fn negated(&mut self, a: &IBig) -> IBig {
        -a
    }

    fn folded(&mut self, a: &IBig, _: usize) -> IBig {
        self.folds.push(Big::real_to_wide(a, self.bits));
        a.abs()
    }
}

impl Floats for BigReals<'_> {
    fn by_sign(&mut self, sign: &IBig, a: &IBig, b: &IBig) -> IBig {
        if sign.sign() == Sign::Negative {
            b.clone()
        } else {
            a.clone()
        }
    }
}

/// One step. Adds the value at each fold to `folds`.
pub(crate) fn big_step(line: &Line, z: &Big, c: &Big, folds: &mut Vec<Wide>) -> Big {
    let [x, y] = apply(
        &mut BigReals {
            bits: z.bits(),
            folds,
        },
        line,
        z.parts().map(IBig::clone),
    );
    let [re, im] = c.parts();
    Big::from_parts([x + re, y + im], z.bits())
}

/// A z whose precision may change from step to step.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Place {
    Digits(Digits),
    Big(Big),
}

/// Takes steps with one constant.
pub(super) struct Walk {
    /// If every line only mirrors z and then squares it, the kernel of z² + c does the work.
    stepper: Option<Stepper>,
    c: Big,
    /// c in the bits of the last step.
    short_c: Big,
}

impl Walk {
    /// `c` has the bits of `base`.
    pub fn new(program: &Program, base: Base, c: Big) -> Self {
        let only_mirrors = |operations: &[Operation]| {
            operations.iter().all(|operation| {
                operation.is_fold() || matches!(operation, Operation::NegX | Operation::NegY)
            })
        };
        let is_quick = program.lines.iter().all(|line| {
            line.operations
                .strip_suffix(&[Operation::Square])
                .is_some_and(only_mirrors)
        });
        Self {
            stepper: is_quick.then(|| Stepper::new(Level::new(), base, &c)),
            short_c: c.clone(),
            c,
        }
    }

    pub fn place(&self, z: Big) -> Place {
        match &self.stepper {
            Some(stepper) => Place::Digits(stepper.base.digits(&z)),
            None => Place::Big(z),
        }
    }

    /// Takes a step with at least `bits` bits, or all that there are. Gives the new z.
    pub fn step(
        &mut self,
        line: &Line,
        place: &mut Place,
        bits: u32,
        folds: &mut Vec<Wide>,
    ) -> Wide {
        match (place, &mut self.stepper) {
            (Place::Digits(z), Some(stepper)) => {
                for operation in &line.operations[..line.operations.len() - 1] {
                    let part = usize::from(matches!(operation, Operation::AbsY | Operation::NegY));
                    let value = stepper.base.part(z, part);
                    folds.extend(operation.is_fold().then_some(value));
                    if !operation.is_fold() || value.re < 0.0 {
                        z.iter_mut().for_each(|digit| digit[part] = -digit[part]);
                    }
                }
                z.resize(stepper.base.len_for(bits), [0; 2]);
                stepper.step(z);
                stepper.base.wide(z)
            }
            (Place::Big(z), _) => {
                let bits = (bits as usize).next_multiple_of(64).min(self.c.bits());
                if self.short_c.bits() != bits {
                    self.short_c = self.c.with_bits(bits);
                }
                if z.bits() != bits {
                    *z = z.with_bits(bits);
                }
                *z = big_step(line, z, &self.short_c, folds);
                z.to_wide()
            }
            (Place::Digits(_), None) => unreachable!("a walk makes its own places"),
        }
    }
}
