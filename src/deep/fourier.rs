//! The step z² + c for long numbers, whose digits are squared as a polynomial by a fast Fourier transform.
//!
//! The polynomial is reduced modulo xᴺ − 1. Each level splits a modulus x²ᵏ − w² into xᵏ − w and xᵏ + w,
//! until a part is one vector long. The parts are squared directly, and the levels are undone. So
//! nothing is ever reordered or shuffled within a vector, which a general transform could not avoid.

use crate::number::exp2i;
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// A column of the square must be below 2 to this. The transform's rounding is then far below a half,
/// so the square is exact.
pub(super) const COLUMN_BITS: u32 = 46;
/// Adding this to a number below 2⁵¹ rounds it, and leaves it in the low bits.
const SHIFTER: f64 = 1.5 / f64::EPSILON;
const LANES: usize = 8;
/// Parts that are laid out together before any is squared, so that the reads do not wait for the writes.
const BATCH: usize = 8;

/// The real and the imaginary parts of neighbouring coefficients.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Cell([[f64; LANES]; 2]);

type Vector<S> = [f64x8<S>; 2];

#[derive(Debug)]
pub(super) struct Fourier {
    level: Level,
    digit_bits: u32,
    /// The digits of each part of c, and the columns of the result.
    c: [Vec<f64>; 2],
    columns: [Vec<f64>; 2],
    cells: Vec<Cell>,
    /// The w that splits the k-th part of any level.
    roots: Vec<[f64; 2]>,
}

impl Fourier {
    pub fn new(level: Level, digit_bits: u32, c: &[[i64; 2]]) -> Self {
        let room = cells_for(c.len()) / 2;
        let padded = |part: usize| {
            let digits = c.iter().map(|digit| digit[part] as f64);
            digits
                .chain(std::iter::repeat(0.0))
                .take(room * LANES)
                .collect()
        };
        let root = |k: usize| {
            let turn = f64::from((k as u32).reverse_bits()) / 2_f64.powi(32);
            let (sin, cos) = libm::sincos(std::f64::consts::PI * turn);
            [cos, sin]
        };
        Self {
            level,
            digit_bits,
            c: [0, 1].map(padded),
            columns: [0, 1].map(|_| vec![0.0; (room + 1) * LANES]),
            cells: Vec::new(),
            roots: (0..room).map(root).collect(),
        }
    }

    /// The new digits may be 1/64 larger than half the base.
    pub fn step(&mut self, z: &mut [[i64; 2]]) {
        dispatch!(self.level, simd => {
            let quarters = self.split_in_four(simd, z);
            let quarter = self.cells.len() / 4;
            let sizes = (1..quarter.ilog2() + 1).rev().step_by(2).map(|level| 1 << level);
            for size in sizes.clone() {
                self.pass::<_, true>(simd, quarters * quarter, size);
            }
            self.square_parts(simd, quarters * quarter);
            for size in sizes.rev() {
                self.pass::<_, false>(simd, quarters * quarter, size);
            }
            self.join_quarters(simd, quarters, z.len() + 2);
            self.carry(simd, z);
        });
    }

    /// The first two levels, which need no products: with y = x^(N/4), z is a + b·y, and the quarters are
    /// its values at y = 1, −1, i and −i. Gives how many of them it takes to fix the square.
    #[inline(always)]
    fn split_in_four<S: Simd>(&mut self, simd: S, z: &[[i64; 2]]) -> usize {
        let quarter = cells_for(z.len()) / 4;
        self.cells.resize(4 * quarter, Cell::default());
        let (whole, rest) = z.as_chunks::<LANES>();
        let mut last = [[0; 2]; LANES];
        last[..rest.len()].copy_from_slice(rest);
        let to_float =
            |digit: i64| f64::from_bits((digit + SHIFTER.to_bits() as i64) as u64) - SHIFTER;
        for (index, cell) in self.cells[..2 * quarter].iter_mut().enumerate() {
            let digits = whole.get(index).unwrap_or(if index == whole.len() {
                &last
            } else {
                &[[0; 2]; LANES]
            });
            *cell = Cell([
                std::array::from_fn(|lane| to_float(digits[lane][0])),
                std::array::from_fn(|lane| to_float(digits[lane][1])),
            ]);
        }
        for index in 0..quarter {
            let a = load(simd, &self.cells[index]);
            let b = load(simd, &self.cells[quarter + index]);
            store(plus(a, b), &mut self.cells[index]);
            store(minus(a, b), &mut self.cells[quarter + index]);
            store(plus(a, times_i(b)), &mut self.cells[2 * quarter + index]);
            store(minus(a, times_i(b)), &mut self.cells[3 * quarter + index]);
        }
        if 2 * z.len() <= 3 * quarter * LANES {
            3
        } else {
            4
        }
    }

