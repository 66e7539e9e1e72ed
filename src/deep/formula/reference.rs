//! A formula's orbits fitted to one view, as one table with its skips.

use super::{FormulaOrbits, FormulaRequest, derivative, orbits::Track};
use crate::{
    control::{Control, Reuse},
    deep::{SHORTEST_SKIP, reference::skip_tolerance},
    error::{Result, bad_input},
    formula::Line,
    number::{Linear, Wide},
};
use rayon::prelude::*;
use std::ops::Range;

/// With a longer table, a skip could carry a count past 32 bits.
const LONGEST_TABLE: usize = 1 << 28;

/// δ ← `a`·δ + `b`·δc. Each matrix is its rows and their exponent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FormulaSkip {
    pub a: ([[f64; 2]; 2], i64),
    pub b: ([[f64; 2]; 2], i64),
    /// It is valid for a δ with at most this exponent.
    pub highest_exponent: i64,
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub z: Wide,
    /// The line of the step from here.
    pub line: u32,
    /// Where a pixel goes if it rebases here: to the zero before the same line.
    pub restart: u32,
    /// A pixel must rebase here.
    pub is_last: bool,
    /// The skips from here: one of 8 steps, one of 16, and so on.
    pub skips: Range<u32>,
}

#[derive(Debug)]
pub(crate) struct FormulaReference {
    pub entries: Vec<Entry>,
    /// `folds_an_entry` for each.
    folds: Vec<Wide>,
    folds_an_entry: usize,
    pub skips: Vec<FormulaSkip>,
    /// The entry at which pixels begin, with n = 1.
    pub start: u32,
    /// δ₁ = u · 2^`exponent`, and the view's centre is at u = `shift`.
    pub exponent: i64,
    pub shift: [f64; 2],
}

/// A skip while it is being put together.
#[derive(Debug, Clone, Copy)]
struct Span {
    a: Linear,
    b: Linear,
    radius: Wide,
}

fn lesser(a: Wide, b: Wide) -> Wide {
    if a.is_below(b) { a } else { b }
}

impl Span {
    /// A value of degree d moves by d·|Z|^(d−1)·|δ|, and d/2·|δ/Z| of that is dropped. A fold is
    /// exactly linear until it is crossed, so δ may go half way to it.
    fn step(line: &Line, z: Wide, folds: &[Wide], epsilon: f64) -> Self {
        let size = z.abs();
        let to_fold = |(fold, &degree): (&Wide, &u32)| {
            let pace = (1..degree).fold(Wide::real(2.0 * f64::from(degree)), |pace, _| pace * size);
            fold.abs() / pace
        };
        let radius = size * Wide::real(epsilon / f64::from(line.degree - 1));
        Self {
            a: derivative(line, z, folds),
            b: Linear::IDENTITY,
            radius: folds
                .iter()
                .zip(&line.fold_degrees)
                .map(to_fold)
                .fold(radius, lesser),
        }
    }

    /// This and then `next`, for pixels with |δc| ≤ `reach`.
    fn then(self, next: Self, reach: Wide) -> Self {
        let room = next.radius + -(self.b.norm() * reach);
        Self {
            a: next.a.after(self.a),
            b: next.a.after(self.b).plus(next.b),
            radius: if room.re > 0.0 {
                lesser(self.radius, room / self.a.norm())
            } else {
                Wide::ZERO
            },
        }
    }

    fn finished(self) -> FormulaSkip {
        // Both parts of δ may be nearly 2.
        let highest = (self.radius * Wide::real(0.35)).exponent;
        FormulaSkip {
            a: self.a.rows(),
            b: self.b.rows(),
            highest_exponent: if self.radius.is_zero() {
                i64::MIN
            } else {
                highest
            },
        }
    }
}

