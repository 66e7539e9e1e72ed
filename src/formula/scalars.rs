//! Single floats as an arithmetic for formulas.

use super::{Arithmetic, Floats};
use std::marker::PhantomData;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scalars<T> {
    /// Whether a multiply-add is rounded once, as in the SIMD kernels of some machines.
    is_fused: bool,
    kind: PhantomData<T>,
}

impl<T> Scalars<T> {
    pub fn unfused() -> Self {
        Self::new(false)
    }

    pub const fn new(is_fused: bool) -> Self {
        Self {
            is_fused,
            kind: PhantomData,
        }
    }
}

macro_rules! scalars {
    ($float:ty) => {
        impl Arithmetic for Scalars<$float> {
            type Real = $float;
            #[inline(always)]
            fn plus(&mut self, a: &$float, b: &$float) -> $float {
                a + b
            }
            #[inline(always)]
            fn minus(&mut self, a: &$float, b: &$float) -> $float {
                a - b
            }
            #[inline(always)]
            fn times(&mut self, a: &$float, b: &$float) -> $float {
                a * b
            }
            #[inline(always)]
            fn scaled(&mut self, a: &$float, factor: f32) -> $float {
                a * <$float>::from(factor)
            }
            #[inline(always)]
            fn negated(&mut self, a: &$float) -> $float {
                -a
            }
            #[inline(always)]
            fn folded(&mut self, a: &$float, _: usize) -> $float {
                a.abs()
            }
        }

        impl Floats for Scalars<$float> {
            #[inline(always)]
            fn by_sign(&mut self, sign: &$float, a: &$float, b: &$float) -> $float {
                if *sign >= 0.0 { *a } else { *b }
            }
            #[inline(always)]
            fn times_plus(&mut self, a: &$float, b: &$float, c: &$float) -> $float {
                if self.is_fused {
                    a.mul_add(*b, *c)
                } else {
                    a * b + c
                }
            }
        }
    };
}
scalars!(f32);
scalars!(f64);
