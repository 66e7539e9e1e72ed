//! From a pattern to a field: coordinates, the interior tests, a kernel, and smoothing.

use super::Cpu;
use crate::{
    cpu::{self, vectorized},
    error::Result,
    field::{Detail, Field, MEMBER, Points, Task, UNDECIDED, indices_where},
    formula::{Noting, interior_margin, is_well_inside},
    pipeline::{Pattern, Placement, Sample, Tip, View},
    scene::Precision,
};
use fearless_simd::Level;
use rayon::prelude::*;
use std::ops::Range;

impl Sample for Cpu<'_> {
    type Samples = Field;
    type Selection = Vec<u32>;
    const IS_GPU: bool = false;

    fn select(&self, positions: &[u32]) -> Result<Vec<u32>> {
        Ok(positions.to_vec())
    }

    fn positions(&self, selection: &Vec<u32>) -> Result<Vec<u32>> {
        Ok(selection.clone())
    }

    fn sample(&self, view: &View, patterns: &[Pattern], detail: Detail) -> Result<Field> {
        let parts = patterns
            .iter()
            .map(|pattern| self.probe(view, pattern, detail));
        parts
            .collect::<Result<_>>()
            .map(Field::joined)
            .map(with_members)
    }

    fn sample_at(
        &self,
        view: &View,
        pattern: &Pattern,
        positions: &Vec<u32>,
        detail: Detail,
    ) -> Result<Field> {
        let task = view.task_for(detail);
        let sample = |range: Range<usize>| {
            self.sample_points(view, &task, &pattern.points_at(&positions[range]))
        };
        self.in_chunks(positions.len(), sample).map(with_members)
    }

    fn members(&self, len: usize, detail: Detail) -> Result<Field> {
        Ok(Field::members(len, detail))
    }

    fn gather(&self, samples: &Field, sources: &[u32], scale: f32) -> Result<Field> {
        let mut part = samples.select(sources);
        part.distances
            .as_flattened_mut()
            .iter_mut()
            .for_each(|part| *part *= scale);
        Ok(part)
    }

    fn scatter(&self, samples: &mut Field, targets: &[u32], part: &Field) -> Result<()> {
        samples.scatter(targets, part);
        Ok(())
    }

    fn upload(&self, field: Field, _: Detail) -> Result<Field> {
        Ok(field)
    }

    fn take(&self, samples: Field) -> Result<Field> {
        Ok(samples)
    }
}

/// Pictures show a point that reached the limit as a member.
fn with_members(mut field: Field) -> Field {
    for count in &mut field.counts {
        *count = if *count == UNDECIDED { MEMBER } else { *count };
    }
    field
}

