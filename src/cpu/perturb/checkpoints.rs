//! The statistics of perturbed orbits.
//!
//! Each pixel leaves a *checkpoint* every [`MEMORY`] steps or so, and keeps the last two. Once all have
//! finished, the end of each orbit is run again from one of them, and noted. A pixel that has just come
//! out of a long skip has no checkpoint far enough back. But it followed the reference so closely there
//! that the reference's values serve for its own.

use super::{
    Run,
    cohort::{Cohort, WX, WY},
};
use crate::{
    cpu::{Aligned, smooth::MOST_STEPS, vectorized},
    field::{has_escaped, whole_count},
    formula::{MEMORY, Noting},
    number::{Wide, exp2i},
};

/// Orbits that are run again together: enough to hide the latency of a step.
const LANES: usize = 32;
/// With δ below 2 to this, the reference's values serve for a pixel's own.
const FOLLOWING: i64 = -12;
/// Checkpoints that lie further apart have a skip between them.
const WIDEST_GAP: u64 = 3 * MEMORY as u64;
/// An orbit that is run again does not rebase, so it must not pass a z below 2 to this. After such a z it
/// is still far from escaping.
const DEEPEST_DIP: i64 = -18;

/// z_`n` = Z_`m` + δ. With `n` zero, it stands for none.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Checkpoint {
    n: u64,
    m: usize,
    delta: [f64; 2],
}

/// An orbit's end, to be run again. Those with the same start sort together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ending {
    m: usize,
    /// How many of the reference's values before `m` are noted first.
    borrowed: u8,
    /// From the checkpoint to the escape.
    steps: u16,
    is_from_older: bool,
    id: u32,
}

