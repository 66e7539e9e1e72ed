//! The stages that every picture goes through, as traits that the CPU and the GPU both implement.
//!
//! ```text
//! Pattern → sample → Samples → shade → Colors → average, refine or resample → read
//! ```
//!
//! A back end owns what its stages make. Callers hold it as opaque values, pass it from stage to
//! stage, and read back only what they store. Stills, films, relief, orbit density and the window are
//! written once against these traits, in `render`.
//!
//! A back end is a short-lived value for one thread and one piece of work, such as a few bands or a
//! frame. `Samples` and `Bins` may outlive it, and be given to a later back end on the same device.

pub(crate) mod adaptive;
pub(crate) mod film;
mod pattern;
mod view;

pub(crate) use pattern::{Pattern, Row};
pub(crate) use view::{Columns, Placement, Tip, View};

use crate::{
    color::{Landscape, Linear, Shading, Tone},
    error::Result,
    field::{Binning, Detail, Field, Plotting},
};
use std::borrow::Cow;

/// Samples in one call that keep a GPU busy, and that keep a CPU within its cache.
pub(crate) const GPU_BATCH: usize = 1 << 19;
pub(crate) const CPU_BATCH: usize = 1 << 12;

pub(crate) trait Backend:
    Sample + Shade + adaptive::Refine + film::Resample + Relief + Plot
{
}

impl<B: Sample + Shade + adaptive::Refine + film::Resample + Relief + Plot> Backend for B {}

/// Iterating, and moving samples about.
pub(crate) trait Sample {
    /// A list of counts, with the fractions and distances that were asked for.
    type Samples: Send + Sync;
    /// A list of positions in a pattern.
    type Selection;
    const IS_GPU: bool;

    /// Runs work of the host's between two stages. Anything that uses the rayon pool must go through this,
    /// or it could deadlock with threads of that pool which are waiting for a GPU.
    fn on_host<T>(&self, work: impl FnOnce() -> T) -> T {
        work()
    }

    fn select(&self, positions: &[u32]) -> Result<Self::Selection>;

    fn positions(&self, selection: &Self::Selection) -> Result<Vec<u32>>;

    /// Every position of the `patterns`, one pattern after another.
    fn sample(&self, view: &View, patterns: &[Pattern], detail: Detail) -> Result<Self::Samples>;

    fn sample_at(
        &self,
        view: &View,
        pattern: &Pattern,
        positions: &Self::Selection,
        detail: Detail,
    ) -> Result<Self::Samples>;

    fn members(&self, len: usize, detail: Detail) -> Result<Self::Samples>;

    /// The samples at `sources`, with their distances scaled.
    fn gather(&self, samples: &Self::Samples, sources: &[u32], scale: f32)
    -> Result<Self::Samples>;

    /// Writes the samples of `part` to the places that `targets` names.
    fn scatter(
        &self,
        samples: &mut Self::Samples,
        targets: &[u32],
        part: &Self::Samples,
    ) -> Result<()>;

    fn upload(&self, field: Field, detail: Detail) -> Result<Self::Samples>;

    /// Reads the samples into memory.
    fn take(&self, samples: Self::Samples) -> Result<Field>;
}

/// A row of a finished picture.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OutputRow {
    /// The row of colours that it shows.
    pub source: u32,
    /// Its row of the dither pattern, if it is dithered.
    pub dither: Option<u32>,
}

impl OutputRow {
    /// The rows of a picture whose colours are all at hand, top row first.
    pub fn all(height: u32, shading: &Shading) -> Vec<Self> {
        let row = |source| Self {
            source,
            dither: shading.dither_row(source),
        };
        (0..height).map(row).collect()
    }
}

/// Colouring.
pub(crate) trait Shade: Sample {
    /// A list of colours in linear light.
    type Colors;

    fn shade(&self, samples: &Self::Samples, shading: &Shading) -> Result<Self::Colors>;

    /// The mean of some passes. One is held at a time, so memory does not grow with their number.
    fn average(
        &self,
        passes: impl ExactSizeIterator<Item = Result<Self::Colors>>,
    ) -> Result<Self::Colors>;

    fn read_linear(&self, colors: Self::Colors) -> Result<Vec<Linear>>;

    /// Dithers `rows` of the colours, and gives `take` their sRGB bytes.
    fn read_rgb<T>(
        &self,
        colors: &Self::Colors,
        width: u32,
        rows: &[OutputRow],
        take: impl FnOnce(Cow<'_, [u8]>) -> T,
    ) -> Result<T>;
}

/// Neighbouring columns of a landscape's ground, sampled `within` of the way down each row. The
/// first and the last column only give their neighbours a slope.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub landscape: &'a Landscape,
    pub tone: &'a Tone,
    pub columns: usize,
    pub within: f64,
    /// The pixels must be the same on every device.
    pub is_exact: bool,
}

pub(crate) trait Relief: Shade {
    /// The columns of the image that show this ground.
    fn draw_relief(
        &self,
        ground: Ground<'_>,
        samples: &Self::Samples,
        colors: &Self::Colors,
    ) -> Result<Self::Colors>;
}

/// Orbit density.
pub(crate) trait Plot: Sample {
    type Bins: Sync;

    fn bins(&self, binning: &Binning) -> Result<Self::Bins>;

    /// Adds the orbits of the pattern's points, which have these `counts`. Threads may share the bins.
    fn plot(
        &self,
        view: &View,
        pattern: &Pattern,
        counts: &Self::Samples,
        plotting: Plotting<'_>,
        bins: &Self::Bins,
    ) -> Result<()>;

    fn read_bins(&self, bins: Self::Bins) -> Result<Vec<u32>>;
}