impl FormulaReference {
    /// The `orbits` serve the request.
    pub fn new(
        orbits: &FormulaOrbits,
        request: &FormulaRequest<'_>,
        control: &Control,
    ) -> Result<Self> {
        let lines = request.program.lines.len();
        let lens: Vec<usize> = orbits
            .tracks
            .iter()
            .map(|track| track.len_for(request).unwrap_or(track.values.len()))
            .collect();
        let zeros: Vec<usize> = (0..=lens.len())
            .map(|track| lens[..track].iter().sum::<usize>() + track)
            .collect();
        if zeros[lens.len()] > LONGEST_TABLE {
            return Err(bad_input!(
                "the formula's reference orbits have more than {LONGEST_TABLE} steps; lower the iterations"
            ));
        }
        control.begin_reusable("skip table", Reuse::Briefly, 0);
        let mut reference = Self {
            entries: Vec::with_capacity(zeros[lens.len()]),
            folds: Vec::new(),
            folds_an_entry: request.program.most_folds(),
            skips: Vec::new(),
            start: if lens.len() > lines {
                zeros[lines] as u32 + 1
            } else {
                1
            },
            exponent: request.viewport.exponent,
            shift: orbits.shift(request),
        };
        for (track, &len) in orbits.tracks.iter().zip(&lens) {
            let levels = if request.shortcuts {
                reference.spans(track, len, request, control)?
            } else {
                Vec::new()
            };
            let values = [Wide::ZERO]
                .into_iter()
                .chain(track.values[..len].iter().copied());
            for (place, z) in values.enumerate() {
                let line = (track.first_line + lines - 1 + place) % lines;
                let first_skip = reference.skips.len() as u32;
                let before = place.wrapping_sub(1);
                let from_here = levels.iter().enumerate().map_while(|(level, spans)| {
                    let length = SHORTEST_SKIP << level;
                    spans
                        .get(before / length)
                        .filter(|span| before.is_multiple_of(length) && !span.radius.is_zero())
                });
                reference
                    .skips
                    .extend(from_here.map(|span| span.finished()));
                let skips = first_skip..reference.skips.len() as u32;
                reference.entries.push(Entry {
                    z,
                    line: line as u32,
                    restart: zeros[line] as u32,
                    is_last: place == len,
                    skips,
                });
            }
            // Neither the zero nor the last value has folds of its own.
            let none = std::iter::repeat_n(Wide::ZERO, reference.folds_an_entry);
            let own = track.folds[..(len - 1) * reference.folds_an_entry]
                .iter()
                .copied();
            reference.folds.extend(none.clone().chain(own).chain(none));
        }
        Ok(reference)
    }

    /// Level k has the skips of 8·2^k steps among the first `len` values of a track.
    fn spans(
        &self,
        track: &Track,
        len: usize,
        request: &FormulaRequest<'_>,
        control: &Control,
    ) -> Result<Vec<Vec<Span>>> {
        let farthest = request.viewport.radius() + libm::hypot(self.shift[0], self.shift[1]);
        let reach = if request.julia.is_some() {
            Wide::ZERO
        } else {
            Wide::new(farthest, 0.0, self.exponent)
        };
        let step = |place: usize| {
            let z = track.values[place];
            let line = request
                .program
                .line_after((track.first_line + place) as u64);
            // No pixel may escape unseen during a skip.
            let room = (1.0 - z.abs().to_f64()[0] / request.radius).max(0.0);
            let epsilon = skip_tolerance(farthest).min(room);
            Span::step(
                line,
                z,
                &track.folds[place * self.folds_an_entry..][..self.folds_an_entry],
                epsilon,
            )
        };
        let shortest = |index: usize| {
            let first = index * SHORTEST_SKIP;
            control.check()?;
            Ok((first + 1..first + SHORTEST_SKIP)
                .fold(step(first), |span, place| span.then(step(place), reach)))
        };
        let mut level: Vec<Span> = (0..(len - 1) / SHORTEST_SKIP)
            .into_par_iter()
            .with_min_len(64)
            .map(shortest)
            .collect::<Result<_>>()?;
        let mut levels = Vec::new();
        while !level.is_empty() {
            let next = level
                .par_chunks_exact(2)
                .with_min_len(512)
                .map(|pair| pair[0].then(pair[1], reach))
                .collect();
            levels.push(std::mem::replace(&mut level, next));
        }
        Ok(levels)
    }

    /// What the step from entry `m` meets at its folds.
    #[inline]
    pub fn folds(&self, m: usize) -> &[Wide] {
        &self.folds[m * self.folds_an_entry..][..self.folds_an_entry]
    }

    #[inline]
    pub fn skips_from(&self, entry: &Entry) -> &[FormulaSkip] {
        &self.skips[entry.skips.start as usize..entry.skips.end as usize]
    }
}
