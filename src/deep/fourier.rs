//! Squares a polynomial with complex coefficients by a fast Fourier transform.
//!
//! The polynomial is reduced modulo xᴺ − 1. Each level splits a modulus x²ᵏ − w² into xᵏ − w and xᵏ + w,
//! until a part is one vector long. The parts are squared directly, and the levels are undone. So
//! nothing is ever reordered or shuffled within a vector, which a general transform could not avoid.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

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
    cells: Vec<Cell>,
    /// The w that splits the k-th part of any level.
    roots: Vec<[f64; 2]>,
}

impl Fourier {
    /// For up to `longest` coefficients.
    pub fn new(level: Level, longest: usize) -> Self {
        let root = |k: usize| {
            let turn = f64::from((k as u32).reverse_bits()) / 2_f64.powi(32);
            let (sin, cos) = libm::sincos(std::f64::consts::PI * turn);
            [cos, sin]
        };
        Self {
            level,
            cells: Vec::new(),
            roots: (0..cells_for(longest) / 2).map(root).collect(),
        }
    }

    /// Writes the first coefficients of the square. They are exact if all are below 2⁴⁷, since the
    /// transform's rounding is then far below a half.
    pub fn square(&mut self, coefficients: &[[i64; 2]], square: &mut [[i64; 2]]) {
        dispatch!(self.level, simd => self.square_with(simd, coefficients, square));
    }

    #[inline(always)]
    fn square_with<S: Simd>(
        &mut self,
        simd: S,
        coefficients: &[[i64; 2]],
        square: &mut [[i64; 2]],
    ) {
        /// Adding this to a whole number below 2⁵¹ leaves it in the low bits, and rounds any other.
        const SHIFTER: f64 = 1.5 / f64::EPSILON;
        let len = cells_for(coefficients.len());
        self.cells.clear();
        self.cells.resize(len, Cell::default());
        // The upper half starts as zeros, so the first split only copies.
        let (lower, upper) = self.cells.split_at_mut(len / 2);
        for (cell, chunk) in lower.iter_mut().zip(coefficients.chunks(LANES)) {
            for (lane, &[re, im]) in chunk.iter().enumerate() {
                cell.0[0][lane] = re as f64;
                cell.0[1][lane] = im as f64;
            }
        }
        upper.copy_from_slice(lower);

        let levels = len.ilog2();
        for level in (1..levels).step_by(2) {
            self.pass::<S, true>(simd, len >> level);
        }
        self.square_parts(simd);
        for level in (1..levels).step_by(2).rev() {
            self.pass::<S, false>(simd, len >> level);
        }

        // The last join is needed only for the lower half.
        let (lower, upper) = self.cells.split_at(len / 2);
        let scale = 1.0 / len as f64;
        for (chunk, (low, high)) in square.chunks_mut(LANES).zip(lower.iter().zip(upper)) {
            for (lane, coefficient) in chunk.iter_mut().enumerate() {
                *coefficient = [0, 1].map(|part| {
                    let shifted = (low.0[part][lane] + high.0[part][lane]) * scale + SHIFTER;
                    shifted.to_bits() as i64 - SHIFTER.to_bits() as i64
                });
            }
        }
    }

    /// Splits or joins the parts of `size` cells, through two levels if they have as many left.
    #[inline(always)]
    fn pass<S: Simd, const SPLITS: bool>(&mut self, simd: S, size: usize) {
        for (k, part) in self.cells.chunks_exact_mut(size).enumerate() {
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
    fn square_parts<S: Simd>(&mut self, simd: S) {
        let mut windows = [[[0.0; 2 * LANES]; 2]; BATCH];
        for (batch, cells) in self.cells.chunks_exact_mut(BATCH).enumerate() {
            for (index, (cell, window)) in cells.iter().zip(&mut windows).enumerate() {
                let [re, im] = self.roots[(batch * BATCH + index) / 2];
                let r = if index % 2 == 0 { [re, im] } else { [-re, -im] };
                let wrapped = times(load(simd, cell), r);
                for part in 0..2 {
                    wrapped[part].store_slice(&mut window[part][..LANES]);
                    window[part][LANES..].copy_from_slice(&cell.0[part]);
                }
            }
            for (cell, window) in cells.iter_mut().zip(&windows) {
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
                store([sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]], cell);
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
        let b = times(b, [re, im]);
        [[a[0] + b[0], a[1] + b[1]], [a[0] - b[0], a[1] - b[1]]]
    } else {
        [
            [a[0] + b[0], a[1] + b[1]],
            times([a[0] - b[0], a[1] - b[1]], [re, -im]),
        ]
    }
}
