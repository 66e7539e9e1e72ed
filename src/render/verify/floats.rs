//! Compares counts, smooth counts and distances in floats, where the devices round differently.
//!
//! Four nudges show most unsteady pixels, but a few keep their count by luck. So a pixel that seems
//! steady and differs is a *suspect*, until an error bound has proven that no nudge can change it.

use super::{
    Evidence, Faults,
    spot_checks::certified_count,
    statistics::{Excess, chance},
};
use crate::{
    control::Control,
    error::Result,
    field::{Field, MEMBER, indices_where},
};
use rayon::prelude::*;

/// Four units in the last place of a number from 1 to 2.
pub(super) const F32_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// At a steady pixel, values may be off by twice what a nudge moves them, and by this much more:
/// in counts, in shares of the distance, and in pixels.
const SMOOTH_TOLERANCE: f64 = 0.005;
const DISTANCE_TOLERANCE: f64 = 0.01;
const NEGLIGIBLE_DISTANCE: f64 = 1e-3;
/// And by this much of a measure's range, since orbits are noted from different steps on.
const MEASURE_TOLERANCE: f64 = 0.005;
/// Once this many suspects are proven wrong, the rest are not given the benefit of the doubt.
const ENOUGH_PROOFS: usize = 32;

/// Says which pixels are steady.
pub(super) fn compare(
    evidence: &Evidence<'_>,
    faults: &mut Faults,
    control: &Control,
) -> Result<Vec<bool>> {
    let counts = &evidence.cpu.field.whole_counts();
    let keeps_count = |i: usize| {
        evidence
            .nudged
            .iter()
            .all(|nudged| nudged.field.count(i) == counts[i])
    };
    let mut is_steady: Vec<bool> = (0..counts.len()).map(keeps_count).collect();

    let suspects = indices_where(counts.len(), |i| {
        is_steady[i] && steady_fault(evidence, i).is_some()
    });
    let mut proofs = 0;
    for group in suspects.chunks(ENOUGH_PROOFS) {
        let is_proven = |&pixel: &u32| {
            Ok(proofs >= ENOUGH_PROOFS || certified_count(evidence, pixel, control)?.is_some())
        };
        let verdicts: Vec<bool> = group.par_iter().map(is_proven).collect::<Result<_>>()?;
        for (&pixel, is_proven) in group.iter().zip(verdicts) {
            is_steady[pixel as usize] = is_proven;
            if is_proven {
                faults.add(pixel, || {
                    steady_fault(evidence, pixel as usize).unwrap_or_default()
                });
                proofs += 1;
            }
        }
    }

    let unsteady = indices_where(counts.len(), |i| !is_steady[i]);
    if let Some(fault) = unsteady_fault(evidence, &unsteady) {
        let gpu = &evidence.gpu.field;
        let cpu = &evidence.cpu.field;
        let differs = |i: usize| {
            gpu.smooth(i) != cpu.smooth(i)
                || gpu.distances[i] != cpu.distances[i]
                || measure_gap(gpu, cpu, i) != 0.0
        };
        for &pixel in unsteady.iter().filter(|&&pixel| differs(pixel as usize)) {
            faults.add(pixel, || {
                format!(
                    "{}; the unsteady pixels {fault}",
                    evidence.count_fault(pixel)
                )
            });
        }
    }
    Ok(is_steady)
}

fn length([x, y]: [f32; 2]) -> f64 {
    libm::hypot(x.into(), y.into())
}

fn distance_gap(a: &Field, b: &Field, i: usize) -> f64 {
    length([0, 1].map(|part| a.distances[i][part] - b.distances[i][part]))
}

fn measure_gap(a: &Field, b: &Field, i: usize) -> f64 {
    let both = a.measures.get(i).zip(b.measures.get(i));
    both.map_or(0.0, |(a, b)| (a - b).abs().into())
}

