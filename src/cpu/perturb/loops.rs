//! The SIMD loops of perturbation: δ ← (2Z + δ)·δ + δc, with one Z for all lanes.

use super::cohort::{Cohort, DX, DY, UX, UY, WX, WY};
use crate::cpu::lanes::{PADDING, load, set_bits, store};
use fearless_simd::prelude::*;

/// w ← (2Z + `square`·w)·w + `constant`·u
#[derive(Debug, Clone, Copy)]
pub(super) struct Scales {
    pub square: f64,
    pub constant: f64,
}

#[derive(Clone, Copy)]
struct Group<V> {
    w: [V; 2],
    d: [V; 2],
    c: [V; 2],
}

#[inline(always)]
fn load_group<S: Simd>(simd: S, cohort: &Cohort, at: usize, constant: f64) -> Group<S::f64s> {
    let column = &cohort.lanes.columns;
    let u: [S::f64s; 2] = [load(simd, &column[UX], at), load(simd, &column[UY], at)];
    Group {
        w: [load(simd, &column[WX], at), load(simd, &column[WY], at)],
        d: [load(simd, &column[DX], at), load(simd, &column[DY], at)],
        c: [u[0] * constant, u[1] * constant],
    }
}

#[inline(always)]
fn store_group<S: Simd, const D: bool>(group: Group<S::f64s>, cohort: &mut Cohort, at: usize) {
    store(group.w[0], &mut cohort.lanes.columns[WX], at);
    store(group.w[1], &mut cohort.lanes.columns[WY], at);
    if D {
        store(group.d[0], &mut cohort.lanes.columns[DX], at);
        store(group.d[1], &mut cohort.lanes.columns[DY], at);
    }
}

#[inline(always)]
fn step<S: Simd, const D: bool, const SCALED: bool>(
    group: &mut Group<S::f64s>,
    twice_z: [S::f64s; 2],
    [square, constant]: [S::f64s; 2],
) {
    let Group {
        w: [x, y],
        d: [dx, dy],
        c,
    } = *group;
    let [tx, ty] = if SCALED {
        [x.mul_add(square, twice_z[0]), y.mul_add(square, twice_z[1])]
    } else {
        [twice_z[0] + x, twice_z[1] + y]
    };
    group.w = [
        (-ty).mul_add(y, tx.mul_add(x, c[0])),
        tx.mul_add(y, ty.mul_add(x, c[1])),
    ];
    if D {
        let [sx, sy] = if SCALED {
            [x.mul_add(square, tx), y.mul_add(square, ty)]
        } else {
            [tx + x, ty + y]
        };
        group.d = [
            (-sy).mul_add(dy, sx.mul_add(dx, constant)),
            sx.mul_add(dy, sy * dx),
        ];
    }
}

/// Steps in which no lane can escape or cancel, so that none is tested.
#[inline(always)]
pub(super) fn calm<S: Simd, const D: bool, const N: usize, const SCALED: bool>(
    simd: S,
    cohort: &mut Cohort,
    twice_orbit: &[[f64; 2]],
    scales: Scales,
) {
    let lanes = S::f64s::LEN;
    let factors = [
        S::f64s::splat(simd, scales.square),
        S::f64s::splat(simd, scales.constant),
    ];
    for at in (0..cohort.lanes.len()).step_by(N * lanes) {
        let mut groups = [load_group(simd, cohort, at, scales.constant); N];
        for (k, group) in groups.iter_mut().enumerate() {
            *group = load_group(simd, cohort, at + k * lanes, scales.constant);
        }
        for twice_z in twice_orbit {
            let twice_z = [
                S::f64s::splat(simd, twice_z[0]),
                S::f64s::splat(simd, twice_z[1]),
            ];
            for group in &mut groups {
                step::<S, D, SCALED>(group, twice_z, factors);
            }
        }
        for (k, &group) in groups.iter().enumerate() {
            store_group::<S, D>(group, cohort, at + k * lanes);
        }
    }
}

/// A lane that escaped or came near zero, before step `step` of a rough run.
pub(super) struct Event {
    pub lane: usize,
    pub step: usize,
    pub w: [f64; 2],
    pub d: [f64; 2],
}

