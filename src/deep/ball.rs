//! Big numbers with an error bound: a disc that is sure to hold the true value.

use super::{Big, formula::big_step};
use crate::{
    formula::Line,
    number::Wide,
    scene::{Operation, Point},
};

/// Bounds are floats themselves. Growing each by this factor covers their own rounding.
const ROUND_UP: f64 = 1.0 + 1.0 / (1_u64 << 46) as f64;

#[derive(Debug, Clone)]
pub(crate) struct Ball {
    pub center: Big,
    /// Zero for as long as nothing has been rounded.
    pub error: Wide,
    /// The centre's magnitude.
    size: Wide,
    /// The error lies along the real axis, and the imaginary part is exactly zero.
    is_real: bool,
}

impl Ball {
    pub fn new(point: &Point, bits: usize) -> Self {
        let center = Big::new(point, bits);
        let is_exact = point.re.is_multiple_of_exp2(bits) && point.im.is_multiple_of_exp2(bits);
        let error = if is_exact {
            Wide::ZERO
        } else {
            center.last_place()
        };
        Self {
            size: center.to_wide().abs(),
            center,
            error,
            is_real: point.im.is_zero(),
        }
    }

    /// Also holds every point within `distance`.
    pub fn widened(self, distance: Wide) -> Self {
        let error = (self.error + distance) * Wide::real(ROUND_UP);
        Self {
            error,
            is_real: self.is_real && distance.is_zero(),
            ..self
        }
    }

    /// How far a square can be from the square of the centre.
    fn error_of_square(&self) -> Wide {
        (self.size.times_exp2(1) + self.error) * self.error * Wide::real(ROUND_UP)
    }

    fn square_add(&self, c: &Self) -> Self {
        let is_exact = self.error.is_zero() && self.center.has_exact_square();
        // Each part is cut off by less than one place.
        let rounding = if is_exact {
            Wide::ZERO
        } else {
            self.center.last_place().times_exp2(1)
        };
        let center = self.center.square_add(&c.center);
        Self {
            size: center.to_wide().abs(),
            center,
            error: (self.error_of_square() + c.error + rounding) * Wide::real(ROUND_UP),
            is_real: self.is_real && c.is_real,
        }
    }

    /// The same for a line of any formula.
    pub fn step(&self, line: &Line, c: &Self) -> Self {
        if line.operations == [Operation::Square] {
            return self.square_add(c);
        }
        // Each operation's result lies within `reach`, and is off by at most `error`.
        let rounding = self.center.last_place().times_exp2(2);
        let mut now = [self.size + self.error, self.error];
        let mut stored = now;
        let times = |[a, a_error]: [Wide; 2], [b, b_error]: [Wide; 2]| {
            let error = (a * b_error + b * a_error) * Wide::real(ROUND_UP) + rounding;
            [a * b * Wide::real(ROUND_UP) + rounding, error]
        };
        for operation in &line.operations {
            match operation {
                Operation::Square => now = times(now, now),
                Operation::Multiply => now = times(now, stored),
                Operation::Store => stored = now,
                // The two `f32` numbers of a rotation are a little off the unit circle.
                Operation::Rotate(_) => {
                    now = times(now, [Wide::real(1.0 + f64::from(f32::EPSILON)), Wide::ZERO])
                }
                Operation::AbsX | Operation::AbsY | Operation::NegX | Operation::NegY => {}
            }
        }
        let center = big_step(line, &self.center, &c.center, &mut Vec::new());
        let turns = line
            .operations
            .iter()
            .any(|operation| matches!(operation, Operation::Rotate(_)));
        Self {
            size: center.to_wide().abs(),
            center,
            error: (now[1] + c.error) * Wide::real(ROUND_UP),
            is_real: self.is_real && c.is_real && !turns,
        }
    }

    /// Whether the magnitude is more than `radius`; `None` if the ball lies on both sides.
    pub fn is_past(&self, radius: f64) -> Option<bool> {
        if (self.size + self.error).to_f64()[0] < 0.999 * radius {
            return Some(false);
        }
        let excess = self.center.norm_past(radius);
        (self.error.is_zero() || self.error_of_square().is_below(excess.abs()))
            .then_some(excess.re > 0.0)
    }

    /// The nearest floats to the true value, if all of the ball rounds to the same.
    pub fn certain_f64(&self) -> Option<[f64; 2]> {
        let [re, im] = self.center.f64_bounds(self.error);
        let im = if self.is_real { [0.0; 2] } else { im };
        // Adding zero turns −0 into 0.
        (re[0] == re[1] && im[0] == im[1]).then_some([re[0] + 0.0, im[0] + 0.0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Scene,
        formula::Program,
        testing::{any_formula, seeded},
    };
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_ball_holds_the_orbit_that_far_more_bits_give(
            point in "-?[01]\\.[0-9]{1,30},-?0\\.[0-9]{1,30}",
            bits in 64..200_usize,
            formula in prop_oneof![Just("mandelbrot".to_owned()), any_formula()],
        ) {
            let program = Program::of(&Scene::new().with("formula", &formula).unwrap());
            let point: Point = point.parse().unwrap();
            let c = Ball::new(&point, bits);
            let fine_c = Big::new(&point, 2000);
            let mut z = c.clone();
            let mut fine = fine_c.clone();
            for n in 1..300 {
                let off = z.center.with_bits(2000).minus(&fine).to_wide().abs();
                prop_assert!(!z.error.is_below(off));
                if z.is_past(2.0) != Some(false) {
                    break;
                }
                z = z.step(program.line_after(n), &c);
                fine = big_step(program.line_after(n), &fine, &fine_c, &mut Vec::new());
            }
        }
    }
}
