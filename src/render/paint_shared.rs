//! Shares the bands of a picture among a job's devices.

use super::{Painter, Processor, Units};
use crate::{error::Result, field::Strip};
use std::ops::Range;

/// A painter, on the device that one piece of work was given to.
pub(crate) struct BandSource<'p, 'a> {
    painter: &'p Painter<'a>,
    /// `None` for a relief, which is one band and shares out its columns instead.
    processor: Option<Processor<'a>>,
}

impl BandSource<'_, '_> {
    /// A strip for each band. They are painted as they are asked for, as many at once as suits the device.
    pub fn strips(&self, bands: &[usize]) -> impl Iterator<Item = Result<Strip>> {
        let Self { painter, processor } = *self;
        let at_once = match processor {
            Some(Processor::Gpu(gpu)) => painter.bands_for(gpu),
            _ => 1,
        };
        let paint = move |bands: &[usize]| {
            let Some(processor) = processor else {
                return painter.paint(bands);
            };
            let strips = painter.strips_by(processor, bands)?;
            painter.plan.job.control.advance(bands.len() as u64);
            Ok(strips)
        };
        bands
            .chunks(at_once)
            .flat_map(move |bands| match paint(bands) {
                Ok(strips) => strips.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            })
    }
}

impl<'a> Painter<'a> {
    /// Shares out `count` units of `bands_per_unit` bands. `produce` makes something of a few units, and
    /// `consume` gets that in order. The results of about `max_waiting` units may wait for their turn.
    /// Progress counts bands.
    pub fn share<T: Send>(
        &self,
        count: usize,
        bands_per_unit: usize,
        max_waiting: usize,
        produce: impl Fn(BandSource<'_, 'a>, Range<usize>) -> Result<T> + Sync,
        mut consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let source = |processor| BandSource {
            painter: self,
            processor,
        };
        if self.landscape.is_some() {
            return (0..count).try_for_each(|unit| consume(produce(source(None), unit..unit + 1)?));
        }
        let units = Units {
            count,
            samples_per_unit: (bands_per_unit * self.layout.pixels_a_band()) as f64,
            gpu_batch: &|gpu| (self.bands_for(gpu) / bands_per_unit).max(1),
            max_waiting,
        };
        self.plan.job.share(
            units,
            |processor, units| produce(source(Some(processor)), units),
            consume,
        )
    }
}
