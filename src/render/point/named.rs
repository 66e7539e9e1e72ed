//! A point's orbit in `q12`, `q13`, `f32` or `f64`, just as the kernels compute it.

use super::{Outcome, Question};
use crate::{
    cpu::scalar::{f32_step, f64_step, fixed_step, is_fused},
    error::Result,
    field::{FAR, LONG_MEMBER},
    formula::{Scalars, step},
    scene::{Point, Precision},
};

pub(super) fn follow(question: &Question<'_>, precision: Precision) -> Result<Outcome> {
    let points = [&question.start, question.constant];
    if let Some(bits) = precision.fraction_bits() {
        let [z, c] = points.map(|point| point.to_last_places(bits).map(|part| part as i32));
        let value = |z: [i32; 2]| z.map(|part| f64::from(part) / f64::from(1 << bits));
        return walk(question, precision, z, |z, _| fixed_step(z, c, bits), value);
    }
    let [z, c] = points.map(|point: &Point| point.to_f64().map(|part| part.clamp(-FAR, FAR)));
    let bound = question.radius * question.radius;
    let fused = is_fused(fearless_simd::Level::new());
    if precision == Precision::F32 {
        let [z, c] = [z, c].map(|point| point.map(|part| part as f32));
        return walk(
            question,
            precision,
            z,
            |z, n| {
                f32_step(z, c, bound as f32, fused).map(|_| {
                    step(
                        &mut Scalars::<f32>::new(fused),
                        question.program.line_after(n),
                        z,
                        &c,
                    )
                })
            },
            |z| z.map(f64::from),
        );
    }
    walk(
        question,
        precision,
        z,
        |z, n| {
            f64_step(z, c, bound, fused).map(|_| {
                step(
                    &mut Scalars::<f64>::new(fused),
                    question.program.line_after(n),
                    z,
                    &c,
                )
            })
        },
        |z| z,
    )
}

/// `step` gives `None` for a z that has escaped.
fn walk<Z: Copy + PartialEq>(
    question: &Question<'_>,
    precision: Precision,
    mut z: Z,
    step: impl Fn(Z, u64) -> Option<Z>,
    value: impl Fn(Z) -> [f64; 2],
) -> Result<Outcome> {
    let Question {
        limit,
        listed,
        control,
        ..
    } = *question;
    let mut orbit = Vec::new();
    let mut n = 1;
    let mut saved = z;
    let mut saved_at = n;
    control.begin("iterating", limit);
    let count = loop {
        if orbit.len() < listed {
            orbit.push(value(z));
        }
        let Some(next) = step(z, n) else { break n };
        if n == limit {
            break LONG_MEMBER;
        }
        z = next;
        n += 1;
        let has_returned = z == saved && question.are_in_phase(n, saved_at);
        if has_returned && orbit.len() >= listed {
            n = question.after_last_turn(n, saved_at);
        }
        if n / 2 >= saved_at || has_returned {
            saved = z;
            saved_at = n;
        }
        if n % 256 == 0 {
            control.check()?;
            control.advance(256);
        }
    };

    let tolerance = if precision == Precision::F64 {
        1e-12
    } else {
        1e-6
    };
    let is_near = |&a: &Z, &b: &Z| {
        libm::hypot(value(a)[0] - value(b)[0], value(a)[1] - value(b)[1]) < tolerance
    };
    let period = if count == LONG_MEMBER {
        question.period(&z, |&z, n| step(z, n), is_near)?
    } else {
        None
    };
    let is_certain = precision.is_fixed();
    Ok(Outcome {
        count: Some(count),
        last: value(z),
        last_step: n,
        is_certain,
        period,
        precision,
        limit,
        orbit,
    })
}