/// How a pixel would be wrong if it were steady.
fn steady_fault(evidence: &Evidence<'_>, i: usize) -> Option<String> {
    let gpu = &evidence.gpu.field;
    let cpu = &evidence.cpu.field;
    // Written so that a value which is not a number fails.
    let is_within = |gap: &dyn Fn(&Field) -> f64, tolerance: f64| {
        gap(gpu)
            <= tolerance
                + 2.0
                    * evidence
                        .nudged
                        .iter()
                        .map(|nudged| gap(&nudged.field))
                        .fold(0.0, f64::max)
    };
    let distance_tolerance = DISTANCE_TOLERANCE * length(cpu.distances[i]) + NEGLIGIBLE_DISTANCE;
    if gpu.count(i) != cpu.count(i) {
        Some(evidence.count_fault(i as u32))
    } else if !is_within(
        &|field| (field.smooth(i) - cpu.smooth(i)).abs(),
        SMOOTH_TOLERANCE,
    ) {
        Some(format!(
            "the GPU's smooth count is {:.4} and the CPU's {:.4}",
            gpu.smooth(i),
            cpu.smooth(i)
        ))
    } else if !is_within(&|field| distance_gap(field, cpu, i), distance_tolerance) {
        Some(format!(
            "the GPU's distance is {:?} and the CPU's {:?}",
            gpu.distances[i], cpu.distances[i]
        ))
    } else if !is_within(&|field| measure_gap(field, cpu, i), MEASURE_TOLERANCE) {
        Some(format!(
            "the GPU's measure is {:.4} and the CPU's {:.4}",
            gpu.measures[i], cpu.measures[i]
        ))
    } else {
        None
    }
}

/// How the unsteady `pixels` together differ by more than a nudge explains, if they do.
fn unsteady_fault(evidence: &Evidence<'_>, pixels: &[u32]) -> Option<&'static str> {
    let gpu = &evidence.gpu.field;
    let cpu = &evidence.cpu.field;
    let pixels = || pixels.iter().map(|&pixel| pixel as usize);
    let exceeds = |measure: &dyn Fn(&Field, usize) -> f64| {
        let mut excess = Excess::default();
        for i in pixels() {
            excess.add(
                measure(gpu, i),
                evidence
                    .nudged
                    .iter()
                    .map(|nudged| measure(&nudged.field, i)),
            );
        }
        excess.is_significant()
    };
    let limit = evidence.decisions.arithmetic.limit as f64;
    let steps = |field: &Field, i: usize| {
        if field.counts[i] == MEMBER {
            limit
        } else {
            field.smooth(i)
        }
    };
    let both_lengths =
        |field: &Field, i: usize| length(field.distances[i]) + length(cpu.distances[i]);

    // The many pixels that agree must not make up for a few that are far off.
    let mut size_excess = Excess::default();
    for i in pixels().filter(|&i| gpu.count(i) != cpu.count(i)) {
        let gap = |field: &Field| (steps(field, i) - steps(cpu, i)).abs().ln_1p();
        let differing = evidence
            .nudged
            .iter()
            .filter(|nudged| nudged.field.count(i) != cpu.count(i));
        let gaps: Vec<f64> = differing.map(|nudged| gap(&nudged.field)).collect();
        if !gaps.is_empty() {
            size_excess.add(gap(gpu), gaps.into_iter());
        }
    }

    let member_gain = |field: &Field, i: usize| {
        f64::from(field.counts[i] == MEMBER) - f64::from(cpu.counts[i] == MEMBER)
    };
    let net_gain = |field: &Field| pixels().map(|i| member_gain(field, i)).sum::<f64>().abs();
    let explained = evidence
        .nudged
        .iter()
        .map(|nudged| net_gain(&nudged.field))
        .fold(0.0, f64::max);
    let flips = pixels().map(|i| member_gain(gpu, i).abs()).sum();

    if pixels().any(|i| !(gpu.smooth(i) + length(gpu.distances[i])).is_finite()) {
        Some("have values that are not numbers")
    } else if net_gain(gpu) > explained + chance(flips) {
        Some("have another share of members than a nudge gives")
    } else if exceeds(&|field, i| f64::from(field.count(i) != cpu.count(i))) {
        Some("differ more often than under a nudge")
    } else if size_excess.is_significant()
        || exceeds(&|field, i| (steps(field, i) - steps(cpu, i)).abs().ln_1p())
    {
        Some("differ by more than under a nudge")
    } else if exceeds(&|field, i| {
        distance_gap(field, cpu, i) / (both_lengths(field, i) + NEGLIGIBLE_DISTANCE)
    }) {
        Some("differ in distance by more than under a nudge")
    } else if exceeds(&|field, i| (measure_gap(field, cpu, i) - MEASURE_TOLERANCE).clamp(0.0, 1.0))
    {
        Some("differ in their measures by more than under a nudge")
    } else {
        None
    }
}
