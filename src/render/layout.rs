//! How an image is cut into bands of rows. The cuts depend on the scene alone, so pieces fit
//! together whatever device or thread count made them.

use crate::{
    formula,
    scene::{Precision, Samples, Scene, Size},
};
use std::ops::Range;

const PIXELS_A_BAND: u32 = 1 << 14;
/// Enough bands to share out evenly, even for a small image.
const FEWEST_BANDS: u32 = 128;
/// Bands that need neighbouring rows get them up to this many pixels.
const MOST_PIXELS_A_BAND: u32 = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layout {
    pub size: Size,
    pub rows_a_band: u32,
    /// The bands cover only the upper half, and the lower is their mirror image.
    pub is_mirrored: bool,
}

impl Layout {
    pub fn new(scene: &Scene, shortcuts: bool, traces_edges: bool) -> Self {
        let Size { width, height } = scene.size;
        let neighbours = if traces_edges {
            64
        } else if scene.samples == Samples::Auto {
            16
        } else {
            1
        };
        let rows = (PIXELS_A_BAND / width)
            .min(height.div_ceil(FEWEST_BANDS))
            .max(neighbours.min(MOST_PIXELS_A_BAND / width));
        Self {
            size: scene.size,
            rows_a_band: if scene.relief { height } else { rows.max(1) },
            is_mirrored: Self::is_mirrored(scene, shortcuts),
        }
    }

    /// Light from one side spoils the symmetry, and integers do not round alike on both sides.
    pub fn is_mirrored(scene: &Scene, shortcuts: bool) -> bool {
        let is_lit = scene.relief || scene.look.slope > 0.0;
        shortcuts
            && !is_lit
            && scene.precision != Some(Precision::Integer)
            && formula::is_symmetric(scene)
            && scene.viewport().straddles_real_axis()
    }

    pub fn bands(&self) -> usize {
        if self.is_mirrored {
            ((self.size.height / 2).div_ceil(self.rows_a_band) + self.size.height % 2) as usize
        } else {
            self.size.height.div_ceil(self.rows_a_band) as usize
        }
    }

    pub fn rows(&self, band: usize) -> Range<u32> {
        let end = if self.is_mirrored {
            self.size.height / 2
        } else {
            self.size.height
        };
        match band as u32 * self.rows_a_band {
            first if first < end => first..end.min(first + self.rows_a_band),
            // The row on the real axis.
            _ => end..end + 1,
        }
    }

    /// Whether the band's mirror image is part of the picture too.
    pub fn has_mirror_image(&self, band: usize) -> bool {
        self.is_mirrored && self.rows(band).start < self.size.height / 2
    }

    pub fn pixels_a_band(&self) -> usize {
        self.rows_a_band as usize * self.size.width as usize
    }
}
