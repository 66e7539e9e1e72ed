//! Perturbation of any formula, for a few vectors of pixels.
//!
//! Each lane has its own m and its own exponent. The group works at the lowest m of any lane, so that one
//! entry of the reference serves all that are there. A line is homogeneous, so a step scales Z and δ
//! alike until the larger is near one, and nothing overflows or underflows whatever the degree.

use super::{notes::Notes, vectors::Vectors};
use crate::{
    deep::{FormulaReference, FormulaSkip, SHORTEST_SKIP},
    formula::{MEMORY, Noting, Perturbed, Program, Split, Tangents, WithTangents, apply},
    number::{Wide, exp2i},
    scene::MOST_FOLDS,
};
use fearless_simd::{f64x8, prelude::*};

pub(super) const LANES: usize = 16;
/// Added to the m of a lane that has stopped there.
pub(super) const STOPPED: i64 = 1 << 40;
/// The exponent of zero. A degree times it does not overflow.
pub(super) const LOWEST: i64 = -(1 << 50);
/// A pixel rebases when |z|² falls below this share of |δ|², or when δ is larger than Z and below 2^`DIP`.
pub(super) const CANCELLATION: f64 = 1.0 / (1 << 16) as f64;
pub(super) const DIP: i64 = -10;
/// A lane leaves its group behind for a skip of this many levels.
pub(super) const WORTH_PARTING: usize = 4;

/// `N` numbers for each lane, with one exponent between them. The largest lies in [1, 2).
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Column<const N: usize> {
    pub parts: [[f64; LANES]; N],
    pub exponents: [i64; LANES],
}

/// One lane of a [`Column`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scaled<const N: usize> {
    pub parts: [f64; N],
    pub exponent: i64,
}

impl<const N: usize> Scaled<N> {
    pub const ZERO: Self = Self {
        parts: [0.0; N],
        exponent: LOWEST,
    };

    #[inline(always)]
    pub fn normal(mut self) -> Self {
        let mut largest = 0;
        for part in self.parts {
            largest = largest.max(part.abs().to_bits() as i64);
        }
        let shift = (largest >> 52) - 1023;
        for part in &mut self.parts {
            *part *= exp2i(-shift);
        }
        self.exponent = if shift < -1000 {
            LOWEST
        } else {
            (self.exponent + shift).clamp(LOWEST, -LOWEST)
        };
        self
    }

    #[inline(always)]
    pub fn plus(mut self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        for (part, added) in self.parts.iter_mut().zip(other.parts) {
            *part =
                *part * exp2i(self.exponent - exponent) + added * exp2i(other.exponent - exponent);
        }
        Self { exponent, ..self }.normal()
    }

    /// A matrix times this, which has two rows.
    #[inline(always)]
    fn mapped(self, (rows, exponent): ([[f64; 2]; 2], i64)) -> Self {
        let mut parts = self.parts;
        for (index, part) in parts.iter_mut().enumerate() {
            let row = rows[index / (N / 2)];
            *part =
                row[0] * self.parts[index % (N / 2)] + row[1] * self.parts[N / 2 + index % (N / 2)];
        }
        Self {
            parts,
            exponent: self.exponent + exponent.max(LOWEST),
        }
    }
}

impl<const N: usize> Column<N> {
    pub const ZEROS: Self = Self {
        parts: [[0.0; LANES]; N],
        exponents: [LOWEST; LANES],
    };

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Scaled<N> {
        let mut value = Scaled {
            parts: [0.0; N],
            exponent: self.exponents[lane],
        };
        for (part, parts) in value.parts.iter_mut().zip(&self.parts) {
            *part = parts[lane];
        }
        value
    }

    #[inline(always)]
    pub fn set_if(&mut self, is_wanted: bool, lane: usize, value: Scaled<N>) {
        for (parts, part) in self.parts.iter_mut().zip(value.parts) {
            parts[lane] = if is_wanted { part } else { parts[lane] };
        }
        self.exponents[lane] = if is_wanted {
            value.exponent
        } else {
            self.exponents[lane]
        };
    }
}

/// What is the same for all lanes.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub program: &'a Program,
    pub reference: &'a FormulaReference,
    pub noting: Option<Noting>,
    /// The escape radius squared.
    pub bound: f64,
    /// The derivative of δc by u.
    pub unit: Scaled<4>,
}

