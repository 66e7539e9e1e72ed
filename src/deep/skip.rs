//! Iteration skipping by bilinear approximation: while δ is small beside Z, many steps are one
//! linear map. A skip does not depend on the view, so it is made once for an orbit.

use crate::number::{Wide, exp2i};

/// The shortest skips are this many steps long, and each level's are twice the last's.
pub(crate) const SHORTEST_SKIP: usize = 8;
/// A growth past 2 to this rules a skip out, however small δ is.
const IMPASSABLE: i64 = 1 << 45;
/// Plain floats can hold the squares of all that a shortest skip needs, if each |Z|² is above this.
const SMALLEST_PLAIN_NORM: f64 = 1e-30;

/// δ ← `a`·δ + `b`·δc. On the way, δ stays below Z times `delta_growth`·|δ| + `c_growth`·|δc|.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Skip {
    pub a: Wide,
    pub b: Wide,
    delta_growth: Wide,
    c_growth: Wide,
}

/// What a view allows: pixels with |δc| ≤ `reach` may skip while δ stays below `epsilon` times Z.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub epsilon: f64,
    pub reach: Wide,
}

#[inline]
fn larger(a: Wide, b: Wide) -> Wide {
    if a.is_below(b) { b } else { a }
}

/// The product of two sizes, as a plain float.
#[inline]
fn product(a: Wide, b: Wide) -> f64 {
    a.re * b.re * exp2i((a.exponent + b.exponent).min(64))
}

impl Skip {
    /// The step from `z`. At a barrier, every pixel must be tested.
    pub(super) fn step(z: Wide, is_barrier: bool) -> Self {
        Self {
            a: z.times_exp2(1),
            b: Wide::ONE,
            delta_growth: if is_barrier || z.is_zero() {
                Wide::ONE.times_exp2(2 * IMPASSABLE)
            } else {
                Wide::ONE / z.abs()
            },
            c_growth: Wide::ZERO,
        }
    }

    /// The steps from `values` in plain floats, unless one is too small for that or past `radius`.
    #[inline]
    pub(super) fn plain(values: &[[f64; 2]; SHORTEST_SKIP], radius: f64) -> Option<Self> {
        let norm = |[x, y]: [f64; 2]| x * x + y * y;
        let mut a = [1.0, 0.0];
        let mut b = [0.0, 0.0];
        let mut growths = [0.0; 2];
        for &[x, y] in values {
            let size = norm([x, y]);
            if !(SMALLEST_PLAIN_NORM..=radius * radius).contains(&size) {
                return None;
            }
            let inverse = 1.0 / size;
            for (growth, factor) in growths.iter_mut().zip([a, b]) {
                let now = norm(factor) * inverse;
                *growth = if now > *growth { now } else { *growth };
            }
            let [x, y] = [x + x, y + y];
            a = [x * a[0] - y * a[1], x * a[1] + y * a[0]];
            b = [x * b[0] - y * b[1] + 1.0, x * b[1] + y * b[0]];
        }
        Some(Self {
            a: Wide::new(a[0], a[1], 0),
            b: Wide::new(b[0], b[1], 0),
            delta_growth: Wide::real(growths[0].sqrt()),
            c_growth: Wide::real(growths[1].sqrt()),
        })
    }

    /// This skip and then `next`.
    #[inline]
    pub(super) fn then(self, next: Self) -> Self {
        Self {
            a: next.a * self.a,
            b: next.a * self.b + next.b,
            delta_growth: larger(self.delta_growth, next.delta_growth * self.a.abs()),
            c_growth: larger(
                self.c_growth,
                next.delta_growth * self.b.abs() + next.c_growth,
            ),
        }
    }

    /// Whether it is valid for |δ| ≤ `size`.
    #[inline]
    pub(super) fn allows(&self, size: Wide, tolerance: Tolerance) -> bool {
        let share = product(size, self.delta_growth) + product(tolerance.reach, self.c_growth);
        (share < tolerance.epsilon) & (self.delta_growth.exponent < IMPASSABLE)
    }

    /// It is valid for |δ| below this.
    pub(super) fn radius(&self, tolerance: Tolerance) -> Wide {
        if !self.allows(Wide::ZERO, tolerance) {
            return Wide::ZERO;
        }
        Wide::real(tolerance.epsilon - product(tolerance.reach, self.c_growth)) / self.delta_growth
    }
}

/// Level k holds skips of 2^k units, which start at multiples of their length.
#[derive(Debug, Clone, Default)]
pub(super) struct SkipTable {
    pub levels: Vec<Vec<Skip>>,
}

impl SkipTable {
    pub fn new(mut level: Vec<Skip>) -> Self {
        let mut levels = Vec::new();
        while !level.is_empty() {
            let next = level
                .chunks_exact(2)
                .map(|pair| pair[0].then(pair[1]))
                .collect();
            levels.push(std::mem::replace(&mut level, next));
        }
        Self { levels }
    }

    /// The longest skip that starts `from` units in, takes at most `most`, and is valid. Gives its units too.
    #[inline]
    pub fn longest(
        &self,
        from: usize,
        most: usize,
        is_valid: impl Fn(&Skip) -> bool,
    ) -> Option<(&Skip, usize)> {
        let valid = |level: u32| {
            self.levels
                .get(level as usize)?
                .get(from >> level)
                .filter(|skip| is_valid(skip))
        };
        let highest = from
            .trailing_zeros()
            .min(most.checked_ilog2()?)
            .min(self.levels.len() as u32);
        let mut best = (valid(0)?, 1);
        // If a skip is valid, so are the shorter ones. So the levels can be bisected.
        let mut levels = 1..highest + 1;
        while !levels.is_empty() {
            let level = (levels.start + levels.end) / 2;
            match valid(level) {
                Some(skip) => {
                    best = (skip, 1 << level);
                    levels.start = level + 1;
                }
                None => levels.end = level,
            }
        }
        Some(best)
    }
}
