//! A group's steps while plain `f64` can hold its differences, which is several times faster than with
//! exponents. Whatever is out of the ordinary ends the run, and is left to the group's own step.

use super::{
    group::{CANCELLATION, Column, DIP, Group, LANES, Scaled, Setting, WORTH_PARTING},
    vectors::{Vectors, each_vector},
};
use crate::{
    formula::{Arithmetic, Perturbed, Split, Tangents, WithTangents, apply},
    number::exp2i,
    scene::MOST_FOLDS,
};
use fearless_simd::{f64x8, prelude::*};

const VECTORS: usize = LANES / 8;
/// Beside a number above 2 to this, whatever underflows is too small to matter.
const LOWEST_PLAIN: i64 = -700;
/// The group is counted, and cancelling is noticed, between runs of this many steps.
const LONGEST_RUN: i64 = 512;

type Reals<S> = [f64x8<S>; VECTORS];

/// The larger of |a| and |b|.
#[inline(always)]
fn size<S: Simd>(a: &Reals<S>, b: &Reals<S>) -> Reals<S> {
    each_vector!(a, k => a[k].abs().max(b[k].abs()))
}

/// Whether every lane is below `bound`. No lane that is not a number is.
#[inline(always)]
fn all_below<S: Simd>(values: &Reals<S>, bound: f64) -> bool {
    (values[0].simd_lt(bound) & values[1].simd_lt(bound)).all_true()
}

#[inline(always)]
fn all_above<S: Simd>(values: &Reals<S>, bound: f64) -> bool {
    (values[0].simd_gt(bound) & values[1].simd_gt(bound)).all_true()
}

