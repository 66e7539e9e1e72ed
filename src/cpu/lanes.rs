//! The points still running, packed densely so that no SIMD lane idles.

use fearless_simd::prelude::*;

/// Columns reach this far past the last lane, so that the widest group of vectors can overhang.
pub(super) const PADDING: usize = 128;

/// One column for each of `C` variables, and each lane's place in the caller's list.
pub(super) struct Lanes<T, const C: usize> {
    pub columns: [Vec<T>; C],
    pub ids: Vec<u32>,
}

impl<T: Copy + Default, const C: usize> Lanes<T, C> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            columns: [(); C].map(|()| vec![T::default(); capacity + PADDING]),
            ids: Vec::with_capacity(capacity),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    pub fn push(&mut self, id: u32, values: [T; C]) {
        let lane = self.len();
        if lane + PADDING >= self.columns[0].len() {
            self.grow();
        }
        for (column, value) in self.columns.iter_mut().zip(values) {
            column[lane] = value;
        }
        self.ids.push(id);
    }

    #[cold]
    fn grow(&mut self) {
        self.columns
            .iter_mut()
            .for_each(|column| column.resize(2 * column.len(), T::default()));
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> [T; C] {
        let mut values = [T::default(); C];
        for (value, column) in values.iter_mut().zip(&self.columns) {
            *value = column[lane];
        }
        values
    }

    /// Fills the hole with the last lane. Remove several lanes from the highest down.
    #[inline(always)]
    pub fn remove(&mut self, lane: usize) -> u32 {
        let last = self.len() - 1;
        for column in &mut self.columns {
            column[lane] = column[last];
        }
        self.ids.swap_remove(lane)
    }

    pub fn copy_column(&mut self, from: usize, to: usize) {
        let len = self.len();
        if let Ok([from, to]) = self.columns.get_disjoint_mut([from, to]) {
            to[..len].copy_from_slice(&from[..len]);
        }
    }
}

#[inline(always)]
pub(super) fn load<S: Simd, V: SimdBase<S>>(simd: S, column: &[V::Element], at: usize) -> V {
    V::from_slice(simd, &column[at..at + V::LEN])
}

#[inline(always)]
pub(super) fn store<S: Simd, V: SimdBase<S>>(vector: V, column: &mut [V::Element], at: usize) {
    vector.store_slice(&mut column[at..at + V::LEN]);
}

/// The lanes of a mask, lowest first.
#[inline(always)]
pub(super) fn set_bits(mask: u64) -> impl Iterator<Item = usize> {
    let rest = |mask: u64| Some(mask).filter(|&mask| mask != 0);
    std::iter::successors(rest(mask), move |mask| rest(mask & (mask - 1)))
        .map(|mask| mask.trailing_zeros() as usize)
}

/// A set of lanes, one bit each.
pub(super) struct LaneSet(Vec<u64>);

impl LaneSet {
    pub fn new(lanes: usize) -> Self {
        Self(vec![0; (lanes + PADDING) / 64 + 1])
    }

    /// Adds a vector's mask. `at` is a multiple of the vector's length.
    #[inline(always)]
    pub fn insert(&mut self, at: usize, mask: u64) {
        self.0[at / 64] |= mask << (at % 64);
    }

    /// Empties the set, giving the lanes below `len` from the highest down.
    #[inline(always)]
    pub fn drain(&mut self, len: usize, mut visit: impl FnMut(usize)) {
        for (index, word) in self.0[..=(len + PADDING) / 64].iter_mut().enumerate().rev() {
            let mut bits = std::mem::take(word);
            while bits != 0 {
                let bit = bits.ilog2() as usize;
                bits ^= 1 << bit;
                if index * 64 + bit < len {
                    visit(index * 64 + bit);
                }
            }
        }
    }
}
