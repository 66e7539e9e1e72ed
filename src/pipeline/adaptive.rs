//! `--samples auto`: up to 5×5 samples a pixel, taken five at a time while its colour is in doubt.
//!
//! Every pixel has its centre. Those with detail get the other samples of a *fine grid*, which has
//! five columns and rows for each of the image's. All decisions are made in integers, so the same
//! colours lead to the same samples on every device.

use super::Shade;
use crate::error::Result;

pub(crate) const SIDE: u32 = 5;
/// A pixel whose colour is this many levels off the mean of two opposite neighbours has detail.
pub(crate) const CONTRAST: u32 = 8;
/// Sampling goes on until the mean's standard error is below this many levels.
pub(crate) const STANDARD_ERROR: u32 = 6;

/// The columns and rows within a pixel of the samples of a set. Each of the five sets has one in
/// every row and column. The first lacks the centre, which every pixel has already.
pub(crate) fn samples_of_set(set: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..SIDE)
        .map(move |x| [x, (2 * x + 3 + 2 * set) % SIDE])
        .filter(|&sample| sample != [SIDE / 2; 2])
}

/// The scatter of `n` samples past which their mean may still be far from that of all 25. The
/// scatter is n·Σx² − (Σx)², summed over the channels.
pub(crate) fn most_scatter(n: u32) -> u32 {
    let all = SIDE * SIDE;
    (3 * n * n * (n - 1) * all * STANDARD_ERROR * STANDARD_ERROR)
        .checked_div(all - n)
        .unwrap_or(u32::MAX)
}

pub(crate) trait Refine: Shade {
    /// Some rows' colours so far, and the sums of the pixels that are still in doubt.
    type Estimates;

    /// Starts on the `rows` of `centers`, each of which has its neighbours above and below it.
    fn find_detail(
        &self,
        centers: &Self::Colors,
        width: u32,
        rows: &[u32],
    ) -> Result<Self::Estimates>;

    /// The positions in the rows' fine grid of a set of samples, for each pixel in doubt. `None` if
    /// there is no such pixel.
    fn next_samples(
        &self,
        estimates: &Self::Estimates,
        set: u32,
    ) -> Result<Option<Self::Selection>>;

    /// Takes in the colours of those samples.
    fn refine(
        &self,
        estimates: &mut Self::Estimates,
        set: u32,
        colors: &Self::Colors,
    ) -> Result<()>;

    fn into_colors(estimates: Self::Estimates) -> Self::Colors;
}
