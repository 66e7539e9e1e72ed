//! A few vectors of pixels that go through the reference together.
//!
//! Each lane follows the rule by itself, and has its own m. The group works at the lowest m of any lane,
//! so that one Z serves all the lanes that are there, and the others wait until it reaches them.

use super::rule::{Aligned, choose, skipped};
use crate::{
    deep::{Bound, IntegerReference, SHORTEST_SKIP},
    number::Scaled,
};

pub(super) const LANES: usize = 32;
/// Added to the m of a lane that has stopped there.
pub(super) const STOPPED: u32 = 1 << 31;

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Column([[i32; LANES]; 3]);

impl Column {
    pub const ZEROS: Self = Self([[0; LANES]; 3]);

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Scaled {
        Scaled {
            x: self.0[0][lane],
            y: self.0[1][lane],
            exponent: self.0[2][lane],
        }
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Scaled) {
        self.0[0][lane] = value.x;
        self.0[1][lane] = value.y;
        self.0[2][lane] = value.exponent;
    }
}

pub(super) struct Group {
    pub delta: Column,
    pub delta_c: Column,
    pub m: [u32; LANES],
    /// A lane stops at this m, or past it: at its orbit's end, or at its limit.
    pub last: [u32; LANES],
}

impl Group {
    pub const EMPTY: Self = Self {
        delta: Column::ZEROS,
        delta_c: Column::ZEROS,
        m: [STOPPED; LANES],
        last: [0; LANES],
    };

    /// Takes up to `rounds` skips or runs of steps. A lane stops where it has escaped or must rebase.
    /// Gives how many have not.
    #[inline(always)]
    pub fn run(&mut self, reference: &IntegerReference, bound: Bound, rounds: usize) -> usize {
        for _ in 0..rounds {
            let first = self.m.into_iter().fold(u32::MAX, u32::min);
            if first >= STOPPED {
                break;
            }
            if !self.skip(reference, first) {
                let next_skip =
                    (first.next_multiple_of(SHORTEST_SKIP as u32) + 1).min(reference.end() + 1);
                for m in first..next_skip {
                    let z = reference.steps[m as usize].z;
                    if self.is_calm(z, m, bound) {
                        self.step::<false>(z, m, bound);
                    } else {
                        self.step::<true>(z, m, bound);
                    }
                }
            }
        }
        self.m.iter().filter(|&&m| m < STOPPED).count()
    }

    /// Gives each lane at `m` its longest skip, and says whether any had one.
    #[inline(always)]
    fn skip(&mut self, reference: &IntegerReference, m: u32) -> bool {
        let mut lowest = i32::MAX;
        let mut highest = i32::MIN;
        for lane in 0..LANES {
            let exponent = self.delta.get(lane).exponent;
            lowest = lowest.min(if self.m[lane] == m {
                exponent
            } else {
                i32::MAX
            });
            highest = highest.max(if self.m[lane] == m {
                exponent
            } else {
                i32::MIN
            });
        }
        if lowest > reference.steps[m as usize].skips_up_to {
            return false;
        }
        let mut skips = reference.skips_from(m).peekable();
        while let Some((skip, length)) = skips
            .next()
            .filter(|(skip, _)| lowest <= skip.highest_exponent)
        {
            let takes_longer = skips
                .peek()
                .map_or(i32::MIN, |(longer, _)| longer.highest_exponent);
            if highest <= takes_longer || skip.highest_exponent == takes_longer {
                continue;
            }
            for lane in 0..LANES {
                let delta = self.delta.get(lane);
                let takes = (self.m[lane] == m)
                    & (delta.exponent <= skip.highest_exponent)
                    & (delta.exponent > takes_longer);
                self.delta.set(
                    lane,
                    choose(takes, skipped(skip, delta, self.delta_c.get(lane)), delta),
                );
                self.m[lane] += if takes { length } else { 0 };
            }
        }
        true
    }

    /// Whether each δ at `m` is under a fifth of Z, and Z so far inside the radius that no test can fire.
    #[inline(always)]
    fn is_calm(&self, reference: Scaled, m: u32, bound: Bound) -> bool {
        let mut is_any_large = false;
        for lane in 0..LANES {
            is_any_large |=
                (self.m[lane] == m) & (self.delta.get(lane).exponent > reference.exponent - 4);
        }
        let half = Bound {
            exponent: bound.exponent - 1,
            ..bound
        };
        !is_any_large && !Aligned::new(reference, Scaled::ZERO).is_past(half)
    }

    #[inline(always)]
    fn step<const TESTS: bool>(&mut self, reference: Scaled, m: u32, bound: Bound) {
        for lane in 0..LANES {
            let delta = self.delta.get(lane);
            // Without tests Z is the larger, and saying so lets all lanes share its alignment.
            let aligned = if TESTS {
                Aligned::new(reference, delta)
            } else {
                Aligned::beside_larger(reference, delta)
            };
            // A lane at zero has just been tested and rebased.
            let stops = (m >= self.last[lane])
                | (TESTS & (m > 0) & (aligned.is_past(bound) | aligned.wants_rebase()));
            let is_here = self.m[lane] == m;
            let next = aligned.step(delta, self.delta_c.get(lane));
            self.delta.set(lane, choose(is_here & !stops, next, delta));
            self.m[lane] += u32::from(is_here) << if stops { STOPPED.ilog2() } else { 0 };
        }
    }
}