impl Run<'_> {
    /// Leaves checkpoints for a cohort at Z = `z` whose |δ| is at most `size`, unless it is far from needing
    /// any. Gives the most steps that it may take before the next call.
    #[inline(always)]
    pub(super) fn mind_checkpoints(&mut self, cohort: &Cohort, z: Wide, size: Wide) -> usize {
        let exponent = size.exponent.max((self.delta_c * self.farthest).exponent);
        // A step gains δ at most two bits.
        let while_following = ((FOLLOWING - exponent) / 2).max(0) as usize;
        let until_the_end = self.reference.end_after(cohort.at.m) - cohort.at.m;
        let may_escape = until_the_end <= MEMORY || z.abs().to_f64()[0] > 0.999 * self.task.radius;
        if may_escape || while_following < MEMORY {
            self.leave_checkpoints(cohort);
        }
        while_following.max(MEMORY)
    }

    #[inline(always)]
    fn leave_checkpoints(&mut self, cohort: &Cohort) {
        let scale = exp2i(cohort.at.exponent);
        let columns = &cohort.lanes.columns;
        for ((&id, x), y) in cohort.lanes.ids.iter().zip(&columns[WX]).zip(&columns[WY]) {
            let n = self.histories[id as usize].n + cohort.at.steps;
            let [older, newer] = &mut self.checkpoints[id as usize];
            if newer.n == 0 || n >= newer.n + MEMORY as u64 {
                *older = *newer;
                *newer = Checkpoint {
                    n,
                    m: cohort.at.m,
                    delta: [x * scale, y * scale],
                };
            }
        }
    }

    /// For a pixel that is rebased at a z with this exponent.
    #[inline(always)]
    pub(super) fn forget_checkpoints_at_dip(&mut self, id: u32, exponent: i64) {
        if exponent < DEEPEST_DIP
            && let Some(checkpoints) = self.checkpoints.get_mut(id as usize)
        {
            *checkpoints = Default::default();
        }
    }

    fn ending(&self, id: usize) -> Ending {
        let count = whole_count(&self.escapes.counts, &self.escapes.epochs, id);
        let [older, newer] = self.checkpoints[id];
        let is_far_enough = count - newer.n >= MEMORY as u64;
        let is_from_older = !is_far_enough && older.n > 0 && newer.n - older.n <= WIDEST_GAP;
        let from = if is_from_older { older } else { newer };
        let start = self.reference.start();
        let on_this_orbit = if from.m >= start && start > 1 {
            from.m - start
        } else {
            from.m
        };
        let borrowed = if is_far_enough || is_from_older {
            0
        } else {
            (from.n - 1).min(MEMORY.min(on_this_orbit) as u64)
        };
        Ending {
            m: from.m,
            borrowed: borrowed as u8,
            steps: (count - from.n) as u16,
            is_from_older,
            id: id as u32,
        }
    }

    pub(super) fn take_statistics(&mut self, noting: Noting) {
        let escaped = (0..self.points.len()).filter(|&id| has_escaped(self.escapes.counts[id]));
        let mut endings = Vec::with_capacity(self.points.len());
        endings.extend(escaped.map(|id| self.ending(id)));
        endings.sort_unstable_by_key(|ending| {
            (ending.m as u64) << 24 | u64::from(ending.borrowed) << 16 | u64::from(ending.steps)
        });
        self.escapes.statistics = vec![0.0; self.points.len()];
        let constant = self.reference.constant().map(|part| part as f32);
        let mut orbit = Vec::new();
        for alike in endings.chunk_by(|a, b| (a.m, a.borrowed) == (b.m, b.borrowed)) {
            let Ending { m, borrowed, .. } = alike[0];
            let first_value =
                (m - usize::from(borrowed)..m).fold(noting.statistic.first_value(), |value, m| {
                    noting.note(
                        value,
                        self.orbit.wide(m).to_f64().map(|part| part as f32),
                        constant,
                    )
                });
            self.list_orbit(
                m,
                usize::from(alike[alike.len() - 1].steps) + MOST_STEPS,
                &mut orbit,
            );
            vectorized(
                #[inline(always)]
                || {
                    for group in alike.chunks(LANES) {
                        self.run_again(noting, group, first_value, &orbit);
                    }
                },
            );
        }
    }

    /// Z for `steps` steps from `m`, and whether each is the last before a rebase.
    fn list_orbit(&mut self, mut m: usize, steps: usize, orbit: &mut Vec<([f64; 2], bool)>) {
        orbit.clear();
        for _ in 0..steps {
            let is_last = m == self.reference.end_after(m);
            orbit.push((self.orbit.wide(m).to_f64(), is_last));
            m = if is_last { 1 } else { m + 1 };
        }
    }

    #[inline(always)]
    fn run_again(
        &mut self,
        noting: Noting,
        group: &[Ending],
        first_value: f32,
        orbit: &[([f64; 2], bool)],
    ) {
        let unit = self.delta_c.to_f64()[0];
        let constant = self.reference.constant();
        // Lanes without a pixel have no weight.
        let Aligned([x, y]) = &mut Aligned([[f64::NAN; LANES]; 2]);
        let mut delta_c = [[0.0; LANES]; 2];
        let mut c = [[0.0; LANES]; 2];
        for (lane, ending) in group.iter().enumerate().take(LANES) {
            let id = ending.id as usize;
            [x[lane], y[lane]] = self.checkpoints[id][usize::from(!ending.is_from_older)].delta;
            for part in 0..2 {
                delta_c[part][lane] = self.points.at(id)[part] * unit;
                c[part][lane] = (constant[part] + delta_c[part][lane]) as f32;
            }
        }
        let first_noted = usize::from(group[0].steps).saturating_sub(noting.statistic.memory());
        let last_escape = usize::from(group[group.len() - 1].steps);
        let Aligned(values) = &mut Aligned([first_value; LANES]);
        for (step, &([mut re, mut im], is_last)) in orbit.iter().enumerate() {
            if step >= first_noted {
                let mut z = [[0.0; LANES]; 2];
                for lane in 0..LANES {
                    z[0][lane] = (re + x[lane]) as f32;
                    z[1][lane] = (im + y[lane]) as f32;
                }
                if !noting.note_all(values, &z, &c) && step >= last_escape {
                    break;
                }
            }
            if is_last {
                for lane in 0..LANES {
                    x[lane] += re;
                    y[lane] += im;
                }
                [re, im] = [0.0; 2];
            }
            for lane in 0..LANES {
                let [sum_x, sum_y] = [2.0 * re + x[lane], 2.0 * im + y[lane]];
                [x[lane], y[lane]] = [
                    sum_x * x[lane] - sum_y * y[lane] + delta_c[0][lane],
                    sum_x * y[lane] + sum_y * x[lane] + delta_c[1][lane],
                ];
            }
        }
        for (ending, value) in group.iter().zip(*values) {
            self.escapes.statistics[ending.id as usize] = value;
        }
    }
}
