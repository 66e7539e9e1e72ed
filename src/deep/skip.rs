//! Iteration skipping by bilinear approximation: while δ is small beside Z, many steps are one
//! linear map.

use crate::number::Wide;
use rayon::prelude::*;

/// Level k of the table holds skips of this many steps times 2^k.
pub(crate) const SHORTEST_SKIP: usize = 8;

/// δ ← `a`·δ + `b`·δc, valid while |δ| < `radius`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Skip {
    pub a: Wide,
    pub b: Wide,
    pub radius: Wide,
}

impl Skip {
    /// This skip and then `next`, for pixels with |δc| ≤ `reach`.
    #[inline]
    fn then(self, next: Self, reach: Wide) -> Self {
        let room = next.radius + -(self.b.abs() * reach);
        let radius = if room.re > 0.0 {
            room / self.a.abs()
        } else {
            Wide::ZERO
        };
        Self {
            a: next.a * self.a,
            b: next.a * self.b + next.b,
            radius: if radius.is_below(self.radius) {
                radius
            } else {
                self.radius
            },
        }
    }
}

/// Skips start at steps 1 + a multiple of their length: step 0 has Z = 0 and is never linear.
#[derive(Debug, Default)]
pub(super) struct SkipTable {
    pub levels: Vec<Vec<Skip>>,
}

impl SkipTable {
    /// `step(m)` is the skip from m to m + 1, for m from 1 below `end`.
    pub fn build(end: usize, reach: Wide, step: impl Fn(usize) -> Skip + Sync) -> Self {
        let shortest = |index: usize| {
            let first = 1 + index * SHORTEST_SKIP;
            (first + 1..first + SHORTEST_SKIP)
                .fold(step(first), |skip, m| skip.then(step(m), reach))
        };
        let mut level: Vec<Skip> = (0..(end - 1) / SHORTEST_SKIP)
            .into_par_iter()
            .with_min_len(256)
            .map(shortest)
            .collect();
        let mut levels = Vec::new();
        while !level.is_empty() {
            let pairs = level.par_chunks_exact(2).with_min_len(1024);
            let next = pairs.map(|pair| pair[0].then(pair[1], reach)).collect();
            levels.push(std::mem::replace(&mut level, next));
        }
        Self { levels }
    }

    /// The longest valid skip from step `m` of at most `most` steps, and its length.
    #[inline]
    pub fn longest(&self, m: usize, size: Wide, most: usize) -> Option<(&Skip, usize)> {
        let from = m.checked_sub(1)?;
        let mut best = None;
        for (level, skips) in self.levels.iter().enumerate() {
            let length = SHORTEST_SKIP << level;
            match skips.get(from / length) {
                Some(skip)
                    if from % length == 0 && length <= most && size.is_below(skip.radius) =>
                {
                    best = Some((skip, length));
                }
                _ => break,
            }
        }
        best
    }
}
