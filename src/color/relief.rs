//! The count as a lit landscape, in perspective.
//!
//! The camera keeps verticals vertical, so a column of the image shows one line across the
//! ground. That line is sampled once for each row, and each sample is lifted by its height.

use super::{Linear, Tone, shade::mix};
use crate::{
    field::{Field, MEMBER},
    scene::{Scene, Size},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Landscape {
    pub size: Size,
    /// How fast the ground recedes up the image.
    pub recession: f64,
    /// How much longer a row is on the ground than on the screen.
    pub foreshortening: f64,
    /// The height of members at the centre, in pixels of ground and on the screen.
    pub summit: f64,
    pub lift: f64,
}

impl Landscape {
    pub fn of(scene: &Scene) -> Option<Self> {
        let (sin, cos) = libm::sincos(scene.tilt.to_radians());
        let summit = 0.14 * scene.relief_height * f64::from(scene.size.height);
        scene.relief.then_some(Self {
            size: scene.size,
            recession: 0.4 * sin,
            foreshortening: 1.0 / cos.sqrt(),
            summit,
            lift: summit * sin,
        })
    }

    /// The grid of samples: the image's, and rows below it whose peaks may rise into view.
    pub fn ground(&self) -> Size {
        let height = f64::from(self.size.height);
        let margin =
            self.lift * (1.0 + self.recession) / (1.0 - 2.0 * self.recession * self.lift / height);
        Size::new(self.size.width, self.size.height + margin.ceil() as u32 + 1)
    }

    /// How many times as far away as the centre the ground is, `y` pixels from the top.
    fn depth(&self, y: f64) -> f64 {
        1.0 / (1.0 - self.recession * (1.0 - 2.0 * y / f64::from(self.size.height)))
    }

    /// The line of ground under the screen's row `y`: how many pixels of the flat view one of its own
    /// spans, and how far above the flat view's centre it lies.
    pub fn line_at(&self, y: f64) -> [f64; 2] {
        let depth = self.depth(y);
        let above_middle = f64::from(self.size.height) / 2.0 - y;
        // The set stands above the ground, so its foot is put below the middle.
        [
            depth,
            (above_middle * depth + self.lift) * self.foreshortening,
        ]
    }

    /// How far from the top the ground of row `y` shows, if it has this share of the summit's height.
    pub fn lifted(&self, y: f64, height: f32) -> f64 {
        y - f64::from(height) * self.lift / self.depth(y)
    }

    /// A flat view that holds all the ground.
    pub fn reach(&self) -> Size {
        let [far, near] = [0, self.ground().height].map(|y| self.line_at(y.into()));
        Size::new(
            (f64::from(self.size.width) * far[0]).ceil() as u32,
            (2.0 * far[1].max(-near[1])).ceil() as u32,
        )
    }

    /// Draws neighbouring `columns` of the ground, sampled `within` of the way down each row.
    /// The first and the last only give their neighbours a slope. `shaders/relief.wgsl` does the same.
    pub fn draw(
        &self,
        field: &Field,
        colors: &[Linear],
        columns: usize,
        within: f64,
        tone: &Tone,
    ) -> Vec<Linear> {
        let heights = heights(field, tone);
        let rows = field.len() / columns;
        let image_rows = self.size.height as usize;
        let mut image = vec![Linear::default(); (columns - 2) * image_rows];
        // For each column: the highest row drawn, and the last sample's place and colour.
        let mut skyline = vec![(image_rows, f32::MAX, Linear::default()); columns - 2];
        for row in (0..rows).rev() {
            let depth = self.depth(row as f64 + within) as f32;
            let steepness = self.summit as f32 / (2.0 * depth);
            for (column, (drawn, last_y, last_color)) in (1..).zip(&mut skyline) {
                let at = |row: usize, column: usize| heights[row.min(rows - 1) * columns + column];
                let east = (at(row, column + 1) - at(row, column - 1)) * steepness;
                let north = (at(row.saturating_sub(1), column) - at(row + 1, column)) * steepness
                    / (depth * self.foreshortening as f32);
                let color = lit(colors[row * columns + column], east, north);
                let y = row as f32 - at(row, column) * self.lift as f32 / depth;
                while *drawn > 0 && y <= (*drawn - 1) as f32 {
                    *drawn -= 1;
                    image[*drawn * (columns - 2) + column - 1] = mix(
                        color,
                        *last_color,
                        (*drawn as f32 - y) / (*last_y - y).max(1e-6),
                    );
                }
                *last_y = y;
                *last_color = color;
            }
        }
        image
    }
}

/// The share of the summit's height that each sample has.
pub(crate) fn heights(field: &Field, tone: &Tone) -> Vec<f32> {
    let height_of = |i: usize| {
        let rise = (field.smooth(i) - tone.floor).max(0.0);
        if field.counts[i] == MEMBER {
            1.0
        } else {
            (rise / (rise + 2.0 * tone.spread)) as f32
        }
    };
    (0..field.len()).map(height_of).collect()
}

/// A matt surface with these slopes, under a low sun from the left and behind the viewer.
fn lit(color: Linear, east: f32, north: f32) -> Linear {
    let facing = (0.68 * east + 0.3 * north + 0.67) / (1.0 + east * east + north * north).sqrt();
    let light = 0.1 + 1.3 * facing.max(0.0);
    color.map(|channel| (f32::from(channel) * light) as u16)
}
