//! Interior detection. After a rebase z is a lane's whole state, so a lane whose z has come back to an
//! earlier one is in a cycle.

use super::{
    Run,
    cohort::{Cohort, Position, SAVED_X, SAVED_Y, Saved, WX, WY},
};
use crate::{field::MEMBER, number::exp2i};

/// The relative movement that counts as none lies between these powers of two. Rounding alone moves
/// z by nearly the lower.
const TIGHTEST_TOLERANCE: i64 = -50;
const LOOSEST_TOLERANCE: i64 = -30;
/// A saved z that is this many bits larger is no match, and must not overflow.
const MOST_BITS_APART: i64 = 200;

impl Run<'_> {
    #[inline(always)]
    pub(super) fn retire_settled(&mut self, cohort: &mut Cohort) {
        let Position {
            n,
            exponent,
            rebased_at,
            saved,
            ..
        } = cohort.at;
        if n == rebased_at {
            return;
        }
        if let Some(saved) = saved {
            // A point that creeps past a parabolic cycle in k turns moves by more than 1/k² in each.
            let turns = (self.task.limit as f64) / (n - rebased_at) as f64;
            let tolerance = turns
                .powi(-2)
                .clamp(exp2i(TIGHTEST_TOLERANCE), exp2i(LOOSEST_TOLERANCE))
                .powi(2);
            let scale = exp2i((saved.exponent - exponent).min(MOST_BITS_APART));
            for lane in (0..cohort.lanes.len()).rev() {
                let column = &cohort.lanes.columns;
                let across = column[WX][lane] - column[SAVED_X][lane] * scale;
                let up = column[WY][lane] - column[SAVED_Y][lane] * scale;
                if across * across + up * up <= tolerance * cohort.norm(lane) {
                    self.escapes.counts[cohort.lanes.remove(lane) as usize] = MEMBER;
                }
            }
        }
        // Brent's method: z is saved each time that n has grown by half.
        if saved.is_none_or(|saved| n - saved.n >= saved.n / 2) {
            cohort.lanes.copy_column(WX, SAVED_X);
            cohort.lanes.copy_column(WY, SAVED_Y);
            cohort.at.saved = Some(Saved { n, exponent });
        }
    }
}