/// Z and δ in units of the larger.
#[derive(Clone, Copy)]
pub(super) struct Aligned {
    reference: [f64; 2],
    /// δ is its mantissa times this.
    scale: f64,
    pub z: Scaled<2>,
    pub has_escaped: bool,
    wants_rebase: bool,
}

impl Aligned {
    #[inline(always)]
    pub fn new(reference: Wide, delta: Scaled<2>, bound: f64) -> Self {
        let exponent = reference.exponent.max(delta.exponent);
        let [share, scale] = [
            exp2i(reference.exponent - exponent),
            exp2i(delta.exponent - exponent),
        ];
        let [across, up] = [delta.parts[0] * scale, delta.parts[1] * scale];
        let [x, y] = [reference.re * share + across, reference.im * share + up];
        let is_at_dip = (reference.exponent < delta.exponent) & (delta.exponent < DIP);
        Self {
            reference: [reference.re * share, reference.im * share],
            scale,
            z: Scaled {
                parts: [x, y],
                exponent,
            },
            has_escaped: (x * x + y * y) * exp2i((2 * exponent).min(1000)) > bound,
            wants_rebase: is_at_dip | (x * x + y * y < CANCELLATION * (across * across + up * up)),
        }
    }
}

pub(super) struct Group {
    pub delta: Column<2>,
    pub delta_c: Column<2>,
    pub tangents: Column<4>,
    pub notes: Notes,
    pub m: [i64; LANES],
    /// A lane reaches its limit at this m.
    pub last: [i64; LANES],
}

impl Group {
    pub const EMPTY: Self = Self {
        delta: Column::ZEROS,
        delta_c: Column::ZEROS,
        tangents: Column::ZEROS,
        notes: Notes::NONE,
        m: [STOPPED; LANES],
        last: [0; LANES],
    };

    /// Takes up to `moves` skips or steps. A lane stops where it has escaped or must rebase. Gives how
    /// many have not. `D`: carry the derivatives.
    #[inline(always)]
    pub fn run<S: Simd, const D: bool>(
        &mut self,
        simd: S,
        setting: &Setting<'_>,
        moves: usize,
    ) -> usize {
        for _ in 0..moves {
            let m = self.m.into_iter().fold(i64::MAX, i64::min);
            if m >= STOPPED {
                break;
            }
            let skips = setting
                .reference
                .skips_from(&setting.reference.entries[m as usize]);
            let has_skipped = !skips.is_empty() && self.skip::<D>(setting, skips, m);
            if has_skipped {
                continue;
            }
            if let Some(noting) = setting.noting {
                self.note_skipped(setting, noting, m);
            }
            if !self.run_plainly::<S, D>(simd, setting, m) {
                self.step::<S, D>(simd, setting, m);
            }
        }
        self.m.iter().filter(|&&m| m < STOPPED).count()
    }

    /// Takes the longest skip that all the lanes at `m` can, so that they stay together. If there is
    /// none, those that can go far do so alone.
    #[inline(always)]
    fn skip<const D: bool>(
        &mut self,
        setting: &Setting<'_>,
        skips: &[FormulaSkip],
        m: i64,
    ) -> bool {
        let mut lowest = i64::MAX;
        let mut highest = i64::MIN;
        for lane in 0..LANES {
            lowest = lowest.min(if self.m[lane] == m {
                self.delta.exponents[lane]
            } else {
                i64::MAX
            });
            highest = highest.max(if self.m[lane] == m {
                self.delta.exponents[lane]
            } else {
                i64::MIN
            });
        }
        let valid_for =
            |exponent: i64| skips.partition_point(|skip| exponent <= skip.highest_exponent);
        let level = match valid_for(highest) {
            0 if valid_for(lowest) >= WORTH_PARTING => WORTH_PARTING - 1,
            0 => return false,
            valid => valid - 1,
        };
        let skip = &skips[level];
        for lane in 0..LANES {
            let delta = self.delta.get(lane);
            let takes = (self.m[lane] == m) & (delta.exponent <= skip.highest_exponent);
            self.delta.set_if(
                takes,
                lane,
                delta
                    .mapped(skip.a)
                    .plus(self.delta_c.get(lane).mapped(skip.b)),
            );
            if D {
                self.tangents.set_if(
                    takes,
                    lane,
                    self.tangents
                        .get(lane)
                        .mapped(skip.a)
                        .plus(setting.unit.mapped(skip.b)),
                );
            }
            let steps = if takes { SHORTEST_SKIP << level } else { 0 };
            self.m[lane] += steps as i64;
            let unnoted = &mut self.notes.unnoted[lane];
            *unnoted = (*unnoted + steps as u32).min(MEMORY as u32);
        }
        true
    }

