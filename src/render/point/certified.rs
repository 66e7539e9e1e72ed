//! A point's orbit with an error bound.
//!
//! An attempt iterates a [`Ball`] at one precision, and stops as soon as the ball is too wide to
//! decide an escape test or a digit. The precision is then doubled, until the effort runs out.
//! Whatever an attempt reports is proven, so an answer may be incomplete but is never wrong.

use super::{Outcome, Question};
use crate::{
    control::Control,
    deep::{Ball, Big, big_step},
    error::Result,
    field::LONG_MEMBER,
    number::{Decimal, Wide},
    scene::{Operation, Point, Precision, Scene},
};

/// The first attempt has this many bits more than twice those of the coordinates, which tell |z|²
/// from the radius squared.
const GUARD_BITS: usize = 128;
/// A long coordinate need not be a deep one, so no first attempt has more bits than this.
const MOST_FIRST_BITS: usize = 4096;
/// A chaotic orbit loses about a bit at each step, so no precision is enough for every limit.
/// The effort ends at this many bits more than the coordinates call for, or this many more
/// multiplications of 64-bit words.
const MOST_EXTRA_BITS: usize = 1 << 14;
const MOST_EXTRA_WORK: u64 = 1 << 33;
/// What a step costs besides its multiplications, in the same unit.
const WORK_A_STEP: u64 = 200;
/// Exact decimals double in length at each step, and are used up to this many bits.
const LONGEST_EXACT: usize = 1 << 18;
/// An attempt that fails reports a z from at most this many steps before its digits ran out.
const CHECKPOINT: u64 = 64;

/// How far from a point an answer must hold.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Blur {
    pub position: Wide,
    /// An error that each step may add to z.
    pub each_step: Wide,
}

struct Attempt {
    outcome: Outcome,
    z: Big,
    work: u64,
}

pub(super) fn follow(question: &Question<'_>) -> Result<Outcome> {
    let called_for = 2 * given_bits(question) + GUARD_BITS;
    let mut bits = called_for.min(MOST_FIRST_BITS);
    let mut best = attempt(question, bits, None, u64::MAX)?;
    let mut work_left = MOST_EXTRA_WORK;
    while !best.outcome.is_certain && bits < called_for + MOST_EXTRA_BITS && work_left > 0 {
        let is_extra = bits >= called_for;
        // Most deep points need little more than their own bits.
        let stops = [called_for / 2 + GUARD_BITS, called_for + MOST_EXTRA_BITS];
        bits = stops
            .into_iter()
            .filter(|&stop| stop > bits)
            .fold(2 * bits, usize::min);
        let next = attempt(
            question,
            bits,
            None,
            if is_extra { work_left } else { u64::MAX },
        )?;
        if is_extra {
            work_left = work_left.saturating_sub(next.work);
        }
        let progress = |outcome: &Outcome| (outcome.count.is_some(), outcome.last_step);
        if progress(&next.outcome) < progress(&best.outcome) {
            break;
        }
        best = next;
    }

    if best.outcome.count == Some(LONG_MEMBER) {
        let constant = Ball::new(question.constant, best.z.bits());
        let nearness = -((given_bits(question) + 32).min(best.z.bits() - 64) as i64);
        let step = |z: &Big, n: u64| {
            let line = question.program.line_after(n);
            (z.to_wide().abs().to_f64()[0] <= question.radius)
                .then(|| big_step(line, z, &constant.center, &mut Vec::new()))
        };
        let is_near = |a: &Big, b: &Big| a.minus(b).to_wide().exponent < nearness;
        best.outcome.period = question.period(&best.z, step, is_near)?;
    }
    Ok(best.outcome)
}

/// The count that every point within `blur` of `point` has. `None` if that cannot be proven with
/// `most_work` multiplications of words.
pub(crate) fn certain_count(
    scene: &Scene,
    point: &Point,
    blur: Blur,
    most_work: u64,
    control: &Control,
) -> Result<Option<u64>> {
    let question = Question::new(scene, point, 0, control);
    // Near its critical point a Julia set raises the differences between pixels to a line's degree.
    let degree = if scene.julia.is_some() {
        question.program.highest_degree()
    } else {
        1
    };
    let depth = (-blur.position.exponent).max(0) as usize * degree as usize;
    Ok(
        attempt(&question, depth + GUARD_BITS / 2, Some(blur), most_work)?
            .outcome
            .count,
    )
}

fn given_bits(question: &Question<'_>) -> usize {
    let parts = [&question.start, question.constant].map(|point| [&point.re, &point.im]);
    parts
        .as_flattened()
        .iter()
        .map(|part| part.fraction_bits())
        .max()
        .unwrap_or(0)
}

