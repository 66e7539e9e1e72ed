//! Where the samples of an image lie, as offsets from its centre.

use crate::pipeline::{Columns, Pattern, View};

/// One of the `side` samples along a side of each pixel, counted from the top left.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Subsample {
    pub index: u32,
    pub side: u32,
}

impl Subsample {
    pub const CENTER: Self = Self { index: 0, side: 1 };

    pub fn all(side: u32) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        (0..side).map(move |index| Self { index, side })
    }

    /// How far it lies past the middle of a line of `length` pixels. Opposite samples get exactly
    /// opposite offsets.
    #[inline]
    pub fn offset(self, pixel: u32, length: u32) -> f64 {
        let Self { index, side } = self;
        f64::from((2 * (pixel * side + index) + 1) as i32 - (length * side) as i32)
            / f64::from(2 * side)
    }

    /// This sample of each of the `width` pixels of a row.
    pub fn columns(self, view: &View, width: u32) -> Columns {
        view.columns((0..width).map(|x| self.offset(x, width)).collect())
    }

    /// The upward offset of this sample of a row.
    pub fn up(self, row: u32, height: u32) -> f64 {
        0.0 - self.offset(row, height)
    }
}

/// The centres of all the pixels of a view.
pub(crate) fn pixel_centers(view: &View) -> Pattern {
    let size = view.viewport.size;
    let up: Vec<f64> = (0..size.height)
        .map(|row| Subsample::CENTER.up(row, size.height))
        .collect();
    view.grid(&Subsample::CENTER.columns(view, size.width), &up)
}