    /// Leaves the first `used` columns of z² + c, which lie in the lower half of the square.
    #[inline(always)]
    fn join_quarters<S: Simd>(&mut self, simd: S, quarters: usize, used: usize) {
        let quarter = self.cells.len() / 4;
        let scale = 1.0 / self.cells.len() as f64;
        for index in 0..quarter {
            let at_one = load(simd, &self.cells[index]);
            let at_minus_one = load(simd, &self.cells[quarter + index]);
            let at_i = load(simd, &self.cells[2 * quarter + index]);
            let odd = minus(at_one, at_minus_one);
            // A square with no y³ in it has no choice of the last value.
            let at_minus_i = if quarters == 3 {
                minus(at_i, times_i(odd))
            } else {
                load(simd, &self.cells[3 * quarter + index])
            };
            let a = plus(plus(at_one, at_minus_one), plus(at_i, at_minus_i));
            let b = minus(odd, times_i(minus(at_i, at_minus_i)));
            for (place, sum) in [(index, a), (quarter + index, b)] {
                let range = place * LANES..(place + 1) * LANES;
                for ((columns, c), sum) in self.columns.iter_mut().zip(&self.c).zip(sum) {
                    let rounded = sum.mul_add(scale, SHIFTER) - SHIFTER;
                    (rounded + f64x8::from_slice(simd, &c[range.clone()]))
                        .store_slice(&mut columns[range.clone()]);
                }
            }
        }
        for columns in &mut self.columns {
            columns[used..used + LANES].fill(0.0);
        }
    }

    /// Carries from all columns at once, as often as it takes to leave next to nothing to carry.
    #[inline(always)]
    fn carry<S: Simd>(&mut self, simd: S, z: &mut [[i64; 2]]) {
        const BITS_BELOW_A_DIGIT: u32 = 7;
        let base = exp2i(self.digit_bits.into());
        let inverse = 1.0 / base;
        let rounds = (COLUMN_BITS + BITS_BELOW_A_DIGIT - self.digit_bits).div_ceil(self.digit_bits);
        for columns in &mut self.columns {
            for _ in 0..rounds {
                // The whole part keeps what it has.
                let whole = columns[0] + (columns[1] * inverse + SHIFTER - SHIFTER);
                for first in (0..z.len() + 2).step_by(LANES) {
                    let window = &mut columns[first..=first + LANES];
                    let own = f64x8::from_slice(simd, &window[..LANES]);
                    let carried_out = own.mul_add(inverse, SHIFTER) - SHIFTER;
                    let carried_in =
                        f64x8::from_slice(simd, &window[1..]).mul_add(inverse, SHIFTER) - SHIFTER;
                    (carried_out.mul_add(-base, own) + carried_in)
                        .store_slice(&mut window[..LANES]);
                }
                columns[0] = whole;
            }
        }
        let to_whole =
            |column: &f64| (column + SHIFTER).to_bits() as i64 - SHIFTER.to_bits() as i64;
        for (digit, (re, im)) in z
            .iter_mut()
            .zip(self.columns[0].iter().zip(&self.columns[1]))
        {
            *digit = [to_whole(re), to_whole(im)];
        }
    }

    /// Splits or joins the parts of `size` cells among the first `len`, through two levels if they have as many left.
    #[inline(always)]
    fn pass<S: Simd, const SPLITS: bool>(&mut self, simd: S, len: usize, size: usize) {
        for (k, part) in self.cells[..len].chunks_exact_mut(size).enumerate() {
            let root = self.roots[k];
            if let [low, high] = part {
                let pair = butterfly::<S, SPLITS>([load(simd, low), load(simd, high)], root);
                store(pair[0], low);
                store(pair[1], high);
                continue;
            }
            let [low_root, high_root] = [self.roots[2 * k], self.roots[2 * k + 1]];
            let (low, high) = part.split_at_mut(size / 2);
            let (first, second) = low.split_at_mut(size / 4);
            let (third, fourth) = high.split_at_mut(size / 4);
            let quarters = first
                .iter_mut()
                .zip(second)
                .zip(third.iter_mut().zip(fourth));
            for ((first, second), (third, fourth)) in quarters {
                let [mut a, mut b] = [load(simd, first), load(simd, second)];
                let [mut c, mut d] = [load(simd, third), load(simd, fourth)];
                if SPLITS {
                    [a, c] = butterfly::<S, SPLITS>([a, c], root);
                    [b, d] = butterfly::<S, SPLITS>([b, d], root);
                }
                [a, b] = butterfly::<S, SPLITS>([a, b], low_root);
                [c, d] = butterfly::<S, SPLITS>([c, d], high_root);
                if !SPLITS {
                    [a, c] = butterfly::<S, SPLITS>([a, c], root);
                    [b, d] = butterfly::<S, SPLITS>([b, d], root);
                }
                store(a, first);
                store(b, second);
                store(c, third);
                store(d, fourth);
            }
        }
    }

