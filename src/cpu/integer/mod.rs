//! Perturbation in integers. `rule` defines each pixel's result, and `shaders/integer.wgsl` follows it too.
//!
//! Pixels are sorted by their m and the size of their δ, and cut into a `group` at a time. A group runs
//! until few of its lanes are left. Those, and the ones that have rebased, are sorted again.

mod group;
pub(crate) mod rule;

use super::smooth::MOST_STEPS;
use crate::{
    control::Control,
    deep::{Bound, IntegerReference},
    error::Result,
    field::{Field, Points, Task, UNDECIDED, has_escaped, indices_where},
    number::Scaled,
    pipeline::Tip,
};
use fearless_simd::{Level, dispatch};
use group::{Column, Group, LANES, STOPPED};
use rule::{Aligned, Pixel};

/// A group is counted after this many skips or runs of steps.
const ROUNDS: usize = 6;
/// It is given up once this share of its lanes has stopped.
const MOST_IDLE: f32 = 0.4;

/// A pixel that is still running: z_`n` = Z_`m` + δ.
#[derive(Debug, Clone, Copy)]
struct Lane {
    n: u32,
    m: u32,
    delta: Scaled,
    /// δ at an earlier rebase. If it comes round exactly, it will do so for ever.
    saved: Scaled,
    saved_n: u32,
}

pub(super) fn iterate(
    level: Level,
    task: &Task,
    reference: &IntegerReference,
    points: &Points,
    control: &Control,
) -> Result<Field> {
    let pixels: Vec<Pixel> = points
        .iter()
        .map(|point| Pixel::new(reference, task.julia.is_some(), point))
        .collect();
    let start = |pixel: &Pixel| Lane {
        n: 1,
        m: reference.start,
        delta: pixel.offset,
        saved: Scaled::ZERO,
        saved_n: 0,
    };
    let mut run = Run {
        task,
        reference,
        control,
        lanes: pixels.iter().map(start).collect(),
        pixels: &pixels,
        field: Field::members(pixels.len(), task.detail),
    };
    let tests_interior = task.shortcuts && task.julia.is_none();
    let unproven = indices_where(pixels.len(), |id| {
        !(tests_interior && pixels[id].is_well_inside())
    });
    let (outside, inside): (Vec<u32>, Vec<u32>) = unproven
        .into_iter()
        .partition(|&id| pixels[id as usize].is_past_the_tip(reference));
    dispatch!(level, _ => {
        for (ids, radius) in [(&inside, task.radius), (&outside, Tip::RADIUS)] {
            run.finish(ids.clone(), Bound::of(radius))?;
            if task.detail.fractions {
                ids.chunks(LANES).for_each(#[inline(always)] |ids| run.smooth(ids, radius != task.radius));
            }
        }
        Ok(())
    })?;
    outside
        .iter()
        .for_each(|&id| run.field.counts[id as usize] = 1);
    Ok(run.field)
}

struct Run<'a> {
    task: &'a Task,
    reference: &'a IntegerReference,
    control: &'a Control,
    pixels: &'a [Pixel],
    /// A pixel that has escaped leaves its z in δ.
    lanes: Vec<Lane>,
    field: Field,
}

impl Run<'_> {
    #[inline(always)]
    fn finish(&mut self, mut running: Vec<u32>, bound: Bound) -> Result<()> {
        let mut sorted: Vec<(u64, u32)> = Vec::new();
        while !running.is_empty() {
            for ids in running.chunks(LANES) {
                let mut group = self.gather(ids);
                loop {
                    self.control.check()?;
                    let idle = ids.len() - group.run(self.reference, bound, ROUNDS);
                    if idle as f32 >= MOST_IDLE * ids.len() as f32 {
                        break;
                    }
                }
                for (lane, &id) in ids.iter().enumerate() {
                    if let Some(Lane { m, delta, .. }) =
                        self.take_back(id as usize, group.m[lane], group.delta.get(lane), bound)
                    {
                        sorted.push((
                            u64::from(m) << 32 | u64::from(delta.exponent.abs_diff(i32::MIN)),
                            id,
                        ));
                    }
                }
            }
            sorted.sort_unstable_by_key(|&(place, _)| place);
            running.clear();
            running.extend(sorted.drain(..).map(|(_, id)| id));
        }
        Ok(())
    }

    #[inline(always)]
    fn gather(&self, ids: &[u32]) -> Group {
        let mut group = Group::EMPTY;
        for (lane, &id) in ids.iter().enumerate() {
            let Lane { n, m, delta, .. } = self.lanes[id as usize];
            group.delta.set(lane, delta);
            group.delta_c.set(lane, self.pixels[id as usize].delta_c);
            group.m[lane] = m;
            let at_limit = u64::from(m) + self.task.limit - u64::from(n);
            group.last[lane] = at_limit.min(self.reference.end_after(m).into()) as u32;
        }
        group
    }

    /// Gives the lane if it is still running.
    #[inline(always)]
    fn take_back(&mut self, id: usize, m: u32, delta: Scaled, bound: Bound) -> Option<Lane> {
        let lane = &mut self.lanes[id];
        let count = &mut self.field.counts[id];
        let has_stopped = m >= STOPPED;
        let m = m & !STOPPED;
        *lane = Lane {
            n: lane.n + (m - lane.m),
            m,
            delta,
            ..*lane
        };
        if u64::from(lane.n) > self.task.limit {
            *count = UNDECIDED;
            return None;
        }
        if !has_stopped {
            return Some(*lane);
        }
        let aligned = Aligned::new(self.reference.steps[m as usize].z, delta);
        lane.delta = aligned.z.normal();
        lane.m = 0;
        if aligned.is_past(bound) {
            *count = lane.n;
            return None;
        }
        if u64::from(lane.n) == self.task.limit {
            *count = UNDECIDED;
            return None;
        }
        if self.task.shortcuts && lane.saved_n > 0 && lane.delta == lane.saved {
            return None;
        }
        // Brent's method: δ is saved each time that n has grown by half.
        if lane.n - lane.saved_n >= lane.saved_n / 2 {
            lane.saved = lane.delta;
            lane.saved_n = lane.n;
        }
        Some(*lane)
    }

    /// For points past the tip, all steps after the first count towards the fraction.
    #[inline(always)]
    fn smooth(&mut self, ids: &[u32], is_outside: bool) {
        let mut z = Column::ZEROS;
        let mut c = Column::ZEROS;
        let mut steps = [0; LANES];
        for (lane, &id) in ids.iter().enumerate() {
            let count = self.field.counts[id as usize];
            if has_escaped(count) {
                z.set(lane, self.lanes[id as usize].delta);
                c.set(lane, self.pixels[id as usize].c);
                steps[lane] = if is_outside { count - 1 } else { 0 };
            }
        }
        for _ in 0..MOST_STEPS {
            let mut has_any_stepped = false;
            for (lane, steps) in steps.iter_mut().enumerate() {
                let (next, has_stepped) = rule::carry_on(z.get(lane), c.get(lane));
                z.set(lane, next);
                *steps += u32::from(has_stepped);
                has_any_stepped |= has_stepped;
            }
            if !has_any_stepped {
                break;
            }
        }
        let mut fractions = [0.0; LANES];
        for (lane, fraction) in fractions.iter_mut().enumerate() {
            *fraction = rule::fraction(steps[lane], rule::last_share(z.get(lane)));
        }
        for (&id, fraction) in ids.iter().zip(fractions) {
            if has_escaped(self.field.counts[id as usize]) {
                self.field.fractions[id as usize] = fraction;
            }
        }
    }
}
