//! The start of pixels near a minibrot, which take whole periods at a time: see [`Renormalized`].

use crate::{
    control::Control,
    cpu::iterate_at,
    deep::Renormalized,
    error::Result,
    field::{Detail, Escapes, FAR, Points, Task, indices_where},
    formula::{interior_margin, is_well_inside},
    number::{exp2i, times},
    scene::Precision,
};
use fearless_simd::Level;

/// With pixels of 2^this or more, rounding c′ to `f64` moves them by less than 1/100.
const FINEST_DIRECT: i64 = -43;

/// Runs the turns. Gives the places of the points that may escape, and for each its turns, w and dw/du′.
pub(super) fn turns(
    level: Level,
    task: &Task,
    renormalized: &Renormalized,
    points: &Points,
    control: &Control,
) -> Result<(Vec<u32>, Escapes)> {
    let Renormalized { factor, inner, .. } = renormalized;
    let unit = exp2i(inner.exponent);
    let center = inner.constant();
    let to_c = |[x, y]: [f64; 2]| [center[0] + x * unit, center[1] + y * unit];
    let mut points = points.clone();
    points.map_in_place(|u| times(u, *factor));
    let margin = interior_margin(Precision::F64);
    let places = indices_where(points.len(), |index| {
        !is_well_inside(to_c(points.at(index)), margin)
    });
    let mut points = points.select(&places);

    let task = Task {
        precision: Precision::F64,
        limit: renormalized.limit,
        radius: Renormalized::RADIUS,
        detail: Detail {
            distances: task.detail.distances,
            ..Detail::SMOOTH
        },
        unit,
        ..*task
    };
    let escapes = if inner.exponent >= FINEST_DIRECT {
        points.map_in_place(to_c);
        iterate_at(level, &task, &points, control)?
    } else {
        super::iterate(level, &task, inner, &points, control)?
    };
    Ok((places, escapes))
}

/// The w and the dw/du of a point that has left, each times the mantissa of 1/A.
pub(super) fn exit(renormalized: &Renormalized, exits: &Escapes, index: usize) -> [[f64; 2]; 2] {
    let read = |parts: &[Vec<f32>; 2]| {
        // A derivative may have overflowed, and then only its great size matters.
        let finite = |value: &f32| {
            if value.is_finite() {
                f64::from(*value)
            } else {
                FAR * FAR
            }
        };
        [0, 1].map(|part| parts[part].get(index).map_or(0.0, finite))
    };
    let to_z = [renormalized.to_z.re, renormalized.to_z.im];
    [
        times(read(&exits.z), to_z),
        times(times(read(&exits.dz), renormalized.factor), to_z),
    ]
}
