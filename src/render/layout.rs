//! How an image is cut into bands of rows. The cuts depend on the scene alone, so pieces fit
//! together whatever device or thread count made them.

use crate::{
    control::lock,
    error::Result,
    scene::{Samples, Scene, Size},
};
use rayon::prelude::*;
use std::{collections::BTreeMap, ops::Range, sync::Mutex};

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
        let is_symmetric = scene.viewport().straddles_real_axis()
            && scene.julia.as_ref().is_none_or(|julia| julia.im.is_zero());
        let is_lit = scene.relief || scene.look.slope > 0.0;
        Self {
            size: scene.size,
            rows_a_band: if scene.relief { height } else { rows.max(1) },
            is_mirrored: shortcuts && is_symmetric && !is_lit,
        }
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
    pub fn has_twin(&self, band: usize) -> bool {
        self.is_mirrored && self.rows(band).start < self.size.height / 2
    }

    pub fn pixels_a_band(&self) -> usize {
        self.rows_a_band as usize * self.size.width as usize
    }
}

/// Produces on all threads and consumes in order, with at most `window` results waiting.
pub(crate) fn in_order<I: Sync, T: Send>(
    items: &[I],
    window: usize,
    produce: impl Fn(&I) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let consume = Mutex::new(consume);
    for wave in items.chunks(window.max(1)) {
        let waiting = Mutex::new((0, BTreeMap::new()));
        let drain = |consume: &mut dyn FnMut(T) -> Result<()>| loop {
            let mut guard = lock(&waiting);
            let (next, ready) = &mut *guard;
            let Some(result) = ready.remove(next) else {
                return Ok(());
            };
            *next += 1;
            drop(guard);
            consume(result)?;
        };
        let work = |(index, item)| {
            let result = produce(item)?;
            lock(&waiting).1.insert(index, result);
            // A thread that finds another consuming goes back to producing.
            consume
                .try_lock()
                .map_or(Ok(()), |mut consume| drain(&mut *consume))
        };
        let queue = Mutex::new(wave.iter().enumerate());
        (0..rayon::current_num_threads().min(wave.len()))
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(|_| {
                let outcome = std::iter::from_fn(|| lock(&queue).next()).try_for_each(work);
                // After a failure, the other threads find nothing left to do.
                lock(&queue).by_ref().for_each(drop);
                outcome
            })?;
        drain(&mut *lock(&consume))?;
    }
    Ok(())
}