impl Cpu<'_> {
    /// As [`Sample::sample`], but points that reached the limit count [`UNDECIDED`].
    pub fn probe(&self, view: &View, pattern: &Pattern, detail: Detail) -> Result<Field> {
        self.in_chunks(pattern.len(), |range| {
            let points = vectorized(
                #[inline(always)]
                || pattern.points(range),
            );
            self.sample_points(view, &view.task_for(detail), &points)
        })
    }

    fn in_chunks(
        &self,
        len: usize,
        sample: impl Fn(Range<usize>) -> Result<Field> + Sync,
    ) -> Result<Field> {
        let Some(chunk) = self.chunk else {
            return sample(0..len);
        };
        let firsts = (0..len).into_par_iter().step_by(chunk).with_max_len(1);
        firsts
            .map(|first| sample(first..len.min(first + chunk)))
            .collect::<Result<_>>()
            .map(Field::joined)
    }

    fn sample_points(&self, view: &View, task: &Task, points: &Points) -> Result<Field> {
        // Its rule has tests of its own for the interior and the tip.
        if let Some(reference) = &view.integer_reference {
            return cpu::perturb_in_integers(task, reference, points, self.control);
        }
        let unproven = view.program.is_none().then(|| unproven(view, points));
        let mut field = match unproven.flatten() {
            None => self.run(view, task, points)?,
            Some(unproven) => {
                let mut field = Field::members(points.len(), task.detail);
                field
                    .epochs
                    .resize(if task.has_epochs() { points.len() } else { 0 }, 0);
                field.scatter(&unproven, &self.run(view, task, &points.select(&unproven))?);
                field
            }
        };
        let outside = view
            .tip
            .map_or_else(Vec::new, |tip| past_the_tip(view, tip, points));
        if !outside.is_empty() {
            let mut part = self.run(
                view,
                &Task {
                    radius: Tip::RADIUS,
                    ..*task
                },
                &points.select(&outside),
            )?;
            for (fraction, &count) in part.fractions.iter_mut().zip(&part.counts) {
                *fraction += (u64::from(count).clamp(1, task.limit) - 1) as f32;
            }
            part.counts.fill(1);
            field.scatter(&outside, &part);
        }
        if let Some(measure) = task.detail.cycle {
            let points_at = |members: &[u32]| points.select(members);
            cpu::members::measure(view, measure, &mut field, points_at, self.control)?;
        }
        Ok(field)
    }

    fn run(&self, view: &View, task: &Task, points: &Points) -> Result<Field> {
        let level = Level::new();
        let mut field = self.run_kernel(level, view, task, points)?;
        // The kernels of perturbation take their own statistics.
        if let Some(statistic) = task.detail.statistic
            && task.precision != Precision::Deep
        {
            let noting = Noting::new(statistic, view.steps());
            cpu::formula::replay(level, view, noting, points, &mut field, self.control)?;
        }
        Ok(field)
    }

    fn run_kernel(&self, level: Level, view: &View, task: &Task, points: &Points) -> Result<Field> {
        if let Some(program) = &view.program {
            return cpu::formula::sample(level, view, program, task, points, self.control);
        }
        let escapes = match &view.reference {
            Some(reference) => cpu::perturb(task, reference, points, self.control)?,
            None => cpu::iterate(task, points, self.control)?,
        };
        if task.detail == Detail::COUNTS {
            return Ok(Field {
                counts: escapes.counts,
                epochs: escapes.epochs,
                ..Field::default()
            });
        }
        let mut field = cpu::finish(task, escapes, &constants(view, points));
        for distance in &mut field.distances {
            *distance = view.viewport.distance_in_pixels(distance.map(f64::from));
        }
        Ok(field)
    }
}

/// The points outside the cardioid and the period-2 bulb; `None` if that is all of them.
fn unproven(view: &View, points: &Points) -> Option<Vec<u32>> {
    if !view.tests_interior() {
        return None;
    }
    let Placement { origin, scale } = view.placement();
    let margin = interior_margin(view.task.precision);
    vectorized(
        #[inline(always)]
        || {
            let mut is_proven = vec![false; points.len()];
            for (is_proven, (x, y)) in is_proven.iter_mut().zip(points.x.iter().zip(&points.y)) {
                *is_proven = is_well_inside([origin[0] + x * scale, origin[1] + y * scale], margin);
            }
            is_proven
                .contains(&true)
                .then(|| indices_where(points.len(), |index| !is_proven[index]))
        },
    )
}

/// The points with |c| past the escape radius.
fn past_the_tip(view: &View, tip: Tip, points: &Points) -> Vec<u32> {
    let (center, unit) = view.kernel_frame();
    indices_where(points.len(), |index| {
        let [re, im] = [0, 1].map(|part| (points.at(index)[part] - center[part]) / unit);
        let along = view.center[0] * re + view.center[1] * im;
        tip.excess + 2.0 * along + (re * re + im * im) * view.viewport.unit() > 0.0
    })
}

/// The parts of the c of each point.
fn constants(view: &View, points: &Points) -> [Vec<f32>; 2] {
    if let Some(julia) = view.task.julia {
        return julia.map(|part| vec![part as f32; points.len()]);
    }
    let Placement { origin, scale } = view.placement();
    let mut constants = [vec![0.0; points.len()], vec![0.0; points.len()]];
    vectorized(
        #[inline(always)]
        || {
            for (part, values) in [&points.x, &points.y].into_iter().enumerate() {
                for (constant, value) in constants[part].iter_mut().zip(values) {
                    *constant = (origin[part] + value * scale) as f32;
                }
            }
        },
    );
    constants
}
