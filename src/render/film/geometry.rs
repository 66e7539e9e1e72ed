//! Which rings a frame shows, and where each of its pixels looks among them.

use super::map::Map;
use crate::{
    pipeline::film::{LEVEL_SHIFT, LEVELS, Projection, TAP_BITS, Tap},
    scene::Size,
};
use rayon::prelude::*;
use std::{f64::consts::TAU, ops::Range};

/// It wraps round, so differences are right however deep the film goes.
pub(super) fn in_tap_units(steps: f64) -> u32 {
    (steps * f64::from(1 << TAP_BITS)).round() as u64 as u32
}

/// The taps of a film. Those of one quarter are worked out, and the rest are their mirror images.
pub(super) fn projection(map: &Map, size: Size) -> Projection {
    let width = map.size.width as usize;
    let height = map.size.height as usize;
    let starts = map.level_starts();
    let turn_of = |tap: &Tap| in_tap_units((map.around >> (tap.inward >> LEVEL_SHIFT)) as f64);
    let mut taps = vec![Tap::default(); width * height];
    let (upper, lower) = taps.split_at_mut(height.div_ceil(2) * width);
    upper
        .par_chunks_mut(width)
        .enumerate()
        .for_each(|(row, taps)| {
            let y = (height as f64 - 1.0) / 2.0 - row as f64;
            for column in width / 2..width {
                let x = column as f64 - (width as f64 - 1.0) / 2.0;
                let inward = map.rings_to((x * x + y * y).sqrt()).max(0.0);
                let level = starts
                    .iter()
                    .rposition(|&start| start <= inward)
                    .unwrap_or(0);
                let tap = Tap {
                    inward: in_tap_units(inward / f64::from(1 << level))
                        | (level as u32) << LEVEL_SHIFT,
                    round: in_tap_units(libm::atan2(y, x) / TAU * (map.around >> level) as f64),
                };
                taps[width - 1 - column] = Tap {
                    round: turn_of(&tap) / 2 - tap.round,
                    ..tap
                };
                taps[column] = tap;
            }
        });
    for (below, above) in lower.chunks_mut(width).rev().zip(upper.chunks(width)) {
        for (below, above) in below.iter_mut().zip(above) {
            *below = Tap {
                round: turn_of(above) - above.round,
                ..*above
            };
        }
    }
    Projection {
        size,
        oversampling: map.oversampling,
        taps,
    }
}

/// Where a frame lies in the map.
#[derive(Debug, Clone, Copy)]
pub(super) struct Camera {
    /// Octaves outside the map's deepest frame.
    pub height: f64,
    /// The ring through its corners.
    pub corner_ring: f64,
    /// How far round the map its right lies, in turns.
    pub turn: f64,
}

impl Camera {
    pub fn at(map: &Map, height: f64, turn: f64) -> Self {
        Self {
            height,
            corner_ring: (map.top - height) * map.rings_an_octave as f64,
            turn,
        }
    }

    /// The rings of each level that the frame shows, counted in that level's steps.
    pub fn rings(&self, map: &Map) -> [Range<usize>; LEVELS] {
        let starts = map.level_starts();
        std::array::from_fn(|level| {
            let end = starts
                .get(level + 1)
                .copied()
                .unwrap_or(f64::MAX)
                .min(map.rings_to(0.0));
            let [first, last] = [starts[level], end]
                .map(|inward| ((self.corner_ring + inward) / f64::from(1 << level)) as usize);
            // A pixel on the last ring also looks at the one inside it.
            if starts[level] <= end {
                first..last + 2
            } else {
                first..first
            }
        })
    }

    /// What turns and scales the distances of a ring into the frame's pixels.
    pub fn distance_factor(&self, home: f64) -> [f32; 2] {
        let (sin, cos) = libm::sincos(-self.turn * TAU);
        [cos, sin].map(|part| (part * libm::exp2(home - self.height)) as f32)
    }
}
