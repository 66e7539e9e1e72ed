//! Where a view is sampled to make decisions about all of it.

use super::grid::Subsample;
use crate::{
    field::Points,
    scene::{Coloring, Scene, Size},
};

/// Enough for the mean of the lowest few per cent to be steady.
const TONE_PROBES: u64 = 4096;
/// 64 for each of the histogram's quantiles.
const HISTOGRAM_PROBES: u64 = 1 << 16;
/// Probes that one thread takes at a time.
pub(super) const CHUNK: usize = 1024;

/// About `count` offsets in a grid that reaches the view's edges. They depend only on its
/// shape, so every size of a picture gets the same colours.
pub(super) fn probes(size: Size, count: u64) -> Points {
    let [width, height] = size.to_f64();
    // An odd number puts a probe on the centre, which is often the point of interest.
    let side = |ratio: f64| (count as f64 * ratio).sqrt().clamp(2.0, count as f64 / 3.0) as u32 | 1;
    let columns = side(width / height);
    let rows = side(height / width);
    let place =
        |index: u32, of: u32, length: f64| (f64::from(index) / f64::from(of - 1) - 0.5) * length;
    (0..columns * rows)
        .map(|i| {
            [
                place(i % columns, columns, width),
                place(i / columns, rows, height),
            ]
        })
        .collect()
}

/// Every pixel of an image that has at most `count`, or else [`probes`].
pub(super) fn pixels_or_probes(size: Size, count: u64) -> Points {
    if size.area() > count {
        return probes(size, count);
    }
    let center = |i: u32| {
        [
            Subsample::CENTER.offset(i % size.width, size.width),
            Subsample::CENTER.up(i / size.width, size.height),
        ]
    };
    (0..size.area() as u32).map(center).collect()
}

/// The pixels of an image that are nearest to these offsets.
pub(crate) fn nearest_pixels(size: Size, offsets: &Points) -> Vec<u32> {
    let [width, height] = size.to_f64();
    let pixel = |[right, up]: [f64; 2]| {
        let row = ((height / 2.0 - up) as u32).min(size.height - 1);
        row * size.width + ((width / 2.0 + right) as u32).min(size.width - 1)
    };
    offsets.iter().map(pixel).collect()
}

/// Where the tone is measured; `None` if the colours depend on none.
pub(crate) fn tone_probes(scene: &Scene) -> Option<Points> {
    match scene.coloring() {
        Coloring::Histogram => Some(pixels_or_probes(scene.size, HISTOGRAM_PROBES)),
        coloring => {
            (coloring.follows_the_rise() || scene.relief).then(|| probes(scene.size, TONE_PROBES))
        }
    }
}
