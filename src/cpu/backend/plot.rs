//! Orbit density: picks the orbits, and has `cpu::density` add them up.

use super::Cpu;
use crate::{
    cpu::density::{self, Orbits},
    error::Result,
    field::{Binning, Field, MEMBER, Plotting, Subjects, indices_where},
    pipeline::{Pattern, Plot, View},
};
use std::sync::atomic::AtomicU32;

impl Plot for Cpu<'_> {
    type Bins = Vec<AtomicU32>;

    fn bins(&self, binning: &Binning) -> Result<Self::Bins> {
        Ok((0..binning.size.area())
            .map(|_| AtomicU32::new(0))
            .collect())
    }

    fn plot(
        &self,
        view: &View,
        pattern: &Pattern,
        samples: &Field,
        plotting: Plotting<'_>,
        bins: &Self::Bins,
    ) -> Result<()> {
        let length = |index: usize| match (plotting.subjects, samples.counts[index]) {
            (Subjects::Members, MEMBER) => view.task.limit as u32,
            (Subjects::Escaping, count @ 1..) => count - 1,
            _ => 0,
        };
        let chosen = indices_where(samples.len(), |index| length(index) > 0);
        let orbits = Orbits {
            starts: pattern.points_at(&chosen),
            lengths: chosen.iter().map(|&index| length(index as usize)).collect(),
            is_mirrored: plotting.is_mirrored,
        };
        density::plot(view, &orbits, plotting.binning, bins, self.control)
    }

    fn read_bins(&self, bins: Self::Bins) -> Result<Vec<u32>> {
        Ok(bins.into_iter().map(AtomicU32::into_inner).collect())
    }
}
