//! The names in an EXR file of raw data, beside those that the peers share.

use crate::{formula::Statistic, scene::CycleMeasure};

/// Added to the counts in `N`.
pub(super) const ITERATIONS_BIAS: u64 = 1024;
/// The channel of what must be added to the whole part of the smooth count to give the count.
pub(super) const COUNT_LEAD: &str = "COUNT_LEAD";
/// The attribute that holds the tone, as JSON.
pub(super) const TONE: &str = "mandelscopeTone";

pub(super) fn of_statistic(statistic: Statistic) -> String {
    statistic.name().to_uppercase().replace('-', "_")
}

pub(super) fn of_cycle(measure: CycleMeasure) -> String {
    format!("INTERIOR_{}", measure.name().to_uppercase())
}
