//! Checks a sample of both devices' counts against `point`, which shares no kernel, reference orbit
//! or shortcut with them. So it can find a fault that they have in common.

use super::{Evidence, Faults, floats::F32_ROUNDING};
use crate::{
    control::Control,
    error::Result,
    field::indices_where,
    number::Wide,
    render::point::{Blur, certain_count, follow},
    scene::{Precision, Scene},
};
use rayon::prelude::*;

const SPOTS: usize = 32;
/// For each pixel, in multiplications of words: about a tenth of a second.
const MOST_WORK: u64 = 1 << 27;
/// A pixel's point is known to a millionth of a pixel, so within this it may round either way.
const HAIR: f64 = 1e-5;

fn with_limit(evidence: &Evidence<'_>) -> Scene {
    Scene {
        iterations: Some(evidence.decisions.arithmetic.limit),
        ..evidence.scene.clone()
    }
}

/// In floats, the count that no nudge and no rounding can change, if that can be proven.
pub(super) fn certified_count(
    evidence: &Evidence<'_>,
    pixel: u32,
    control: &Control,
) -> Result<Option<u64>> {
    let viewport = evidence.scene.viewport();
    let [across, up] = [[1.0, 0.0], [0.0, 1.0]]
        .map(|side| viewport.to_u(side))
        .map(|[re, im]| libm::hypot(re, im));
    let is_f32 = evidence.decisions.arithmetic.precision == Precision::F32;
    let blur = Blur {
        position: Wide::new(evidence.nudge * across.max(up), 0.0, viewport.exponent),
        each_step: Wide::real(if is_f32 { F32_ROUNDING } else { 0.0 }),
    };
    certain_count(
        &with_limit(evidence),
        &evidence.point_of(pixel, [0.0; 2]),
        blur,
        MOST_WORK,
        control,
    )
}

/// In fixed point, the count by the plain rule, unless the pixel lies midway between two numbers.
fn ruled_count(evidence: &Evidence<'_>, pixel: u32, control: &Control) -> Result<Option<u64>> {
    let scene = with_limit(evidence);
    let count =
        |shift: [f64; 2]| Ok(follow(&scene, &evidence.point_of(pixel, shift), 0, control)?.count);
    let corners = [[HAIR, HAIR], [HAIR, -HAIR], [-HAIR, HAIR], [-HAIR, -HAIR]];
    let counts: Vec<Option<u64>> = corners.into_iter().map(count).collect::<Result<_>>()?;
    Ok(counts[0].filter(|_| counts.iter().all(|&count| count == counts[0])))
}

/// Gives how many pixels could be checked.
pub(super) fn check(
    evidence: &Evidence<'_>,
    is_steady: &[bool],
    faults: &mut Faults,
    control: &Control,
) -> Result<u64> {
    let steady = indices_where(is_steady.len(), |i| is_steady[i]);
    // Steps of the golden ratio spread evenly, and never fall into line with the rows.
    let spot = |index: usize| {
        steady.get(((index as f64 * 0.618_033_988_75 + 0.3).fract() * steady.len() as f64) as usize)
    };
    let mut spots: Vec<u32> = (0..SPOTS).filter_map(spot).copied().collect();
    spots.sort_unstable();
    spots.dedup();

    let true_count = if evidence.scene.is_fixed() {
        ruled_count
    } else {
        certified_count
    };
    let truths: Vec<Option<u64>> = spots
        .par_iter()
        .map(|&pixel| true_count(evidence, pixel, control))
        .collect::<Result<_>>()?;
    for (&pixel, &truth) in spots.iter().zip(&truths) {
        let is_wrong = |&truth: &u64| {
            [&evidence.gpu, &evidence.cpu]
                .iter()
                .any(|strip| strip.field.count(pixel as usize) != truth)
        };
        if let Some(truth) = truth.filter(is_wrong) {
            faults.add(pixel, || {
                format!(
                    "{}, but the true count is {truth}",
                    evidence.count_fault(pixel)
                )
            });
        }
    }
    Ok(truths.iter().flatten().count() as u64)
}
