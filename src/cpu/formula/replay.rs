//! The statistics of orbits that were iterated directly, in any formula.
//!
//! Noting a step costs several times as much as taking it, and only the last steps count. The kernels
//! cannot know which those are. So once they have the counts, the orbits that escaped are run again in the
//! same arithmetic, without tests, and noted only near their end.

use super::vectors::Vectors;
use crate::{
    control::Control,
    cpu::{Aligned, float::Float, smooth::MOST_STEPS},
    error::Result,
    field::{Field, Points, Task, has_escaped},
    formula::{Noting, Program, step, step_by},
    pipeline::View,
    scene::{Operation, Precision},
};
use fearless_simd::{Level, dispatch, prelude::*};

const INTERLEAVED: usize = 4;
/// Lanes that are noted together. Narrow vectors fill only some of them.
const NOTED: usize = 16;
const MOST_LANES: usize = INTERLEAVED * NOTED;
/// Cancelling is noticed between runs of this many steps.
const LONGEST_RUN: u64 = 1 << 16;

/// Fills in the measures of the samples that escaped.
pub(crate) fn replay(
    level: Level,
    view: &View,
    noting: Noting,
    points: &Points,
    field: &mut Field,
    control: &Control,
) -> Result<()> {
    let replay = Replay {
        program: view.steps(),
        is_quadratic: view.steps() == Program::quadratic(),
        task: &view.task,
        start: view.start,
        noting,
        points,
        control,
    };
    if view.task.precision == Precision::F32 {
        dispatch!(level, simd => replay.all::<_, f32>(simd, field))
    } else {
        dispatch!(level, simd => replay.all::<_, f64>(simd, field))
    }
}

/// The samples that escaped, by their counts to within 3%. That is quicker than a full sort.
fn by_rising_count(field: &Field) -> Vec<u32> {
    const BUCKETS_AN_OCTAVE: usize = 32;
    let bucket = |index: usize| {
        let bits = (field.count(index) as f32).to_bits() - 1_f32.to_bits();
        (bits >> (23 - BUCKETS_AN_OCTAVE.ilog2())) as usize
    };
    let escaped = || (0..field.len()).filter(|&index| has_escaped(field.counts[index]));
    let mut places = [0_u32; 64 * BUCKETS_AN_OCTAVE];
    escaped().for_each(|index| places[bucket(index)] += 1);
    let mut total = 0;
    for place in &mut places {
        total += std::mem::replace(place, total);
    }
    let mut order = vec![0; total as usize];
    for index in escaped() {
        let place = &mut places[bucket(index)];
        order[*place as usize] = index as u32;
        *place += 1;
    }
    order
}

struct Replay<'a> {
    program: &'a Program,
    is_quadratic: bool,
    task: &'a Task,
    start: [f64; 2],
    noting: Noting,
    points: &'a Points,
    control: &'a Control,
}

impl Replay<'_> {
    #[inline(always)]
    fn all<S: Simd, T: Float>(&self, simd: S, field: &mut Field) -> Result<()> {
        let lanes = Vectors::<S, T::Vector<S>, INTERLEAVED>::LANES;
        for group in by_rising_count(field).chunks(lanes) {
            let values = self.group::<S, T>(simd, group, field)?;
            for (&index, &value) in group.iter().zip(values.as_flattened()) {
                field.measures[index as usize] = value;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn group<S: Simd, T: Float>(
        &self,
        simd: S,
        group: &[u32],
        field: &Field,
    ) -> Result<[[f32; NOTED]; INTERLEAVED]> {
        let mut math = Vectors::<S, T::Vector<S>, INTERLEAVED>::new(simd);
        let lanes = Vectors::<S, T::Vector<S>, INTERLEAVED>::LANES;
        // Lanes without a sample have no weight.
        let Aligned(z) = &mut Aligned([[T::from_f64(f64::NAN); MOST_LANES]; 2]);
        let mut c = [[T::default(); MOST_LANES]; 2];
        let mut counts = [0; MOST_LANES];
        for (lane, &index) in group.iter().enumerate().take(MOST_LANES) {
            let point = self.points.at(index as usize);
            for part in 0..2 {
                let [point, start] = [point[part], self.start[part]].map(T::from_f64);
                z[part][lane] = T::from_f64(point.into() + start.into());
                c[part][lane] = self
                    .task
                    .julia
                    .map_or(point, |julia| T::from_f64(julia[part]));
            }
            counts[lane] = field.count(index as usize);
        }
        let mut narrow_c = [[[0.0; NOTED]; 2]; INTERLEAVED];
        for (part, narrow) in narrow_c.iter_mut().enumerate() {
            *narrow = narrowed(&c, part);
        }
        let c = [math.load(&c[0]), math.load(&c[1])];
        let mut current = [math.load(&z[0]), math.load(&z[1])];
        let Aligned(values) =
            &mut Aligned([[self.noting.statistic.first_value(); NOTED]; INTERLEAVED]);

        let memory = self.noting.statistic.memory() as u64;
        let mut n = 1;
        let mut next_escape = 0;
        let mut last_escape = 0;
        let mut is_leaving = false;
        loop {
            if next_escape < n {
                last_escape = next_escape;
                next_escape = u64::MAX;
                for &count in &counts[..lanes] {
                    next_escape = next_escape.min(if count >= n { count } else { u64::MAX });
                }
            }
            let is_due =
                next_escape <= n + memory || is_leaving && n <= last_escape + MOST_STEPS as u64;
            let steps = if is_due {
                math.store(current[0], &mut z[0]);
                math.store(current[1], &mut z[1]);
                is_leaving = false;
                for part in 0..lanes.div_ceil(NOTED) {
                    is_leaving |= self.noting.note_all(
                        &mut values[part],
                        &narrowed(z, part),
                        &narrow_c[part],
                    );
                }
                1
            } else if next_escape == u64::MAX {
                return Ok(*values);
            } else {
                self.control.check()?;
                (next_escape - memory - n).min(LONGEST_RUN)
            };
            if self.is_quadratic {
                for _ in 0..steps {
                    current = step_by(&mut math, &[Operation::Square], &[], current, &c);
                }
            } else {
                let lines = &self.program.lines;
                let mut line = (n % lines.len() as u64) as usize;
                for _ in 0..steps {
                    current = step(&mut math, &lines[line], current, &c);
                    line = if line + 1 == lines.len() { 0 } else { line + 1 };
                }
            }
            n += steps;
        }
    }
}

/// One part of the lanes, in `f32`.
#[inline(always)]
fn narrowed<T: Float>(pairs: &[[T; MOST_LANES]; 2], part: usize) -> [[f32; NOTED]; 2] {
    let mut narrow = [[0.0; NOTED]; 2];
    for (narrow, wide) in narrow.iter_mut().zip(pairs) {
        for (to, from) in narrow.iter_mut().zip(&wide[part * NOTED..][..NOTED]) {
            *to = from.to_f32();
        }
    }
    narrow
}