    /// Squares each cell p modulo x⁸ − r. A window into r·p and then p is p times a power of x.
    #[inline(always)]
    fn square_parts<S: Simd>(&mut self, simd: S, len: usize) {
        #[derive(Clone, Copy)]
        #[repr(align(64))]
        struct Window([[f64; 2 * LANES]; 2]);
        let mut windows = [Window([[0.0; 2 * LANES]; 2]); BATCH];
        for (batch, cells) in self.cells[..len].chunks_mut(BATCH).enumerate() {
            for (index, (cell, Window(window))) in cells.iter().zip(&mut windows).enumerate() {
                let [re, im] = self.roots[(batch * BATCH + index) / 2];
                let r = if index % 2 == 0 { [re, im] } else { [-re, -im] };
                let wrapped = times(load(simd, cell), r);
                for part in 0..2 {
                    wrapped[part].store_slice(&mut window[part][..LANES]);
                    window[part][LANES..].copy_from_slice(&cell.0[part]);
                }
            }
            for (cell, Window(window)) in cells.iter_mut().zip(&windows) {
                let mut sums = [[f64x8::splat(simd, 0.0); 2]; 2];
                for power in 0..LANES {
                    let range = LANES - power..2 * LANES - power;
                    let shifted = [
                        f64x8::from_slice(simd, &window[0][range.clone()]),
                        f64x8::from_slice(simd, &window[1][range]),
                    ];
                    sums[power % 2] = add_times(
                        sums[power % 2],
                        shifted,
                        [cell.0[0][power], cell.0[1][power]],
                    );
                }
                store(plus(sums[0], sums[1]), cell);
            }
        }
    }
}

/// There is room for two coefficients past the last, which carry into it.
fn cells_for(coefficients: usize) -> usize {
    (2 * (coefficients + 2))
        .div_ceil(LANES)
        .next_power_of_two()
        .max(BATCH)
}

#[inline(always)]
fn load<S: Simd>(simd: S, cell: &Cell) -> Vector<S> {
    [
        f64x8::from_slice(simd, &cell.0[0]),
        f64x8::from_slice(simd, &cell.0[1]),
    ]
}

#[inline(always)]
fn store<S: Simd>(vector: Vector<S>, cell: &mut Cell) {
    vector[0].store_slice(&mut cell.0[0]);
    vector[1].store_slice(&mut cell.0[1]);
}

#[inline(always)]
fn plus<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline(always)]
fn minus<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline(always)]
fn times_i<S: Simd>([x, y]: Vector<S>) -> Vector<S> {
    [-y, x]
}

#[inline(always)]
fn times<S: Simd>([x, y]: Vector<S>, [re, im]: [f64; 2]) -> Vector<S> {
    [y.mul_add(-im, x * re), y.mul_add(re, x * im)]
}

#[inline(always)]
fn add_times<S: Simd>(sum: Vector<S>, [x, y]: Vector<S>, [re, im]: [f64; 2]) -> Vector<S> {
    [
        (-y).mul_add(im, x.mul_add(re, sum[0])),
        y.mul_add(re, x.mul_add(im, sum[1])),
    ]
}

/// a ± w·b. Joining undoes that, but for a factor of two.
#[inline(always)]
fn butterfly<S: Simd, const SPLITS: bool>(
    [a, b]: [Vector<S>; 2],
    [re, im]: [f64; 2],
) -> [Vector<S>; 2] {
    if SPLITS {
        let sum = add_times(a, b, [re, im]);
        [sum, [a[0].mul_sub(2.0, sum[0]), a[1].mul_sub(2.0, sum[1])]]
    } else {
        [plus(a, b), times(minus(a, b), [re, -im])]
    }
}
