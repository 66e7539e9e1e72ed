//! From offsets in an image to the numbers that a kernel starts from.

use crate::{
    cpu::vectorized,
    field::{FAR, Points},
    number::{Decimal, Ratio},
    scene::{Point, Viewport},
};
use std::collections::HashMap;

/// Points of the plane, as near as `f64` gets.
pub(super) fn in_plane(viewport: &Viewport, center: [f64; 2], mut offsets: Points) -> Points {
    let unit = viewport.unit();
    vectorized(
        #[inline(always)]
        || {
            offsets.map_in_place(
                #[inline(always)]
                |offset| {
                    let [re, im] = viewport.to_u(offset);
                    [
                        (center[0] + re * unit).clamp(-FAR, FAR),
                        (center[1] + im * unit).clamp(-FAR, FAR),
                    ]
                },
            );
        },
    );
    offsets
}

/// A point in units of the last place, rounded exactly, halves away from zero.
pub(super) fn quantize(point: &Point, bits: u32) -> [f64; 2] {
    let one = Decimal::from(1 << bits);
    [&point.re, &point.im].map(|part| {
        Ratio {
            numerator: &part.leading() * &one,
            denominator: 1.into(),
        }
        .round()
        .into()
    })
}

/// Points in units of the last place. Where `f64` is too close to a half to tell which way it
/// rounds, exact arithmetic decides.
pub(super) fn in_fixed_point(
    viewport: &Viewport,
    center: [f64; 2],
    offsets: &Points,
    bits: u32,
) -> Points {
    let mut points = in_plane(viewport, center, offsets.clone());
    let one = f64::from(1 << bits);
    for (part, values) in [&mut points.x, &mut points.y].into_iter().enumerate() {
        let doubt = one * 1e-14 * (8.0 + center[part].abs());
        let row = viewport.matrix[part];
        // A view turned by other than quarter turns has irrational coordinates, and so no halves.
        let axis = (0..2).find(|&axis| row[1 - axis] == 0.0);
        let mut decided = HashMap::new();
        vectorized(
            #[inline(always)]
            || {
                for (index, value) in values.iter_mut().enumerate() {
                    let scaled = *value * one;
                    *value = scaled.round_ties_even();
                    if let Some(axis) = axis.filter(|_| (scaled - *value).abs() >= 0.5 - doubt) {
                        let offset = offsets.at(index)[axis] * row[axis].signum();
                        let exact = || exact_coordinate(viewport, part, axis, offset, bits).into();
                        *value = *decided.entry(offset.to_bits()).or_insert_with(exact);
                    }
                }
            },
        );
    }
    points
}

fn exact_coordinate(viewport: &Viewport, part: usize, axis: usize, offset: f64, bits: u32) -> i32 {
    let center = if part == 0 {
        &viewport.center.re
    } else {
        &viewport.center.im
    };
    let Ratio {
        numerator,
        denominator,
    } = &viewport.pitch[axis];
    let sum = &(center * denominator) + &(numerator * &Decimal::from_f64(offset));
    Ratio {
        numerator: &sum * &Decimal::from(1 << bits),
        denominator: denominator.clone(),
    }
    .round()
}

/// The offsets of one sample in each pixel of some rows: number `sample` of `side`×`side`,
/// counted from the top left. Opposite samples get exactly opposite offsets.
pub(super) fn grid(viewport: &Viewport, rows: &[u32], sample: [u32; 2], side: u32) -> Points {
    let (width, height) = (viewport.size.width, viewport.size.height);
    let across: Vec<f64> = (0..width)
        .map(|x| sample_offset(x, sample[0], side, width))
        .collect();
    let mut y = Vec::with_capacity(across.len() * rows.len());
    for &row in rows {
        y.resize(
            y.len() + across.len(),
            0.0 - sample_offset(row, sample[1], side, height),
        );
    }
    Points {
        x: across.repeat(rows.len()),
        y,
    }
}

/// How far a sample lies past the middle of a line of `length` pixels.
#[inline]
pub(super) fn sample_offset(pixel: u32, sample: u32, side: u32, length: u32) -> f64 {
    f64::from((2 * (pixel * side + sample) + 1) as i32 - (length * side) as i32)
        / f64::from(2 * side)
}
