//! The measures of members. Both back ends leave them to the CPU, since Newton's method needs `f64`.

use crate::{
    control::Control,
    deep::{Cycle, CycleFinder},
    error::Result,
    field::{FAR, Field, Points, has_escaped, indices_where},
    pipeline::View,
    scene::CycleMeasure,
};
use rayon::prelude::*;

/// The multiplier's slope is taken over this much of a pixel.
const NUDGE: f64 = 1.0 / 16.0;

/// Gives the members of `field` their measures. `points_at` gives the kernel's points of some samples.
pub(crate) fn measure(
    view: &View,
    measure: CycleMeasure,
    field: &mut Field,
    points_at: impl FnOnce(&[u32]) -> Points,
    control: &Control,
) -> Result<()> {
    let Some(finder) = &view.cycles else {
        return Ok(());
    };
    let members = indices_where(field.len(), |index| !has_escaped(field.counts[index]));
    let points = points_at(&members);
    let (center, unit) = view.kernel_frame();
    // All the members of a Julia set have the same cycle.
    let shared = view.task.julia.map(|_| finder.cycle_at([0.0; 2]));
    let measured = |index: usize| {
        control.check()?;
        let u = [0, 1].map(|part| (points.at(index)[part] - center[part]) / unit);
        let cycle = shared.unwrap_or_else(|| finder.cycle_at(u));
        Ok(cycle.and_then(|cycle| match measure {
            CycleMeasure::Period => Some(cycle.period as f32),
            CycleMeasure::Multiplier => Some((cycle.multiplier as f32).max(f32::EPSILON)),
            CycleMeasure::Distance => distance(view, finder, cycle, u),
        }))
    };
    let values: Vec<Option<f32>> = (0..members.len())
        .into_par_iter()
        .with_min_len(64)
        .map(measured)
        .collect::<Result<_>>()?;
    for (&member, value) in members.iter().zip(values) {
        let member = member as usize;
        field.measures[member] = value.unwrap_or(0.0);
        // A distance changes with the scale of the picture, so it goes where that is seen to.
        if let (CycleMeasure::Distance, Some(distance)) = (measure, value) {
            field.distances[member] = [distance, 0.0];
            field.measures[member] = 1.0;
        }
    }
    Ok(())
}

/// How many pixels away the multiplier would reach one: (1 − |λ|²) / |∇|λ||, which for a power of z is
/// between one and four times the distance to the component's edge.
fn distance(view: &View, finder: &CycleFinder, cycle: Cycle, u: [f64; 2]) -> Option<f32> {
    let rise = |offset: [f64; 2]| {
        let [re, im] = view.viewport.to_u(offset);
        let moved = finder.multiplier_at(cycle, [u[0] + re, u[1] + im])?;
        Some(moved - cycle.multiplier)
    };
    let slope = libm::hypot(rise([NUDGE, 0.0])?, rise([0.0, NUDGE])?) / NUDGE;
    Some(((1.0 - cycle.multiplier * cycle.multiplier) / slope).min(FAR) as f32)
}
