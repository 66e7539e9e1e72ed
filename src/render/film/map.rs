//! Where the rings of a film's map lie.

use crate::{
    pipeline::film::LEVELS,
    scene::{Samples, Scene, Size},
};
use std::{
    f64::consts::{LN_2, TAU},
    ops::Range,
};

/// The map has one sample a pixel at this share of the way to a frame's corner, and more inside.
const FULL_DETAIL_RADIUS: f64 = 0.45;
const TOP_LEVEL: usize = LEVELS - 1;
pub(super) const PIECES_AN_OCTAVE: usize = 8;
/// Rings reach in to this many pixels from the centre.
const INNERMOST: f64 = 0.4;

/// The rings' geometry. Ring 0 lies just outside the widest frame's corners.
#[derive(Debug, Clone, Copy)]
pub(super) struct Map {
    /// Frames are made at `oversampling` times their size.
    pub size: Size,
    pub oversampling: u32,
    pub rings_an_octave: usize,
    pub around: usize,
    /// Ring 0 is this many octaves outside the deepest frame's corners.
    pub top: f64,
    /// No frame that is wanted of it is nearer than this many octaves to the deepest.
    pub lowest: f64,
    pub octaves: usize,
}

impl Map {
    /// For the frames from `scene` out to `octaves` wider.
    pub fn new(scene: &Scene, octaves: f64) -> Self {
        let oversampling = if let Samples::Grid(side) = scene.samples {
            side
        } else {
            2
        };
        let size = Size::new(
            scene.size.width * oversampling,
            scene.size.height * oversampling,
        );
        let mut map = Self {
            size,
            oversampling,
            rings_an_octave: 0,
            around: 0,
            top: octaves.ceil(),
            lowest: 0.0,
            octaves: 0,
        };
        let multiple = |count: f64| {
            ((count / f64::from(1 << TOP_LEVEL)).round().max(1.0) as usize) << TOP_LEVEL
        };
        map.rings_an_octave = multiple(FULL_DETAIL_RADIUS * map.corner() * LN_2);
        map.around = multiple(map.rings_an_octave as f64 * TAU / LN_2);
        map.octaves = map.top as usize + map.rings_in_view().div_ceil(map.rings_an_octave);
        map
    }

    pub fn corner(&self) -> f64 {
        libm::hypot(self.size.width.into(), self.size.height.into()) / 2.0
    }

    /// How many rings inside a frame's corners a radius in pixels is.
    pub fn rings_to(&self, radius: f64) -> f64 {
        libm::log2(self.corner() / radius.max(INNERMOST)) * self.rings_an_octave as f64
    }

    /// With a margin for interpolation.
    pub fn rings_in_view(&self) -> usize {
        self.rings_to(0.0) as usize + (4 << TOP_LEVEL)
    }

    /// Where each level begins, in rings inside a frame's corners. Within a level, a pixel spans
    /// one to two samples.
    pub fn level_starts(&self) -> [f64; LEVELS] {
        let full_detail = self.rings_to(self.rings_an_octave as f64 / LN_2);
        std::array::from_fn(|level| {
            if level == 0 {
                0.0
            } else {
                (full_detail + (level * self.rings_an_octave) as f64).max(0.0)
            }
        })
    }

    /// How many samples a ring has. Those inside the lowest frame are never seen at full detail.
    pub fn samples_of(&self, ring: usize) -> usize {
        let inside_lowest_frame = ring as f64
            - (self.top - self.lowest) * self.rings_an_octave as f64
            - f64::from(2 << TOP_LEVEL);
        let level = self
            .level_starts()
            .iter()
            .rposition(|&start| start <= inside_lowest_frame)
            .unwrap_or(0);
        if ring.is_multiple_of(1 << level) {
            self.around >> level
        } else {
            0
        }
    }

    pub fn rings_of(&self, piece: usize) -> Range<usize> {
        let rings = self.rings_an_octave / PIECES_AN_OCTAVE;
        piece * rings..(piece + 1) * rings
    }

    /// The rings of some pieces that follow one another.
    pub fn rings_in(&self, pieces: Range<usize>) -> Range<usize> {
        self.rings_of(pieces.start).start..self.rings_of(pieces.end).start
    }

    pub fn samples_in(&self, rings: Range<usize>) -> usize {
        rings.map(|ring| self.samples_of(ring)).sum()
    }

    /// A ring is sampled in the view this many octaves outside the deepest frame.
    pub fn home_of(&self, ring: usize) -> f64 {
        (self.top - (ring / self.rings_an_octave) as f64).max(0.0)
    }
}