/// Z, 2Z and the |z|² below which a lane leaves its cohort.
pub(super) struct RoughStep {
    pub z: [f64; 2],
    twice_z: [f64; 2],
    floor: f64,
}

impl RoughStep {
    #[inline(always)]
    pub fn new(z: [f64; 2], floor: f64) -> Self {
        Self {
            z,
            twice_z: [2.0 * z[0], 2.0 * z[1]],
            floor,
        }
    }
}

/// Tested steps, for a cohort whose exponent is zero. Lanes with an event are left as NaN.
#[inline(always)]
pub(super) fn rough<S: Simd, const D: bool, const N: usize>(
    simd: S,
    cohort: &mut Cohort,
    orbit: &[RoughStep],
    constant: f64,
    bound: f64,
    events: &mut Vec<Event>,
) {
    let lanes = S::f64s::LEN;
    let len = cohort.lanes.len();
    let factors = [S::f64s::splat(simd, 1.0), S::f64s::splat(simd, constant)];
    // NaN fails both tests for ever, which silences finished lanes and the padding at no cost.
    cohort.lanes.columns[WX][len..len + PADDING / 2].fill(f64::NAN);
    for at in (0..len).step_by(N * lanes) {
        let mut taken = 0;
        let mut alive = (len - at).min(N * lanes);
        while taken < orbit.len() && alive > 0 {
            let mut groups = [load_group(simd, cohort, at, constant); N];
            for (k, group) in groups.iter_mut().enumerate() {
                *group = load_group(simd, cohort, at + k * lanes, constant);
            }
            let mut flagged = 0;
            for reference in &orbit[taken..] {
                let mut masks = [factors[0].simd_lt(0.0); N];
                let mut any = masks[0];
                for (group, mask) in groups.iter().zip(&mut masks) {
                    let [x, y] = [group.w[0] + reference.z[0], group.w[1] + reference.z[1]];
                    let norm = x.mul_add(x, y * y);
                    *mask = norm.simd_gt(bound) | norm.simd_lt(reference.floor);
                    any |= *mask;
                }
                if any.any_true() {
                    for (k, mask) in masks.iter().enumerate() {
                        flagged |= mask.to_bitmask() << (k * lanes);
                    }
                    break;
                }
                let twice_z = [
                    S::f64s::splat(simd, reference.twice_z[0]),
                    S::f64s::splat(simd, reference.twice_z[1]),
                ];
                for group in &mut groups {
                    step::<S, D, false>(group, twice_z, factors);
                }
                taken += 1;
            }
            for (k, &group) in groups.iter().enumerate() {
                store_group::<S, D>(group, cohort, at + k * lanes);
            }
            for lane in set_bits(flagged).map(|lane| at + lane) {
                let column = &mut cohort.lanes.columns;
                events.push(Event {
                    lane,
                    step: taken,
                    w: [column[WX][lane], column[WY][lane]],
                    d: [column[DX][lane], column[DY][lane]],
                });
                column[WX][lane] = f64::NAN;
                alive -= 1;
            }
        }
    }
}

/// The least and greatest norm of the pairs in two neighbouring columns.
#[inline(always)]
pub(super) fn extent<S: Simd>(simd: S, cohort: &mut Cohort, column: usize) -> (f64, f64) {
    let lanes = S::f64s::LEN;
    let len = cohort.lanes.len();
    for part in &mut cohort.lanes.columns[column..column + 2] {
        let last = part[len - 1];
        part[len..len + lanes].fill(last);
    }
    let mut least = S::f64s::splat(simd, f64::MAX);
    let mut most = S::f64s::splat(simd, 0.0);
    for at in (0..len).step_by(lanes) {
        let x: S::f64s = load(simd, &cohort.lanes.columns[column], at);
        let y: S::f64s = load(simd, &cohort.lanes.columns[column + 1], at);
        let norm = x.mul_add(x, y * y);
        least = least.min(norm);
        most = most.max(norm);
    }
    (least.reduce_min(), most.reduce_max())
}
