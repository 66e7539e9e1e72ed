//! Iteration skipping. While δ is tiny beside Z, many steps are one linear map: that is bilinear
//! approximation. While it is merely small, they are a short series in δ. A skip does not depend on the
//! view, so it is made once for an orbit.

use crate::number::{Wide, exp2i, times};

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
    /// With t = `series_scale`·δ, a better `a` is a·(1 + s₀·t + s₁·t² + s₂·t³). The scale is the sum of
    /// |δ / 2Z| over the steps for δ = 1, so no term of the whole series is larger than that power of t.
    pub series_scale: Wide,
    pub series: [[f64; 2]; 3],
}

/// What a skip needs to be accurate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fit {
    Linear,
    Series,
}

/// What a view allows: pixels with |δc| ≤ `reach` may skip while δ stays below `epsilon` times Z.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub epsilon: f64,
    pub reach: Wide,
    /// Its fourth power is `epsilon`.
    pub largest_t: f64,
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

#[inline]
fn sum<const N: usize>(terms: [[f64; 2]; N]) -> [f64; 2] {
    terms
        .into_iter()
        .fold([-0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
}

/// The series in t·`scale`, as one in t.
#[inline]
fn rescaled(series: [[f64; 2]; 3], scale: [f64; 2]) -> [[f64; 2]; 3] {
    let square = times(scale, scale);
    [
        times(series[0], scale),
        times(series[1], square),
        times(series[2], times(square, scale)),
    ]
}

/// The series of p and then q, both in the same t.
#[inline]
fn composed(p: [[f64; 2]; 3], q: [[f64; 2]; 3]) -> [[f64; 2]; 3] {
    let cross = times(p[0], q[0]);
    let late = times(p[0], q[1]);
    let early = times(q[0], sum([p[1], p[1], times(p[0], p[0])]));
    [
        sum([p[0], q[0]]),
        sum([p[1], q[1], cross, cross]),
        sum([p[2], q[2], early, late, late, late]),
    ]
}

impl Skip {
    /// The step from `z`. At a barrier, every pixel must be tested.
    pub(super) fn step(z: Wide, is_barrier: bool) -> Self {
        let is_passable = !is_barrier && !z.is_zero();
        let inverse = if is_passable {
            Wide::ONE / z
        } else {
            Wide::ONE.times_exp2(2 * IMPASSABLE)
        };
        Self {
            a: z.times_exp2(1),
            b: Wide::ONE,
            delta_growth: inverse.abs(),
            c_growth: Wide::ZERO,
            series_scale: inverse.abs().times_exp2(-1),
            series: [(inverse / inverse.abs()).to_f64(), [0.0; 2], [0.0; 2]],
        }
    }

    /// The steps from `values` in plain floats, unless one is too small for that or past `radius`.
    #[inline]
    pub(super) fn plain(values: &[[f64; 2]; SHORTEST_SKIP], radius: f64) -> Option<Self> {
        let norm = |[x, y]: [f64; 2]| x * x + y * y;
        let mut a = [1.0, 0.0];
        let mut b = [0.0, 0.0];
        let mut growths = [0.0; 2];
        let mut scale = 0.0;
        let mut series = [[0.0; 2]; 3];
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
            let bend = times(a, [0.5 * x * inverse, -0.5 * y * inverse]);
            scale += norm(bend).sqrt();
            let cross = times(series[0], bend);
            let early = times(
                bend,
                sum([series[1], series[1], times(series[0], series[0])]),
            );
            series = [
                sum([series[0], bend]),
                sum([series[1], cross, cross]),
                sum([series[2], early]),
            ];
            a = times(a, [x + x, y + y]);
            b = sum([times(b, [x + x, y + y]), [1.0, 0.0]]);
        }
        Some(Self {
            a: Wide::new(a[0], a[1], 0),
            b: Wide::new(b[0], b[1], 0),
            delta_growth: Wide::real(growths[0].sqrt()),
            c_growth: Wide::real(growths[1].sqrt()),
            series_scale: Wide::real(scale),
            series: rescaled(series, [1.0 / scale, 0.0]),
        })
    }

    /// This skip and then `next`.
    #[inline]
    pub(super) fn then(self, next: Self) -> Self {
        let size = self.a.abs();
        let series_scale = self.series_scale + next.series_scale * size;
        let inverse = Wide::ONE / series_scale;
        let first = rescaled(self.series, (self.series_scale * inverse).to_f64());
        let second = rescaled(next.series, (next.series_scale * self.a * inverse).to_f64());
        Self {
            series_scale,
            series: composed(first, second),
            a: next.a * self.a,
            b: next.a * self.b + next.b,
            delta_growth: larger(self.delta_growth, next.delta_growth * size),
            c_growth: larger(
                self.c_growth,
                next.delta_growth * self.b.abs() + next.c_growth,
            ),
        }
    }

    /// How it is valid for |δ| ≤ `size`, if at all.
    #[inline]
    pub(super) fn fit(&self, size: Wide, tolerance: Tolerance) -> Option<Fit> {
        let room = tolerance.epsilon - product(tolerance.reach, self.c_growth);
        if room <= 0.0 || self.delta_growth.exponent >= IMPASSABLE {
            None
        } else if product(size, self.delta_growth) < room {
            Some(Fit::Linear)
        } else {
            (product(size, self.series_scale) < tolerance.largest_t).then_some(Fit::Series)
        }
    }

    /// A bound on what its series makes of |δ| ≤ `size`.
    #[inline]
    pub fn image_of(&self, size: Wide) -> Wide {
        self.a.abs() * size * Wide::real(1.0 / (1.0 - product(size, self.series_scale)))
    }

    /// Its series is accurate for |δ| below this.
    pub(super) fn series_radius(&self, tolerance: Tolerance) -> Wide {
        if self.fit(Wide::ZERO, tolerance).is_none() {
            return Wide::ZERO;
        }
        Wide::real(tolerance.largest_t) / self.series_scale
    }

    /// Its series in the variable δ·2^e, where e is the exponent of `series_scale`.
    pub fn series_in_binary_units(&self) -> [[f64; 2]; 3] {
        rescaled(self.series, [self.series_scale.re, 0.0])
    }

    /// It is linear for |δ| below this.
    pub(super) fn radius(&self, tolerance: Tolerance) -> Wide {
        if self.fit(Wide::ZERO, tolerance).is_none() {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_series_is_off_by_less_than_the_fourth_power_of_t(
            c in [-0.76..-0.74_f64, 0.0..0.03_f64],
            t in [-0.03..0.03_f64, 0.003..0.03_f64],
            eighths in 1..12_usize,
        ) {
            let orbit: Vec<[f64; 2]> = std::iter::successors(Some(c), |&z| Some(sum([times(z, z), c]))).take(8 * eighths).collect();
            let wide = |[re, im]: [f64; 2]| Wide::new(re, im, 0);
            let by_steps = orbit.iter().map(|&z| Skip::step(wide(z), false)).reduce(Skip::then);
            let by_eighths = orbit.as_chunks().0.iter().map(|values| Skip::plain(values, 1e6).unwrap()).reduce(Skip::then);
            for skip in [by_steps.unwrap(), by_eighths.unwrap()] {
                let delta = wide(t) / skip.series_scale;
                let expected = orbit.iter().fold(delta, |delta, &z| (wide(z).times_exp2(1) + delta) * delta);
                let linear = skip.a * delta;
                let found = linear + linear * wide(sum(rescaled(skip.series, t)));
                let size = t[0].hypot(t[1]);
                prop_assert!(((found + -expected) / linear).abs().to_f64()[0] <= size.powi(4) / (1.0 - size));
                prop_assert!(expected.abs().is_below(skip.image_of(delta.abs())));
            }
        }
    }
}
