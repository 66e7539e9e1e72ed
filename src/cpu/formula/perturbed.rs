//! Perturbation of any formula. Pixels are sorted by their m and the size of their δ, and cut into a `group`
//! at a time. A group runs until half its lanes have stopped, and then all are sorted again.

use super::{
    Ending,
    direct::Question,
    group::{Aligned, Group, LANES, STOPPED, Scaled, Setting},
};
use crate::{
    deep::FormulaReference,
    error::Result,
    field::{Points, Task, UNDECIDED},
    formula::Noting,
    number::exp2i,
};
use fearless_simd::prelude::*;

/// A group is counted after this many skips or steps.
const MOVES: usize = 32;
/// z has come round if it has moved by less than this share of itself. Rounding alone nearly does that.
const SETTLED: f64 = 1.0 / (1_u64 << 46) as f64;

/// A pixel that is still running: z_`n` = Z_`m` + δ.
#[derive(Debug, Clone, Copy)]
struct Lane {
    n: u64,
    m: i64,
    delta: Scaled<2>,
    delta_c: Scaled<2>,
    tangents: Scaled<4>,
    statistic: f32,
    unnoted: u32,
    /// z at an earlier rebase, the m that it went to, and its n.
    saved: Scaled<2>,
    saved_m: i64,
    saved_n: u64,
}

/// For a statistic, `notes` has the c of each point too.
#[inline(always)]
pub(super) fn iterate<S: Simd, const D: bool>(
    simd: S,
    Question {
        program,
        task,
        control,
        ..
    }: Question<'_>,
    reference: &FormulaReference,
    points: &Points,
    notes: Option<(Noting, &[[f32; 2]])>,
) -> Result<Vec<Ending>> {
    let noting = notes.map(|(noting, _)| noting);
    let unit = Scaled {
        parts: [1.0, 0.0, 0.0, 1.0],
        exponent: reference.exponent,
    };
    let setting = Setting {
        program,
        reference,
        noting,
        bound: task.radius * task.radius,
        unit: if task.julia.is_some() {
            Scaled::ZERO
        } else {
            unit
        },
    };
    let start = |parts: [f64; 2]| {
        let delta = Scaled {
            parts,
            exponent: reference.exponent,
        }
        .normal();
        let delta_c = if task.julia.is_some() {
            Scaled::ZERO
        } else {
            delta
        };
        Lane {
            n: 1,
            m: reference.start.into(),
            delta,
            delta_c,
            tangents: unit,
            statistic: noting.map_or(0.0, |noting| noting.statistic.first_value()),
            unnoted: 0,
            saved: Scaled::ZERO,
            saved_m: -1,
            saved_n: 0,
        }
    };
    let mut lanes: Vec<Lane> = points.iter().map(start).collect();
    let mut endings = vec![Ending::MEMBER; lanes.len()];
    let mut running: Vec<([i64; 2], usize)> = (0..lanes.len()).map(|id| ([0; 2], id)).collect();
    while !running.is_empty() {
        for members in std::mem::take(&mut running).chunks(LANES) {
            let mut group = Group::EMPTY;
            for (place, &(_, id)) in members.iter().enumerate() {
                let lane = &lanes[id];
                group.delta.set_if(true, place, lane.delta);
                group.delta_c.set_if(true, place, lane.delta_c);
                group.tangents.set_if(D, place, lane.tangents);
                if let Some((_, constants)) = notes {
                    group.notes.values[place] = lane.statistic;
                    group.notes.unnoted[place] = lane.unnoted;
                    [group.notes.c[0][place], group.notes.c[1][place]] = constants[id];
                }
                group.m[place] = lane.m;
                group.last[place] = lane.m + (task.limit - lane.n) as i64;
            }
            while 2 * group.run::<S, D>(simd, &setting, MOVES) > members.len() {
                control.check()?;
            }
            for (place, &(_, id)) in members.iter().enumerate() {
                let lane = &mut lanes[id];
                let m = group.m[place] % STOPPED;
                lane.n += (m - lane.m) as u64;
                lane.m = m;
                lane.delta = group.delta.get(place);
                lane.tangents = group.tangents.get(place);
                lane.statistic = group.notes.values[place];
                lane.unnoted = group.notes.unnoted[place];
                match lane.settle(group.m[place] >= STOPPED, task, &setting) {
                    Some(ending) => endings[id] = ending,
                    None => running.push(([lane.m, lane.delta.exponent], id)),
                }
            }
        }
        control.check()?;
        running.sort_unstable_by_key(|&(place, _)| place);
    }
    Ok(endings)
}

impl Lane {
    /// Gives its ending, if it has come to one. A lane that has stopped for another reason is rebased.
    #[inline(always)]
    fn settle(&mut self, has_stopped: bool, task: &Task, setting: &Setting<'_>) -> Option<Ending> {
        let undecided = Ending {
            count: UNDECIDED,
            ..Ending::MEMBER
        };
        if self.n > task.limit || !has_stopped {
            return (self.n > task.limit).then_some(undecided);
        }
        let entry = &setting.reference.entries[self.m as usize];
        let Aligned { z, has_escaped, .. } = Aligned::new(entry.z, self.delta, setting.bound);
        if has_escaped {
            let [xx, xy, yx, yy] = self
                .tangents
                .parts
                .map(|part| part * exp2i(self.tangents.exponent));
            return Some(Ending {
                count: self.n as u32,
                z: z.parts.map(|part| part * exp2i(z.exponent.min(1000))),
                tangents: [[xx, xy], [yx, yy]],
                statistic: self.statistic,
            });
        }
        if self.n == task.limit {
            return Some(undecided);
        }
        self.delta = z.normal();
        self.m = entry.restart.into();
        if task.shortcuts && self.m == self.saved_m && self.delta.exponent == self.saved.exponent {
            let is_still =
                |part: usize| (self.delta.parts[part] - self.saved.parts[part]).abs() <= SETTLED;
            if is_still(0) && is_still(1) {
                return Some(Ending::MEMBER);
            }
        }
        // Brent's method: z is saved each time that n has grown by half.
        if self.n - self.saved_n >= self.saved_n / 2 {
            self.saved = self.delta;
            self.saved_m = self.m;
            self.saved_n = self.n;
        }
        None
    }
}
