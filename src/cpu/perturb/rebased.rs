//! Pixels between a rebase and their next cohort.
//!
//! After a rebase, z is a pixel's whole state. So pixels can wait in *pools* by the size of z, whatever
//! their n, and those of a pool can then skip about equally far. And a pixel whose z has come back to
//! an earlier one is in a cycle.
//!
//! A size is given as a *depth*: the bits by which it is below one.

use super::{
    Run,
    cohort::{Cohort, DX, DY, PLAIN, Position, WX, WY},
    tested::DIP,
};
use crate::{
    field::{MEMBER, UNDECIDED},
    number::{Wide, exp2i},
};

/// The relative movement that counts as none lies between these powers of two. Rounding alone moves
/// z by nearly the lower.
const TIGHTEST_TOLERANCE: i64 = -50;
const LOOSEST_TOLERANCE: i64 = -30;
/// A pool spans about an eighth of its depth, within these bounds.
const NARROWEST_POOL: i64 = 4;
const WIDEST_POOL: i64 = 64;
/// A smaller cohort wastes more in empty lanes than it gains by skipping further.
const SMALLEST_COHORT: usize = 128;
/// A cohort is sorted into pools again once it spans more than this many.
const MOST_POOLS_SPANNED: i64 = 4;

/// What is kept of a pixel outside its lane.
#[derive(Debug, Clone, Copy)]
pub(super) struct History {
    /// Its cohort's steps count from here.
    pub n: u64,
    /// z at an earlier rebase, and the n of that, which is zero if there was none.
    saved: Wide,
    saved_n: u64,
}

impl History {
    pub const NONE: Self = Self {
        n: 0,
        saved: Wide::ZERO,
        saved_n: 0,
    };

    /// Whether `z` at step `n` is the saved one again.
    #[inline(always)]
    fn has_settled(&self, n: u64, z: Wide, limit: u64) -> bool {
        if (z.exponent - self.saved.exponent).abs() > 1 || n == self.n {
            return false;
        }
        let [x, y] = self.saved.in_units(z.exponent);
        let movement = (z.re - x).powi(2) + (z.im - y).powi(2);
        if movement > exp2i(LOOSEST_TOLERANCE) || self.saved_n == 0 {
            return false;
        }
        // A point that creeps past a parabolic cycle in k turns moves by more than 1/k² in each.
        let turns = limit as f64 / (n - self.n) as f64;
        let tolerance = turns
            .powi(-2)
            .clamp(exp2i(TIGHTEST_TOLERANCE), exp2i(LOOSEST_TOLERANCE));
        movement <= tolerance.powi(2) * (z.re.powi(2) + z.im.powi(2))
    }
}

/// By rising depth. Each cohort's pixels are at its depth or a little deeper.
#[derive(Default)]
pub(super) struct Pools {
    depths: Vec<i64>,
    cohorts: Vec<Cohort>,
    /// The pools from this one on have had their turn in the present sweep.
    swept: usize,
}

/// A power of two.
#[inline(always)]
fn pool_width(depth: i64) -> i64 {
    1 << (depth / 8).clamp(NARROWEST_POOL, WIDEST_POOL).ilog2()
}

fn empty_position(depth: i64) -> Position {
    Position {
        m: 0,
        exponent: if -depth >= PLAIN { 0 } else { -depth },
        steps: 0,
        most_steps: 0,
    }
}

/// Whether a cohort at Z = `z` can be rebased as it is, which is far cheaper than lane by lane. Its |δ|
/// must have grown since it last was, or a cycle would never be noticed.
#[inline(always)]
pub(super) fn stays_together(z: Wide, [least, most]: [Wide; 2], last_least: Wide) -> bool {
    let have_all_left = z.exponent + 2 < least.exponent && most.exponent < DIP;
    let have_grown = last_least.exponent + 1 < least.exponent;
    have_all_left
        && have_grown
        && most.exponent - least.exponent <= MOST_POOLS_SPANNED * pool_width(-most.exponent)
}

impl Run<'_> {
    /// Takes pixel `id` after `steps` steps in its cohort. In its `lane`, w is z in units of 2^`exponent`.
    #[inline(always)]
    pub(super) fn rebase(&mut self, id: u32, steps: u64, mut lane: [f64; 6], exponent: i64) {
        let history = &mut self.histories[id as usize];
        let n = history.n + steps;
        let z = Wide::new(lane[WX], lane[WY], exponent);
        if n >= self.task.limit {
            self.escapes.counts[id as usize] = UNDECIDED;
            return;
        }
        if self.task.shortcuts && history.has_settled(n, z, self.task.limit) {
            self.escapes.counts[id as usize] = MEMBER;
            return;
        }
        // Brent's method: z is saved each time that n has grown by half.
        if n - history.saved_n >= history.saved_n / 2 {
            history.saved = z;
            history.saved_n = n;
        }
        history.n = n;
        self.forget_checkpoints_at_dip(id, z.exponent);

        // A zero suits any pool.
        let depth = (-if z.is_zero() { exponent } else { z.exponent }).max(0);
        let depth = depth & -pool_width(depth);
        let pools = &mut self.pools;
        let index = pools.depths.binary_search(&depth).unwrap_or_else(|index| {
            pools.depths.insert(index, depth);
            pools
                .cohorts
                .insert(index, Cohort::new(empty_position(depth), &mut self.spare));
            pools.swept += usize::from(index <= pools.swept);
            index
        });
        let pool = &mut pools.cohorts[index];
        let scale = exp2i(exponent - pool.at.exponent);
        for column in [WX, WY, DX, DY] {
            lane[column] *= scale;
        }
        pool.lanes.push(id, lane);
        pool.at.most_steps = pool.at.most_steps.max(self.task.limit - n);
    }

    /// Pixels mostly go on to shallower pools, so sweeps start at the deepest. Those that they leave
    /// behind then join in before their pool's turn.
    pub(super) fn next_pool(&mut self) -> Option<Cohort> {
        let Pools {
            depths,
            cohorts,
            swept,
        } = &mut self.pools;
        let is_filled = |pool: &Cohort| pool.lanes.len() > 0;
        let mut index = cohorts[..*swept]
            .iter()
            .rposition(is_filled)
            .or_else(|| cohorts.iter().rposition(is_filled))?;
        let deepest = depths[index];
        let mut cohort = std::mem::replace(
            &mut cohorts[index],
            Cohort::new(empty_position(deepest), &mut self.spare),
        );
        while cohort.lanes.len() < SMALLEST_COHORT
            && let Some(next) = cohorts[..index].iter().rposition(is_filled)
            && cohort.at.exponent == 0
            && deepest - depths[next] <= WIDEST_POOL
        {
            cohort.absorb(&mut cohorts[next]);
            index = next;
        }
        *swept = index;
        Some(cohort)
    }
}