fn attempt(
    question: &Question<'_>,
    bits: usize,
    blur: Option<Blur>,
    most_work: u64,
) -> Result<Attempt> {
    let Question {
        limit,
        listed,
        control,
        ..
    } = *question;
    let mut z = Ball::new(&question.start, bits);
    let mut constant = Ball::new(question.constant, bits);
    match blur {
        Some(Blur {
            position,
            each_step,
        }) => {
            z = z.widened(position);
            constant = constant.widened(if question.is_julia {
                each_step
            } else {
                each_step + position
            });
        }
        None => control.begin("iterating", limit),
    }
    let mut outcome = Outcome {
        count: None,
        last: question.start.to_f64(),
        last_step: 1,
        is_certain: false,
        period: None,
        precision: Precision::Deep,
        limit,
        orbit: Vec::new(),
    };
    let work_a_step = WORK_A_STEP + 2 * (bits as u64).div_ceil(64).pow(2);
    let mut work = 0;
    let mut n = 1;
    let mut saved = z.clone();
    let mut saved_at = n;
    while work < most_work {
        let exactly = || is_exactly_past(question, n).filter(|_| blur.is_none());
        let Some(has_escaped) = z.is_past(question.radius).or_else(exactly) else {
            break;
        };
        let is_last = has_escaped || n == limit;
        let is_listed = outcome.orbit.len() < listed;
        outcome.count = is_last.then_some(if has_escaped { n } else { LONG_MEMBER });
        if blur.is_none() && (is_last || is_listed || n % CHECKPOINT == 0) {
            match z.certain_f64() {
                Some(value) => {
                    outcome.last = value;
                    outcome.last_step = n;
                    outcome.is_certain = is_last;
                    outcome.orbit.extend(is_listed.then_some(value));
                }
                None if is_listed => break,
                None => {}
            }
        }
        if is_last {
            break;
        }

        z = z.step(question.program.line_after(n), &constant);
        n += 1;
        work += work_a_step;
        // A ball that comes back inside an earlier one does so for ever.
        let has_returned = z.center == saved.center && question.are_in_phase(n, saved_at);
        if has_returned && saved.error.is_below(z.error) {
            // An error creeps up to its final size from below, so the next turn gets some room.
            z.error = z.error.times_exp2(1);
        } else if has_returned && !is_listed {
            n = question.after_last_turn(n, saved_at);
        }
        if n / 2 >= saved_at || has_returned {
            saved = z.clone();
            saved_at = n;
        }
        control.check()?;
        if n % CHECKPOINT == 0 && blur.is_none() {
            control.advance(CHECKPOINT);
        }
    }
    Ok(Attempt {
        outcome,
        z: z.center,
        work,
    })
}

/// The escape test of step `n` in exact decimals, if they are short enough. No binary precision
/// decides it for a point such as 1.2 + 1.6i, which lies on the radius itself.
fn is_exactly_past(question: &Question<'_>, n: u64) -> Option<bool> {
    let are_squares = question
        .program
        .lines
        .iter()
        .all(|line| line.operations == [Operation::Square]);
    if n > 1 && !are_squares
        || n > LONGEST_EXACT.ilog2().into()
        || (given_bits(question) + 1) << n > LONGEST_EXACT
    {
        return None;
    }
    let step = |z: Point, _| {
        let product = &z.re * &z.im;
        Point {
            re: &(&(&z.re * &z.re) - &(&z.im * &z.im)) + &question.constant.re,
            im: &(&product + &product) + &question.constant.im,
        }
    };
    let Point { re, im } = (1..n).fold(question.start.clone(), step);
    let radius = Decimal::from_f64(question.radius);
    Some((&(&(&re * &re) + &(&im * &im)) - &(&radius * &radius)).is_positive())
}

#[cfg(test)]
mod tests {
    use super::{super::follow, *};
    use crate::testing::scene;

    fn outcome(point: &str, settings: &str, listed: usize) -> Outcome {
        follow(
            &scene(settings),
            &point.parse().unwrap(),
            listed,
            &Control::new(),
        )
        .unwrap()
    }

    /// The values are from MPFR, with 4000 bits.
    #[test]
    fn a_chaotic_orbit_is_right_in_every_digit() {
        let found = outcome("-1.9,0", "iterations 1000", 1000);
        assert_eq!((found.count, found.is_certain), (Some(LONG_MEMBER), true));
        assert_eq!(
            [found.orbit[199], found.last],
            [[0.08840060056954316, 0.0], [-0.814_592_746_625_830_5, 0.0]]
        );
        assert_eq!(outcome("-1.9,0", "iterations 1000", 0).last, found.last);
    }

    #[test]
    fn what_no_precision_can_decide_is_left_undecided() {
        let found = outcome("0.6,0.8", "julia 0,0", 0);
        assert_eq!((found.count, found.is_certain), (None, false));
        assert!(
            found.last_step > 16_000 && (found.last[0].hypot(found.last[1]) - 1.0).abs() < 1e-15
        );
    }

    #[test]
    fn points_on_the_radius_and_exact_cycles_are_decided() {
        for (point, settings, count, last) in [
            ("1.2,1.6", "", 2, [0.08, 5.44]),
            ("-2,0", "", LONG_MEMBER, [2.0, 0.0]),
            ("0,1", "iterations 4e9", LONG_MEMBER, [-1.0, 1.0]),
            ("0.3,0.4", "julia 0,0", LONG_MEMBER, [0.0, 0.0]),
            ("-0.11,0", "iterations 4e9", LONG_MEMBER, [-0.1, 0.0]),
        ] {
            let found = outcome(point, settings, 0);
            assert_eq!(
                (found.count, found.last, found.is_certain),
                (Some(count), last, true),
                "{point}"
            );
        }
    }

    #[test]
    fn a_count_is_certain_only_for_a_blur_that_cannot_change_it() {
        let count = |position: f64| {
            let blur = Blur {
                position: Wide::real(position),
                each_step: Wide::ZERO,
            };
            certain_count(
                &scene("iterations 99"),
                &"1.01,0".parse().unwrap(),
                blur,
                u64::MAX,
                &Control::new(),
            )
            .unwrap()
        };
        assert_eq!([count(0.003), count(0.011)], [Some(2), None]);
    }
}
