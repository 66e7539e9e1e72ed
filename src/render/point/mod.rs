//! One point's orbit, step by step: certified, or else in a named arithmetic.

mod certified;
mod named;

pub(crate) use certified::{Blur, certain_count};

use crate::{
    control::Control,
    error::Result,
    formula::Program,
    scene::{Point, Precision, Scene},
};

/// The limit for `auto`. Most members are known for what they are long before it.
const AUTO_LIMIT: u64 = 10_000_000;
const LONGEST_PERIOD: u64 = 1 << 21;

/// What became of a point.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Outcome {
    /// `None` if it could not be decided.
    pub count: Option<u64>,
    /// z at step `last_step`. That is the escape or the limit, unless the effort ran out before.
    pub last: [f64; 2],
    pub last_step: u64,
    /// The count and every digit of z are proven. Fixed point is exact by its own rule, and `f32`
    /// and `f64` prove nothing.
    pub is_certain: bool,
    /// After this many steps a member comes back to its last z, or very near. It is not proven.
    pub period: Option<u64>,
    pub precision: Precision,
    pub limit: u64,
    /// z₁ and on, as many as were asked for.
    pub orbit: Vec<[f64; 2]>,
}

/// What is asked about a point.
struct Question<'a> {
    program: Program,
    /// z₁.
    start: Point,
    constant: &'a Point,
    is_julia: bool,
    radius: f64,
    limit: u64,
    /// How many steps to list.
    listed: usize,
    control: &'a Control,
}

impl<'a> Question<'a> {
    fn new(scene: &'a Scene, point: &'a Point, listed: usize, control: &'a Control) -> Self {
        Self {
            program: Program::of(scene),
            start: Point {
                re: &point.re + &scene.start.re,
                im: &point.im + &scene.start.im,
            },
            constant: scene.julia.as_ref().unwrap_or(point),
            is_julia: scene.julia.is_some(),
            radius: scene.escape_radius,
            limit: scene.iterations.unwrap_or(AUTO_LIMIT),
            listed,
            control,
        }
    }

    /// Whether the same line follows both steps.
    fn are_in_phase(&self, n: u64, earlier: u64) -> bool {
        (n - earlier).is_multiple_of(self.program.lines.len() as u64)
    }

    /// Step `n` repeats step `earlier`, so all whole turns of that cycle can be left out.
    fn after_last_turn(&self, n: u64, earlier: u64) -> u64 {
        self.limit - (self.limit - n) % (n - earlier)
    }

    /// The first step at which the orbit of `z`, which is at the limit, is near it again.
    fn period<Z: Clone>(
        &self,
        z: &Z,
        step: impl Fn(&Z, u64) -> Option<Z>,
        is_near: impl Fn(&Z, &Z) -> bool,
    ) -> Result<Option<u64>> {
        let mut later = z.clone();
        for period in 1..=self.limit.min(LONGEST_PERIOD) {
            self.control.check()?;
            let Some(next) = step(&later, self.limit + period - 1) else {
                break;
            };
            later = next;
            if self.are_in_phase(period, 0) && is_near(&later, z) {
                return Ok(Some(period));
            }
        }
        Ok(None)
    }
}

/// Follows `point` under the scene's formula, and lists up to `listed` steps.
pub(crate) fn follow(
    scene: &Scene,
    point: &Point,
    listed: usize,
    control: &Control,
) -> Result<Outcome> {
    scene.validate()?;
    let question = Question::new(scene, point, listed, control);
    match scene.precision {
        None | Some(Precision::Deep | Precision::Integer) => certified::follow(&question),
        Some(precision) => named::follow(&question, precision),
    }
}
