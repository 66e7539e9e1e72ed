//! The kernels for any formula but z² + c. `shaders/formula.wgsl` does the same on a GPU.

mod direct;
mod group;
mod notes;
mod perturbed;
mod plain;
mod replay;
#[cfg(test)]
mod tests;
mod vectors;

pub(crate) use replay::replay;

use super::smooth::MOST_STEPS;
use crate::{
    control::Control,
    error::Result,
    field::{Detail, FAR, Field, MEMBER, Points, Task, has_escaped},
    formula::{Noting, Program, SMOOTHING_BITS, Scalars, Tangents, WithTangents, apply},
    number::{Wide, exp2i, quick_log2},
    pipeline::{Placement, View},
    scene::Precision,
};
use fearless_simd::{Level, dispatch};

/// Where a point ended. The rest means something only if it escaped.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Ending {
    count: u32,
    z: [f64; 2],
    /// The derivatives of x and then of y, each by both parts of u.
    tangents: [[f64; 2]; 2],
    /// The statistic of the orbit before `z`, from perturbation.
    statistic: f32,
}

impl Ending {
    const MEMBER: Self = Self {
        count: MEMBER,
        z: [0.0; 2],
        tangents: [[0.0; 2]; 2],
        statistic: 0.0,
    };
}

/// Samples `points` on the calling thread. Distances are in pixels.
pub(crate) fn sample(
    level: Level,
    view: &View,
    program: &Program,
    task: &Task,
    points: &Points,
    control: &Control,
) -> Result<Field> {
    let question = direct::Question {
        program,
        task,
        start: view.start,
        control,
    };
    let statistic = task
        .detail
        .statistic
        .filter(|_| view.formula_reference.is_some());
    let noting = statistic.map(|statistic| Noting::new(statistic, program));
    let Placement { origin, scale } = view.placement();
    let constant_of = |index: usize| {
        let point = points.at(index);
        task.julia
            .unwrap_or([0, 1].map(|part| origin[part] + point[part] * scale))
    };
    let notes = noting.map(|noting| {
        let constants = (0..points.len()).map(|index| constant_of(index).map(|part| part as f32));
        (noting, constants.collect::<Vec<_>>())
    });
    let notes = notes
        .as_ref()
        .map(|(noting, constants)| (*noting, &constants[..]));
    let endings = match (
        &view.formula_reference,
        task.precision,
        task.wants_derivative(),
    ) {
        (Some(reference), _, false) => {
            dispatch!(level, simd => perturbed::iterate::<_, false>(simd, question, reference, points, notes))
        }
        (Some(reference), _, true) => {
            dispatch!(level, simd => perturbed::iterate::<_, true>(simd, question, reference, points, notes))
        }
        (None, Precision::F32, false) => {
            dispatch!(level, simd => direct::without_derivative::<_, f32>(simd, question, points))
        }
        (None, Precision::F32, true) => {
            dispatch!(level, simd => direct::with_derivative::<_, f32>(simd, question, points))
        }
        (None, _, false) => {
            dispatch!(level, simd => direct::without_derivative::<_, f64>(simd, question, points))
        }
        (None, _, true) => {
            dispatch!(level, simd => direct::with_derivative::<_, f64>(simd, question, points))
        }
    }?;

    let mut field = Field::members(points.len(), task.detail);
    let smoothing = Smoothing::new(program, task, noting);
    for (index, mut ending) in endings.into_iter().enumerate() {
        field.counts[index] = ending.count;
        if task.detail == Detail::COUNTS || !has_escaped(ending.count) {
            continue;
        }
        let (fraction, away) = smoothing.finish(&mut ending, constant_of(index));
        field.fractions[index] = fraction;
        if let Some(measure) = field.measures.get_mut(index) {
            *measure = ending.statistic;
        }
        if let Some(distance) = field.distances.get_mut(index) {
            *distance = view.viewport.distance_in_pixels(away);
        }
    }
    Ok(field)
}

/// Carries on from an escaped z until c no longer matters.
struct Smoothing<'a> {
    program: &'a Program,
    task: &'a Task,
    noting: Option<Noting>,
    leads: Vec<f64>,
    log_degree: f32,
    /// For each line, the |z|² below which it is taken.
    small_norms: Vec<f64>,
}

impl<'a> Smoothing<'a> {
    fn new(program: &'a Program, task: &'a Task, noting: Option<Noting>) -> Self {
        let small_norms = program
            .lines
            .iter()
            .map(|line| libm::exp2(2.0 * SMOOTHING_BITS / f64::from(line.degree)));
        Self {
            program,
            task,
            noting,
            leads: program.leads(),
            log_degree: program.log_degree() as f32,
            small_norms: small_norms.collect(),
        }
    }

    /// The fraction, and the distance estimate as a vector in units of u. It completes the statistic.
    fn finish(&self, ending: &mut Ending, c: [f64; 2]) -> (f32, [f64; 2]) {
        let Ending {
            count,
            mut z,
            mut tangents,
            ..
        } = *ending;
        let mut note = |z: [f64; 2]| {
            if let Some(noting) = self.noting {
                let [z, c] = [z, c].map(|pair| pair.map(|part| part as f32));
                ending.statistic = noting.note(ending.statistic, z, c);
            }
        };
        note(z);
        let lines = &self.program.lines;
        let mut line = count as usize % lines.len();
        let mut steps = 0;
        while steps < MOST_STEPS && z[0] * z[0] + z[1] * z[1] < self.small_norms[line] {
            let floats = &mut Scalars::<f64>::unfused();
            if self.task.wants_derivative() {
                let parts = [0, 1].map(|part| Tangents {
                    value: z[part],
                    by: tangents[part],
                });
                tangents =
                    apply(&mut WithTangents(floats), &lines[line], parts).map(|part| part.by);
                tangents[0][0] += self.task.derivative_step();
                tangents[1][1] += self.task.derivative_step();
            }
            z = crate::formula::step(floats, &lines[line], z, &c);
            note(z);
            steps += 1;
            line = if line + 1 == lines.len() { 0 } else { line + 1 };
        }

        let z = Wide::new(z[0], z[1], 0);
        let norm = z.re * z.re + z.im * z.im;
        let log_size = (z.exponent as f32 + 0.5 * quick_log2(norm as f32)).max(1.0);
        let fraction =
            steps as f32 + self.leads[line] as f32 + 1.0 - quick_log2(log_size) / self.log_degree;
        if !self.task.wants_derivative() {
            return (fraction, [0.0; 2]);
        }
        // |z|·ln|z| over the gradient of |z|. A derivative that overflowed leaves no distance.
        let [x, y] = [0, 1]
            .map(|way| (z.re * tangents[0][way] + z.im * tangents[1][way]) * exp2i(-z.exponent));
        if x.abs() + y.abs() < 1.0 / FAR {
            return (fraction, [FAR, 0.0]);
        }
        let length = norm * f64::from(log_size) * std::f64::consts::LN_2 / (x * x + y * y);
        (
            fraction,
            [x, y].map(|part| {
                Some(part * length)
                    .filter(|part| part.is_finite())
                    .map_or(0.0, |part| part.clamp(-FAR, FAR))
            }),
        )
    }
}
