//! A few SIMD vectors as an arithmetic for formulas. Each operation is looked up once for all of them.

use crate::formula::{Arithmetic, Floats};
use fearless_simd::prelude::*;
use std::marker::PhantomData;

pub(super) struct Vectors<S, V, const K: usize> {
    simd: S,
    kind: PhantomData<V>,
}

impl<S: Simd, V: SimdFloat<S>, const K: usize> Vectors<S, V, K> {
    pub const LANES: usize = K * V::LEN;

    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self {
            simd,
            kind: PhantomData,
        }
    }

    #[inline(always)]
    pub fn splat(&self, value: V::Element) -> [V; K] {
        [V::splat(self.simd, value); K]
    }

    #[inline(always)]
    pub fn load(&self, values: &[V::Element]) -> [V; K] {
        let values = &values[..Self::LANES];
        let mut vectors = self.splat(values[0]);
        for (vector, values) in vectors.iter_mut().zip(values.chunks_exact(V::LEN)) {
            *vector = V::from_slice(self.simd, values);
        }
        vectors
    }

    #[inline(always)]
    pub fn store(&self, vectors: [V; K], values: &mut [V::Element]) {
        for (vector, values) in vectors
            .iter()
            .zip(values[..Self::LANES].chunks_exact_mut(V::LEN))
        {
            vector.store_slice(values);
        }
    }
}

/// An array like `$first`, whose vector `$k` is `$value`. A closure would lose the instruction set.
macro_rules! each_vector {
    ($first:ident, $k:ident => $value:expr) => {{
        let mut result = *$first;
        for ($k, vector) in result.iter_mut().enumerate() {
            *vector = $value;
        }
        result
    }};
}
pub(super) use each_vector;

impl<S: Simd, V: SimdFloat<S, Element: From<f32>>, const K: usize> Arithmetic for Vectors<S, V, K> {
    type Real = [V; K];

    #[inline(always)]
    fn plus(&mut self, a: &[V; K], b: &[V; K]) -> [V; K] {
        each_vector!(a, k => a[k] + b[k])
    }

    #[inline(always)]
    fn minus(&mut self, a: &[V; K], b: &[V; K]) -> [V; K] {
        each_vector!(a, k => a[k] - b[k])
    }

    #[inline(always)]
    fn times(&mut self, a: &[V; K], b: &[V; K]) -> [V; K] {
        each_vector!(a, k => a[k] * b[k])
    }

    #[inline(always)]
    fn scaled(&mut self, a: &[V; K], factor: f32) -> [V; K] {
        self.times(a, &self.splat(factor.into()))
    }

    #[inline(always)]
    fn negated(&mut self, a: &[V; K]) -> [V; K] {
        each_vector!(a, k => -a[k])
    }

    #[inline(always)]
    fn folded(&mut self, a: &[V; K], _: usize) -> [V; K] {
        each_vector!(a, k => a[k].abs())
    }
}

impl<S: Simd, V: SimdFloat<S, Element: From<f32>>, const K: usize> Floats for Vectors<S, V, K> {
    #[inline(always)]
    fn by_sign(&mut self, sign: &[V; K], a: &[V; K], b: &[V; K]) -> [V; K] {
        let zero = V::splat(self.simd, 0.0.into());
        each_vector!(a, k => sign[k].simd_ge(zero).select(a[k], b[k]))
    }

    #[inline(always)]
    fn times_plus(&mut self, a: &[V; K], b: &[V; K], c: &[V; K]) -> [V; K] {
        each_vector!(a, k => a[k].mul_add(b[k], c[k]))
    }
}