impl Group {
    /// Steps the lanes at `first` on together. Says whether they moved.
    #[inline(always)]
    pub fn run_plainly<S: Simd, const D: bool>(
        &mut self,
        simd: S,
        setting: &Setting<'_>,
        first: i64,
    ) -> bool {
        let mut end = first + LONGEST_RUN;
        let mut lowest = 0;
        for lane in 0..LANES {
            let is_here = self.m[lane] == first;
            end = end.min(if is_here {
                self.last[lane]
            } else {
                self.m[lane]
            });
            lowest = lowest.min(if is_here {
                self.delta.exponents[lane]
            } else {
                0
            });
        }
        if lowest <= LOWEST_PLAIN {
            return false;
        }

        // The lanes that are elsewhere copy one that is here, so no test needs a mask.
        let leader = self.m.iter().position(|&m| m == first).unwrap_or(0);
        let mut plain = Column::<4>::ZEROS;
        let mut tangents = Column::<4>::ZEROS;
        let mut units = [0.0; LANES];
        for (lane, unit) in units.iter_mut().enumerate() {
            let source = if self.m[lane] == first { lane } else { leader };
            let [delta, delta_c] = [self.delta.get(source), self.delta_c.get(source)];
            for part in 0..2 {
                plain.parts[part][lane] = delta.parts[part] * exp2i(delta.exponent);
                plain.parts[2 + part][lane] = delta_c.parts[part] * exp2i(delta_c.exponent);
            }
            if D {
                tangents.set_if(true, lane, self.tangents.get(source));
                *unit = setting.unit.parts[0]
                    * exp2i((setting.unit.exponent - tangents.exponents[lane]).min(1000));
            }
        }
        let mut floats = Vectors::<S, f64x8<S>, VECTORS>::new(simd);
        let mut delta = [floats.load(&plain.parts[0]), floats.load(&plain.parts[1])];
        let delta_c = [floats.load(&plain.parts[2]), floats.load(&plain.parts[3])];
        let [xx, xy, yx, yy] = &tangents.parts;
        let mut by = [
            [floats.load(xx), floats.load(xy)],
            [floats.load(yx), floats.load(yy)],
        ];
        let unit = floats.load(&units);
        let mut folds = [floats.splat(0.0); MOST_FOLDS];

        let mut m = first;
        while m < end {
            let entry = &setting.reference.entries[m as usize];
            let scale = exp2i(entry.z.exponent);
            let reference = [entry.z.re * scale, entry.z.im * scale];
            let skips = setting.reference.skips_from(entry);
            let sizes = size(&delta[0], &delta[1]);
            // The shortest skip costs more than its steps do here.
            let all_can_skip = skips.len() > 1
                && all_below(&sizes, exp2i(skips[1].highest_exponent.max(LOWEST_PLAIN)));
            let one_can_go_far = skips.len() >= WORTH_PARTING
                && !all_above(
                    &sizes,
                    exp2i(skips[WORTH_PARTING - 1].highest_exponent.max(LOWEST_PLAIN)),
                );
            if entry.is_last
                || all_can_skip
                || one_can_go_far
                || may_stop(reference, &delta, &sizes, setting.bound)
            {
                break;
            }

            let line = &setting.program.lines[entry.line as usize];
            for (fold, value) in folds
                .iter_mut()
                .zip(setting.reference.folds(m as usize))
                .take(line.fold_degrees.len())
            {
                *fold = floats.splat(value.re * exp2i(value.exponent));
            }
            let x = Split {
                reference: floats.splat(reference[0]),
                difference: delta[0],
            };
            let y = Split {
                reference: floats.splat(reference[1]),
                difference: delta[1],
            };
            let mut math = Perturbed {
                scale: floats.splat(1.0),
                floats: &mut floats,
                folds: &folds,
            };
            let mut next_by = by;
            let [x, y] = if D {
                let parts = [
                    Tangents {
                        value: x,
                        by: by[0],
                    },
                    Tangents {
                        value: y,
                        by: by[1],
                    },
                ];
                let [x, y] = apply(&mut WithTangents(&mut math), line, parts);
                next_by = [
                    [floats.plus(&x.by[0], &unit), x.by[1]],
                    [y.by[0], floats.plus(&y.by[1], &unit)],
                ];
                [x.value, y.value]
            } else {
                apply(&mut math, line, [x, y])
            };
            let next = [
                floats.plus(&x.difference, &delta_c[0]),
                floats.plus(&y.difference, &delta_c[1]),
            ];
            if !is_in_range(&size(&next[0], &next[1])) {
                break;
            }
            if D && !is_in_range(&size(
                &size(&next_by[0][0], &next_by[0][1]),
                &size(&next_by[1][0], &next_by[1][1]),
            )) {
                break;
            }
            if let Some(noting) = setting.noting {
                let mut parts = [[0.0; LANES]; 2];
                floats.store(delta[0], &mut parts[0]);
                floats.store(delta[1], &mut parts[1]);
                self.notes.note(
                    noting,
                    #[inline(always)]
                    |lane| {
                        (
                            self.m[lane] == first,
                            [reference[0] + parts[0][lane], reference[1] + parts[1][lane]],
                        )
                    },
                );
            }
            delta = next;
            by = next_by;
            m += 1;
        }

        floats.store(delta[0], &mut plain.parts[0]);
        floats.store(delta[1], &mut plain.parts[1]);
        for (parts, tangent) in tangents
            .parts
            .iter_mut()
            .zip([by[0][0], by[0][1], by[1][0], by[1][1]])
        {
            floats.store(tangent, parts);
        }
        for lane in 0..LANES {
            let moves = (self.m[lane] == first) & (m > first);
            let delta = Scaled {
                parts: [plain.parts[0][lane], plain.parts[1][lane]],
                exponent: 0,
            };
            self.delta.set_if(moves, lane, delta.normal());
            self.tangents
                .set_if(D & moves, lane, tangents.get(lane).normal());
            self.m[lane] = if moves { m } else { self.m[lane] };
        }
        m > first
    }
}

#[inline(always)]
fn is_in_range<S: Simd>(sizes: &Reals<S>) -> bool {
    all_above(sizes, exp2i(LOWEST_PLAIN)) & all_below(sizes, exp2i(-LOWEST_PLAIN))
}

/// Whether a lane has escaped or may want to rebase. `sizes` are those of `delta`.
#[inline(always)]
fn may_stop<S: Simd>(
    [re, im]: [f64; 2],
    [across, up]: &[Reals<S>; 2],
    sizes: &Reals<S>,
    bound: f64,
) -> bool {
    let x = each_vector!(across, k => across[k] + re);
    let y = each_vector!(up, k => up[k] + im);
    let norms = each_vector!(sizes, k => x[k].mul_add(x[k], y[k] * y[k]));
    let reference_size = re.abs().max(im.abs());
    let z_sizes = size(&x, &y);
    let mut stops = !all_below(&norms, bound);
    for k in 0..VECTORS {
        let has_cancelled = z_sizes[k].simd_lt(sizes[k] * (2.0 * CANCELLATION).sqrt());
        let is_at_dip = sizes[k].simd_gt(reference_size) & sizes[k].simd_lt(exp2i(DIP));
        stops |= (has_cancelled | is_at_dip).any_true();
    }
    stops
}