    #[inline(always)]
    fn step<S: Simd, const D: bool>(&mut self, simd: S, setting: &Setting<'_>, m: i64) {
        let entry = &setting.reference.entries[m as usize];
        let line = &setting.program.lines[entry.line as usize];
        // A lane at a zero has just been tested and rebased.
        let is_tested = i64::from(entry.restart) != m;
        let mut aligned = Column::<3>::ZEROS;
        let mut moves = [0; LANES];
        for (lane, moves) in moves.iter_mut().enumerate() {
            let Aligned {
                reference,
                scale,
                z,
                has_escaped,
                wants_rebase,
            } = Aligned::new(entry.z, self.delta.get(lane), setting.bound);
            aligned.set_if(
                true,
                lane,
                Scaled {
                    parts: [reference[0], reference[1], scale],
                    exponent: z.exponent,
                },
            );
            let stops =
                entry.is_last | (m >= self.last[lane]) | (is_tested & (has_escaped | wants_rebase));
            *moves = i64::from(self.m[lane] == m) * if stops { STOPPED } else { 1 };
        }

        if let Some(noting) = setting.noting {
            self.notes.note(
                noting,
                #[inline(always)]
                |lane| {
                    let Scaled { parts, exponent } =
                        Aligned::new(entry.z, self.delta.get(lane), setting.bound).z;
                    let scale = exp2i(exponent);
                    (moves[lane] == 1, [parts[0] * scale, parts[1] * scale])
                },
            );
        }

        let mut floats = Vectors::<S, f64x8<S>, { LANES / 8 }>::new(simd);
        let mut folds = [floats.splat(0.0); MOST_FOLDS];
        for ((fold, value), &degree) in folds
            .iter_mut()
            .zip(setting.reference.folds(m as usize))
            .zip(&line.fold_degrees)
        {
            let mut in_units = [0.0; LANES];
            for (lane, in_units) in in_units.iter_mut().enumerate() {
                let unit =
                    aligned.exponents[lane] * (i64::from(degree) - 1) + self.delta.exponents[lane];
                *in_units = value.re * exp2i((value.exponent - unit).min(500));
            }
            *fold = floats.load(&in_units);
        }
        let x = Split {
            reference: floats.load(&aligned.parts[0]),
            difference: floats.load(&self.delta.parts[0]),
        };
        let y = Split {
            reference: floats.load(&aligned.parts[1]),
            difference: floats.load(&self.delta.parts[1]),
        };
        let [xx, xy, yx, yy] = &self.tangents.parts;
        let by = [
            [floats.load(xx), floats.load(xy)],
            [floats.load(yx), floats.load(yy)],
        ];
        let mut math = Perturbed {
            scale: floats.load(&aligned.parts[2]),
            floats: &mut floats,
            folds: &folds,
        };
        let mut next = Column::<2>::ZEROS;
        let mut tangents = Column::<4>::ZEROS;
        let [x, y] = if D {
            let [x, y] = apply(
                &mut WithTangents(&mut math),
                line,
                [
                    Tangents {
                        value: x,
                        by: by[0],
                    },
                    Tangents {
                        value: y,
                        by: by[1],
                    },
                ],
            );
            for (parts, tangent) in tangents
                .parts
                .iter_mut()
                .zip([x.by[0], x.by[1], y.by[0], y.by[1]])
            {
                floats.store(tangent, parts);
            }
            [x.value, y.value]
        } else {
            apply(&mut math, line, [x, y])
        };
        floats.store(x.difference, &mut next.parts[0]);
        floats.store(y.difference, &mut next.parts[1]);

        for (lane, moves) in moves.into_iter().enumerate() {
            let gain = aligned.exponents[lane] * (i64::from(line.degree) - 1);
            let delta = Scaled {
                exponent: self.delta.exponents[lane] + gain,
                ..next.get(lane)
            };
            self.delta
                .set_if(moves == 1, lane, delta.plus(self.delta_c.get(lane)));
            if D {
                let moved = Scaled {
                    exponent: self.tangents.exponents[lane] + gain,
                    ..tangents.get(lane)
                };
                self.tangents
                    .set_if(moves == 1, lane, moved.plus(setting.unit));
            }
            self.m[lane] += moves;
        }
    }
}
